"""Clocks that are split, wrapped, rounded or spelled as dates."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfopt import InputError
from tests.files.helpers import RATES, log


@pytest.mark.parametrize(
    "layout",
    [
        "%Y-%m-%dT%H:%M:%S+02:00",
        "%Y/%m/%d %H:%M:%S",
        "%Y.%m.%d_%H.%M.%S",
        "%Y-%m-%d_%H-%M-%S",
        "%Y%m%dT%H%M%S",
        '"%Y-%m-%d %H:%M:%S,%f"',
        "%d.%m.%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%Y %H:%M:%S",
        "%a %b %d %H:%M:%S %Y",
        "%b %d %H:%M:%S",
        "%m-%d %H:%M:%S.000",
        "%H:%M:%S",
        "%I:%M:%S %p",
    ],
)
def test_the_spellings_of_a_time(load, layout):
    times = pd.date_range("2024-05-31 23:59:56", periods=8, freq="s").strftime(layout)
    assert load(log(times), slot=1)[0].rates[:, :, 0].tolist() == RATES.tolist()


def test_day_and_month_are_asked_for_only_where_they_matter(load):
    same_order, other_order = log(["1/2/2024", "1/3/2024"]), log(["1/2/2024", "2/1/2024"])
    assert len(load(same_order)[0].rates) == 2
    for content, options in ((same_order, {"slot": 86400}), (other_order, {})):
        with pytest.raises(InputError, match=r'line 2.*"1/2/2024".*--date-order dmy.*--date-order mdy'):
            load(content, **options)
    assert len(load(same_order, slot=86400, date_order="dmy")[0].rates) == 30
    assert load(other_order, date_order="dmy")[0].rates[:, :, 0].tolist() == RATES[[1, 0]].tolist()
    for text in ("now", "31/31/2024", "may", "-1", "13/13/2024 1:00 PM"):
        with pytest.raises(InputError, match=r"line 6.*is no time"):
            load(log(["2024-01-01", "2024-01-02", text]))


@pytest.mark.parametrize(
    ("header", "times", "options", "notice"),
    [
        ("sfn,subframe", [f"{(1023 + n // 4) % 1024},{n % 4}" for n in range(8)], {"slot": 1}, "start again 1 time"),
        ("frame,sframe", [f"{1 + n // 4},{1 + n % 4}" for n in range(8)], {"slot": 1}, ""),
        ("tti", [(10236 + n) % 10240 for n in range(8)], {"slot": 1}, "start again 1 time"),
        ("slot", [n % 3 for n in range(8)], {}, "start again 2 times"),
        ("time,tti", [f"{n // 4},{(10236 + n) % 10240}" for n in range(8)], {}, "start again"),
        ("time,frame", [f"{n // 4},{n}" for n in range(8)], {}, ""),
        ("date,time", [f"2024-05-{1 + n // 2:02},{8 + n % 2}:00" for n in range(8)], {}, ""),
        ("sec,part", [f"{n // 4},{n % 4 * 250}" for n in range(8)], {"columns": "sec+part,ue,rate"}, ""),
        ("time", [f"{100 + n * 0.0125:.3f}" for n in range(8)], {"slot": 0.0125}, ""),
        # A column named "time" that measures something else does not unseat a sound slot number.
        ("slot,time", [f"{n},{7 * n % 5}" for n in range(8)], {}, ""),
    ],
)
def test_clocks(load, header, times, options, notice):
    trace, _, said = load(log(times, header), **options)
    assert trace.rates[:, :, 0].tolist() == RATES.tolist() and notice in said and bool(said) == bool(notice)


def test_rows_out_of_order_are_no_wrap(load):
    for order in (range(7, -1, -1), [4, 5, 6, 7, 0, 1, 2, 3], [3, 0, 6, 1, 7, 2, 5, 4]):
        trace, _, said = load(log(order, rates=RATES[list(order)]))
        assert trace.rates[:, :, 0].tolist() == RATES.tolist() and not said


def test_a_late_user_in_a_wrapped_file_that_is_sorted_by_user(load):
    rows = [(t, "a") for t in (1021, 1022, 1023, 0, 1)] + [(t, "b") for t in (0, 1)]
    trace = load("sfn,ue,rate\n" + "".join(f"{t},{u},{n + 1}\n" for n, (t, u) in enumerate(rows)))[0]
    assert trace.rates[:, :, 0].T.tolist() == [[1, 2, 3, 4, 5], [0, 0, 0, 6, 7]]


def clock_columns(kind, slots, start):
    tick = start + np.arange(slots)
    split = {"sfn": tick // 4, "slot": tick % 4}
    of_day = pd.to_datetime(86_400 - 12 + tick, unit="s")
    return {
        "plain": {"tti": tick},
        "split": split,
        "split and wrapped": {"sfn": (1021 + tick // 4) % 1024, "slot": tick % 4},
        "three parts": {"frame": tick // 6, "subF": tick // 2 % 3, "slot": tick % 2},
        "split and stamped": {"Time": 0.1 + tick / 1000, **split},
        "stamped and wrapped": {"Time": 0.1 + tick / 1000, "slot": tick % 4},
        "split under other names": {"Rahmen": tick // 4, "slot": tick % 4},
        "wrapped": {"tti": (10_228 + tick) % 10_240},
        "wrapped often": {"slot": tick % 5},
        "midnight": {"time": of_day.strftime("%H:%M:%S")},
        "date and time": {"date": of_day.strftime("%Y-%m-%d"), "time": of_day.strftime("%H:%M:%S")},
    }[kind]


CLOCKS = (
    "plain,split,split and wrapped,three parts,split and stamped,stamped and wrapped,split under other names,wrapped,"
    "wrapped often,midnight,date and time"
)
# A further key, its values, and the one that holds the trace.
EXTRAS = {"direction": ["DL", "UL"], "cellId": ["1", "2", "3"], "layer": ["0", "1"]}


@settings(max_examples=150)
@given(
    st.sampled_from(CLOCKS.split(",")),
    st.integers(6, 20),
    st.integers(0, 11),
    st.integers(1, 3),
    st.lists(st.sampled_from(list(EXTRAS)), unique=True),
    st.lists(st.sampled_from(["mcs", "rsrp", "Label", "size"]), unique=True),
    st.booleans(),
    st.integers(0, 99),
)
def test_any_version_of_a_trace_reads_back_or_names_the_cause(
    load, kind, slots, start, users, extras, more, by_user, seed
):
    rng, times = np.random.default_rng(seed), clock_columns(kind, slots, start)
    rates = rng.uniform(1, 50, (slots, users)).round(2)
    frame = pd.DataFrame(times).merge(pd.DataFrame({"rnti": 70 + np.arange(users)}), how="cross")
    frame["rate"] = rates.ravel()
    for name in extras:
        frame = frame.merge(pd.DataFrame({name: EXTRAS[name]}), how="cross")
        frame.loc[frame[name] != EXTRAS[name][0], "rate"] += 100
    frame = frame.assign(**{name: rng.integers(0, 1000, len(frame)) for name in more})
    frame = frame.sort_values("rnti", kind="stable") if by_user else frame
    content = frame[rng.permutation(frame.columns)].to_csv(index=False)

    def outcome(where):
        try:
            trace, _, said = load(content, where=[f"{name}={EXTRAS[name][0]}" for name in where])
        except InputError as error:
            return False, str(error)
        return np.array_equal(trace.rates, rates[:, :, None]), said

    if extras:
        right, said = outcome([])
        assert not right and any(name in said for name in (*extras, "Rahmen")), content
    right, said = outcome(extras)
    assert right or (kind == "split under other names" and "--columns Rahmen+slot,rnti,rate" in said), content
