"""One network, written in every form with seeded additions, and at two sizes of text."""

import logging

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io as matlab
from scipy import sparse

from pfopt import InputError, read
from pfopt.files.formats import delimited, large
from tests.helpers import dense, seeds


def text(method, comments=False, **options):
    def write(frame, path):
        path.write_text(
            "# by the logger, at noon\n" * comments + getattr(frame, method)(**options) + "\n# end\n" * comments
        )

    return write


def like_r(frame, path):
    path.write_text(frame.to_csv(sep=" ", quoting=2, index_label=False))


FRAMES = {
    "a.csv": text("to_csv"),
    "comments.csv": text("to_csv", comments=True),
    "german.csv": text("to_csv", sep=";", decimal=","),
    "a.md": text("to_markdown", floatfmt=".12g"),
    "r.txt": like_r,
    "a.csv.gz": pd.DataFrame.to_csv,
    "a.xlsx": pd.DataFrame.to_excel,
    "a.parquet": pd.DataFrame.to_parquet,
    "a.jsonl": text("to_json", orient="records", lines=True),
    **{
        f"{orient}.json": text("to_json", orient=orient)
        for orient in ("columns", "index", "records", "split", "table", "values")
    },
}
ARRAYS = {
    "a.txt": lambda array, path: np.savetxt(path, array, header="by the logger, at noon, on the roof of the barn\n"),
    "a.npy": lambda array, path: np.save(path, array),
    "a.npz": lambda array, path: sparse.save_npz(path, sparse.csr_array(array)),
    "dense.mtx": lambda array, path: matlab.mmwrite(path, array, comment="by the logger"),
    "sparse.mtx": lambda array, path: matlab.mmwrite(path, sparse.coo_array(array)),
    "4.mat": lambda array, path: matlab.savemat(path, {"b": array}, format="4"),
    "struct.mat": lambda array, path: matlab.savemat(path, {"run": {"b": array, "seed": 1}}, do_compression=True),
}
# What a notice or an error must say, for each addition that can be left in the table.
CAUSES = {
    "sum": ("sum", "total"),
    "mean": ("mean", "total"),
    "time": ("time", "far larger"),
    "counter": ("counter", "--labels", "numbers the rows", '"index"'),
    "columns.json": ("--transpose",),
}


def decorated(rng, labelled):
    """The rates, the frame that holds them, and what was added."""
    shape = rng.integers(4, 8), rng.integers(2, 6)
    rates = rng.uniform(1, 54, shape).round(2) * (rng.random(shape) < 0.85)
    rates[:, 0], rates[0] = rates[:, 0] + 0.25, rates[0] + 0.25
    frame = pd.DataFrame(rates.round(2)).add_prefix("AP").rename(lambda at: f"sta {at}").rename_axis("station")
    rates, added = frame.to_numpy(copy=True), []
    if rng.random() < 0.4:
        added.append(rng.choice(["sum", "mean"]))
        name = rng.choice(["Total", "All", "Kaikki"])
        for _ in range(rng.integers(1, 3)):
            summary = frame.agg([added[0]]).set_axis([name])
            frame = pd.concat([frame, summary][:: rng.choice([1, -1])]).T
        frame = frame.T if frame.index.str.startswith("AP").any() else frame
    frame = frame.rename_axis("station")
    if long := labelled and rng.random() < 0.4:
        frame = frame.rename_axis(columns="ap").stack().reset_index(name="rate")
    if rng.random() < 0.3:
        added.append("time")
        frame[rng.choice(["timestamp", "t"])] = 1_766_000_000_000 + 250 * np.arange(len(frame))
    if not long and rng.random() < 0.4:
        added.append("counter")
        frame = frame.reset_index() if labelled else frame.assign(n=np.arange(len(frame)))
    return rates, frame, added, long


@pytest.mark.parametrize("form", [*FRAMES, *ARRAYS])
def test_each_form_reads_back_or_names_the_cause(form, tmp_path, caplog):
    exact = 0
    for seed in seeds(14, 300):
        rng, path = np.random.default_rng([seed, *form.encode()]), tmp_path / form
        rates, frame, added, _ = decorated(rng, labelled=form in FRAMES and form != "values.json")
        FRAMES[form](frame, path) if form in FRAMES else ARRAYS[form](frame.to_numpy(float), path)
        caplog.clear()
        try:
            found = dense(read(path).rates)
            if found.shape == rates.shape and np.allclose(found, rates):
                exact += 1
                continue
            said = " ".join(r.message for r in caplog.records if r.levelno == logging.WARNING)
        except InputError as error:
            said = str(error)
        assert any(word in said for cause in [*added, form] for word in CAUSES.get(cause, ())), (seed, said, frame)
    assert exact >= (seed + 1) / 8


