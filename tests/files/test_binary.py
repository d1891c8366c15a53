import bz2
import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from scipy import io as matlab
from scipy import sparse

from pfopt import InputError, read
from pfopt.files import limits
from tests.helpers import dense

RATES = np.array([[54, 1.5, 0], [6, 24, 12]])
FRAME = pd.DataFrame(RATES, ["007", "bo"], ["x1", "x2", "x3"])


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        for place, value in cells.items():
            sheet[place] = value
    book.save(path)
    return path


TABLE = {"B2": "Rates", "C4": "user", "C5": "007", "C6": "bo"} | {
    f"{column}{row}": value
    for row, values in zip((4, 5, 6), (FRAME.columns, [54, 1.5, None], [6, "24", 12]), strict=True)
    for column, value in zip("DEF", values, strict=True)
}


def same(network, labelled=True):
    assert dense(network.rates).tolist() == RATES.tolist()
    assert not labelled or (network.users, network.channels) == (("007", "bo"), ("x1", "x2", "x3"))


def test_a_workbook_whose_table_is_not_at_a1(tmp_path):
    same(read(workbook(tmp_path / "a.xlsx", notes={"A1": "Read me"}, empty={}, rates=TABLE)))
    two = workbook(tmp_path / "b.xlsx", old={"A1": 1}, new=TABLE)
    for sheet in ("new", "NEW", 2):
        same(read(two, sheet=sheet))
    with pytest.raises(InputError, match='--sheet: "old", "new"'):
        read(two)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"E5": "#DIV/0!"}, "cell E5 holds"),
        ({"E5": "=1+1"}, "never calculated"),
        ({"E6": -3}, 'sheet "s", row 6, column "x2"'),
        ({"XFD1048576": 1}, "the limit is"),
    ],
)
def test_bad_cells_in_a_workbook(tmp_path, cells, message):
    with pytest.raises(InputError, match=message):
        read(workbook(tmp_path / "a.xlsx", s=TABLE | cells))


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_json(orient="index"),
        FRAME.to_json(orient="split"),
        FRAME.reset_index(names="user").to_json(orient="records"),
        FRAME.stack().rename_axis(["station", "ap"]).reset_index(name="rate").to_json(orient="records"),
        json.dumps({"rates": [[54, 1.5, None], [6, 24, 12]], "users": ["007", "bo"], "channels": ["x1", "x2", "x3"]}),
        json.dumps([["user", "x1", "x2", "x3"], ["007", 54, 1.5, 0], ["bo", 6, 24, 12]]),
    ],
)
def test_json(file, text):
    same(read(file(text, "a.json")))
    same(read(file(text.encode("utf-16"), "no-ending")))


def test_json_by_column_and_bare(file):
    same(read(file(FRAME.to_json(), "a.json"), transpose=True))
    same(read(file(json.dumps(RATES.tolist()), "a.json")), labelled=False)
    assert read(file('{"rates": [[1], [2]], "weights": [3, 4]}', "a.json")).weights.tolist() == [3, 4]


def test_numpy_and_matlab(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(RATES))
    sparse.save_npz(tmp_path / "s.npz", sparse.csc_array(RATES))
    matlab.savemat(tmp_path / "a.mat", {"b": RATES, "U": 2, "note": "hi"}, do_compression=True)
    matlab.savemat(tmp_path / "s.mat", {"b": sparse.csc_array(RATES)})
    for name in ("a.npy", "s.npz", "a.mat", "s.mat"):
        same(read(tmp_path / name), labelled=False)
    np.savez_compressed(tmp_path / "a.npz", b=RATES, users=["007", "bo"], channels=list(FRAME.columns), weights=[1, 2])
    same(read(tmp_path / "a.npz"))
    assert read(tmp_path / "a.npz").weights.tolist() == [1, 2]
    np.savez(tmp_path / "two.npz", b=RATES.T, c=np.ones((2, 2)))
    matlab.savemat(tmp_path / "two.mat", {"b": RATES.T, "c": np.ones((2, 2))})
    for name in ("two.npz", "two.mat"):
        same(read(tmp_path / name, variable="b", transpose=True), labelled=False)
        with pytest.raises(InputError, match='--variable: "b", "c"'):
            read(tmp_path / name)


