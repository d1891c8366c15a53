"""Results on stdout; notices and progress on stderr. Rich sees only ``Text``, so a label is never markup."""

from __future__ import annotations

import contextlib
import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from pfopt._util.text import Printable, Table, plain


def show(result: Printable) -> None:
    """A terminal gets tables that wrap to its width; a pipe gets one line a row."""
    if not sys.stdout.isatty():
        print(result)
        return
    from rich import box
    from rich.console import Console
    from rich.table import Column
    from rich.table import Table as RichTable
    from rich.text import Text

    console, after_table = Console(highlight=False), False
    for number, block in enumerate(result.blocks()):
        if after_table or (number and isinstance(block, Table)):
            console.print()
        if after_table := isinstance(block, Table):
            assert isinstance(block, Table)
            columns = (
                Column(Text(name), justify="left" if side == "l" else "right", overflow="fold")
                for name, side in zip(block.columns, block.align, strict=True)
            )
            table = RichTable(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
            for row in block.cells():
                table.add_row(*map(Text, row))
            console.print(Text(plain(block.title), "bold"))
            console.print(table)
        else:
            console.print(Text(plain(block)))


def say(message: object) -> None:
    print(plain(message), file=sys.stderr)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextlib.contextmanager
def notices_shown() -> Iterator[None]:
    """pfopt's log lines and warnings go to stderr, one line each."""
    log, handler = logging.getLogger("pfopt"), _Notices()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(message)
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], Any]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
