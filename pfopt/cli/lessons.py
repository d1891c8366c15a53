"""``pfopt lessons``."""

from __future__ import annotations

import signal
from typing import Annotated

from typer import Exit, Option

from pfopt.errors import InputError
from pfopt.views.terminal import say


def lessons(
    copy: Annotated[str | None, Option(metavar="DIR", help="Write them to this folder, to edit.")] = None,
    jupyter: Annotated[bool, Option("--jupyter", help="With --copy: write Jupyter notebooks.")] = False,
    port: Annotated[int | None, Option(min=1, max=65535, help="The port on 127.0.0.1.")] = None,
    headless: Annotated[bool, Option("--headless", help="Print the address, and open no browser.")] = False,
) -> None:
    """Open the course on convex duality in your browser."""
    from pfopt.lessons import course

    if copy is None:
        if jupyter:
            raise InputError("--jupyter writes files. Add --copy DIR.")
        # Stop the server too, however this process is asked to end.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        raise Exit(1 if course.serve(port, headless) else 0)
    if port or headless:
        raise InputError("--port and --headless are for serving the lessons. Leave them out, or --copy.")
    course.copy(copy, jupyter)
    program = "jupyter lab" if jupyter else "marimo edit"
    say(f"Wrote {len(course.LESSONS)} lessons and a front page. Open them with: {program} {copy}")
