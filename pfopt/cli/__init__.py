"""The command line. Each command imports what it needs when it runs, so that ``--help`` is quick."""

from __future__ import annotations

import atexit
import contextlib
import gc
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from pfopt import __version__
from pfopt._util import interrupts
from pfopt._util.text import plain
from pfopt.cli.associate import associate
from pfopt.cli.compare import compare
from pfopt.cli.explain import explain
from pfopt.cli.export import export
from pfopt.cli.homework import homework
from pfopt.cli.lessons import lessons
from pfopt.cli.report import report
from pfopt.cli.schedule import schedule
from pfopt.cli.solve import solve
from pfopt.cli.study import study
from pfopt.cli.sweep import sweep
from pfopt.cli.verify import verify
from pfopt.errors import InputError, PfoptError
from pfopt.views.terminal import notices_shown, say

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (solve, explain, verify, compare, sweep, export, schedule, associate, study, report, lessons, homework):
    app.command()(command)


def _version(asked: bool) -> None:
    if asked:
        print(f"pfopt {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Certified proportional-fair allocation of airtime among users on many channels.

    Start with: pfopt solve --example two-by-two

    Exit status: 0 good; 1 a check failed or there is no certified answer; 2 bad input or usage.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        arguments = sys.argv[1:]
        interrupts.watch()
        # The libraries make many lasting objects. Searching them for garbage, as they load and again at exit,
        # would take a third of a short run.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    try:
        with notices_shown():
            try:
                app(list(arguments), prog_name="pfopt", obj=arguments)
            finally:
                if sys.stdout is not None:
                    sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(interrupts.STATUS)
    except OSError as error:
        # Python flushes stdout once more at exit, and would report the same error.
        with contextlib.suppress(OSError, ValueError, AttributeError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            where = plain(error.filename) if error.filename else "the output"
            say(f"Error: cannot write {where}: {error.strerror or error}. Make room, or send it elsewhere.")
        sys.exit(1)
    except PfoptError as error:
        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        say("Error: there is not enough memory for this. Give a smaller network, or fewer stations.")
        sys.exit(1)