RNG = np.random.default_rng(0)
ROWS = [(f"station-{u:03}", f"{c:03}", RNG.uniform(1, 54)) for u, c in RNG.integers(0, (300, 40), (300, 2))]
HALF = "".join(f"{u},{c},{r!r}\n" for u, c, r in ROWS)
TOP = "user,channel,rate\n" + HALF


@pytest.fixture
def both(file, monkeypatch, caplog):
    """Reads as a small file and as a large one. Returns the result, and whether Arrow split the middle."""
    kept, original = [], large.split
    monkeypatch.setattr(large, "split", lambda *arguments: kept.append(original(*arguments)) or kept[-1])

    def run(content, **options):
        path, results = file(content), []
        for threshold in (10**9, 1):
            monkeypatch.setattr(delimited, "LARGE", threshold)
            caplog.clear()
            try:
                network = read(path, **options)
                arrays = (array.tolist() for array in (*network.links, network.weights))
                results.append((network.users, network.channels, *arrays, caplog.messages))
            except InputError as error:
                results.append(str(error))
        assert results[0] == results[1]
        return results[0], bool(kept and kept[-1])

    return run


TABLE = TOP + HALF
LARGE_FORMS = {
    "plain": TABLE,
    "no header": (HALF + HALF).replace(",0", ",ap0"),
    "title, BOM, CRLF and a last comment": "\ufeffSurvey\n\n" + (TABLE + "# the end").replace("\n", "\r\n"),
    "CR": TABLE.replace("\n", "\r"),
    "UTF-16": TABLE.replace("station", "Gerät").encode("utf-16"),
    "decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "single spaces": TABLE.replace(",", " "),
    "padding and quotes": TOP + '\n,,\n  a\u00a0,"b,c", 5 \na,"say ""hi""",7\n' + HALF,
    "no link and units": TOP + "a,b,NA\na,c,\nb,c,1e-3\nalone,,\nb,d,5 Mbps\n" + HALF,
    "a comment as wide as the table": TOP + "# removed,ap0,54\n" + HALF,
    "weights": TABLE.replace("\n", ",2\n").replace("rate,2", "rate,weight"),
    "wide": pd.DataFrame(RNG.uniform(1, 54, (300, 5))).add_prefix("AP").to_csv(),
}


@pytest.mark.parametrize("form", LARGE_FORMS)
def test_the_size_changes_nothing(both, form):
    result, by_arrow = both(LARGE_FORMS[form])
    assert by_arrow and not isinstance(result, str)


def test_a_removed_row_is_no_user_at_any_size(both):
    rows = "".join(f"0.5,{line},\n" for line in HALF.splitlines())
    result, by_arrow = both(f"time,user,channel,rate,note\n{rows}# removed,bad,ap0,54,\n{rows}")
    assert by_arrow and "bad" not in result[0]


@pytest.mark.parametrize("row", ["a,b\n", "a,b,1,2\n", "a,b,-5\n", "a,b,fast\n", "a,b,nan\n", ",b,5\n", 'a,b,"5\n'])
def test_an_error_has_its_line_at_any_size(both, row):
    assert "line 303" in both(TOP + "\n" + row + HALF)[0]


@given(st.lists(st.text('019.,;-"# \ta\r\n', max_size=6), min_size=3, max_size=3), st.sampled_from(",; "))
def test_any_lines_in_the_middle_are_read_alike(both, cells, delimiter):
    both((TOP + ",".join(cells) + "\n" + HALF).replace(",", delimiter))


@given(st.from_regex(r"-?[0-9]{1,20}(\.[0-9]{4,20})?([eE][-+]?[0-9]{1,2})?", fullmatch=True))
def test_a_number_is_rounded_as_python_rounds_it(file, number):
    number = number.removeprefix("-")
    assert read(file(f"user,a,b\nann,{number},1.5\n")).rates[0, 0] == float(number)
