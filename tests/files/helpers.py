import json

import numpy as np

RATES = np.random.default_rng(0).integers(1, 16, (8, 2)).astype(float)


def result(cli, *arguments):
    run = cli("schedule", *arguments, "--json")
    assert run.status == 0, run.err
    return json.loads(run.out), run.err


def log(times, header="time", rates=RATES):
    """A long table with one time, or several joined by commas, for each slot."""
    rows = (f"{time},u{i},{rate:g}\n" for time, row in zip(times, rates, strict=False) for i, rate in enumerate(row))
    return f"{header},ue,rate\n{''.join(rows)}"
