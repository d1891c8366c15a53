import logging
from dataclasses import replace

import pytest

from pfopt.cli.schedule import TraceInput


@pytest.fixture
def load(file, caplog):
    """Reads a trace. Returns its rates, its grants and its notices."""

    def run(content, grants=None, weights=None, **options):
        caplog.clear()
        trace, granted = replace(TraceInput(str(file(content))), **options).load(1.0, grants, weights)
        said = " ".join(record.message for record in caplog.records if record.levelno == logging.WARNING)
        return trace, granted, said

    return run