def saved(save, *arguments, **options):
    data = io.BytesIO()
    save(data, *arguments, **options)
    return data.getvalue()


def zipped(**members):
    def save(data):
        with zipfile.ZipFile(data, "w") as archive:
            for name, content in members.items():
                archive.writestr(f"{name}.npy", content)

    return saved(save)


def declaring(*shape):
    return saved(np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": shape})


WHOLE = {
    "npy": saved(np.save, RATES),
    "npz": saved(np.savez, RATES),
    "mat": saved(matlab.savemat, {"b": RATES}),
    "xlsx": saved(workbook, s=TABLE),
    "json": FRAME.to_json().encode(),
}
BROKEN = {
    **{f"cut{part}.{kind}": data[: len(data) * part // 10] for kind, data in WHOLE.items() for part in (1, 5, 9)},
    **{f"text.{kind}": b"a,b\n1,2\n" for kind in WHOLE},
    **{f"{kind}.csv": data for kind, data in WHOLE.items()},
    **{f"empty.{kind}": b"" for kind in ("csv", *WHOLE)},
    **{f"noise.{kind}": np.random.default_rng(0).bytes(3000) for kind in ("csv", "dat", *WHOLE)},
    "blank.csv": b"\xef\xbb\xbf\n,,\n",
    "page.csv": b"<html><body>Not found</body></html>",
    "packed.csv": b"\x1f\x8b\x08\x00",
    "pickle.npy": saved(np.save, np.array([[{}]], dtype=object)),
    "pickle.npz": saved(np.savez, np.array([[{}]], dtype=object)),
    "cube.npy": saved(np.save, np.ones((2, 2, 2))),
    "huge.npy": declaring(10**6, 10**6),
    "large.npy": declaring(9000, 9000),
    "huge.npz": zipped(b=declaring(10**6, 10**6)),
    "sparse.npz": saved(sparse.save_npz, sparse.coo_array(([1.0], ([0], [0])), shape=(10**10, 10**10))),
    "stray.npz": saved(np.savez, format=b"csr", shape=[1, 1], data=[1.0], indices=[99], indptr=[0, 1]),
    "huge.mat": WHOLE["mat"].replace(np.int32([2, 3]).tobytes(), np.int32([10**6, 10**6]).tobytes()),
    "deep.json": b"[" * 100_000,
    "nested.json": b"[" * 30 + b"1" + b"]" * 30,
    "twice.json": b'{"a": {"x": 1}, "a": {"x": 2}}',
    "number.json": b"5",
    "nothing.json": b'{"a": {}}',
    "rows.json": b"[[]]",
    "later.json": b'{"format": 2, "method": "forest"}',
    "damaged.json": b'{"format": 1, "method": "forest"}',
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_file_gives_status_2_and_one_plain_line(cli, file, name):
    run = cli("solve", file(BROKEN[name], name).name)
    assert (run.status, run.out) == (2, "") and run.err.startswith(f"Error: {name}") and run.err.count("\n") == 1


@pytest.mark.parametrize(("limit", "value"), [("MAX_BYTES", 10), ("MAX_CELLS", 2)])
def test_the_limits_hold_for_text(file, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match="limit"):
        read(file("1,2,3\n4,5,6\n"))


def test_bzip2_at_every_level(file):
    for level in range(1, 10):
        assert read(file(bz2.compress(b"1,2\n1,3\n", level), "a.csv.bz2")).shape == (2, 2)
    assert read(file("BZh1,BZh9\n1,2\n")).channels == ("BZh1", "BZh9")


def test_a_formula_that_xlsxwriter_never_calculated(tmp_path):
    pd.DataFrame({"a": [1, "=1+2"], "b": [0, 3]}).to_excel(tmp_path / "a.xlsx", engine="xlsxwriter", index=False)
    with pytest.raises(InputError, match=r"cell A3.*never calculated"):
        read(tmp_path / "a.xlsx")
    with xlsxwriter.Workbook(tmp_path / "b.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [0, 2])
        sheet.write_formula(0, 2, "=1+2", value=3)
    assert read(tmp_path / "b.xlsx").rates.tolist() == [[0, 2, 3]]
