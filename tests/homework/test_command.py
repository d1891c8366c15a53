"""``pfopt homework``: from a list of names to sheets, and from tables of answers to scores."""

import csv
import datetime
import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from markdown_it import MarkdownIt

from pfopt.errors import InputError
from pfopt.homework import TOPICS, setting
from pfopt.homework.students import file_stem, read_students
from pfopt.homework.tables import Reading

HERE = Path(__file__).parent
HOSTILE = [
    r"\typeout{RAN} ^^5ctypeout{RAN} }%$#&_~",
    "=1+1",
    "@SUM(A1)",
    "-2+3",
    "'t Hooft",
    "<script>x</script> [a](b) *c* `d` ``",
    "../../up",
    "CON",
    'Noether, "Emmy"; PhD',
    "x \x1b[2J \u202e",
    "李雷 😀",
    "Nguyễn Đức Łoś",
    "𠮷" * 100,
    "007",
]


def write_csv(path, rows, encoding="utf-8", **options):
    with open(path, "w", encoding=encoding, newline="") as file:
        csv.writer(file, **options).writerows(rows)


def write_workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


def read_csv(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def scores(folder="hw/marks"):
    return {row["student"]: row["score"] for row in read_csv(f"{folder}/scores.csv")}


def keys(folder="hw"):
    """Each student's numbers, in the order of the forms."""
    students = json.loads(Path(folder, "solutions/record.json").read_text())["students"]
    return [[x for p in each["problems"] for v in p["key"].values() for x in np.ravel(v).tolist()] for each in students]


@pytest.fixture
def assign(cli):
    def run(names, *flags, folder="hw"):
        write_csv("class.csv", [["name"], *([name] for name in names)])
        return cli("homework", "--students", "class.csv", "--seed", 5, "-o", folder, *flags)

    return run


@pytest.fixture
def released(cli):
    """Homework in the first format of the record, which every release must mark alike."""
    Path("hw/solutions").mkdir(parents=True)
    shutil.copy(HERE / "record-1.json", "hw/solutions/record.json")
    return lambda *arguments: cli("homework", "--grade", "hw", *arguments)


def test_a_sheet_depends_only_on_the_seed_and_the_name(assign, cli):
    assert assign(["Zoë Ng", "Bo"]).status == assign(["Al", "ZOE\u0308  NG"], folder="other").status == 0
    assert keys()[0] == keys("other")[1] != keys()[1]
    cli("homework", "--students", "class.csv", "--seed", 6, "-o", "third", "--topics", "one-channel")
    assert keys("third")[1] != keys()[0][:9]
    sheet, solution = (Path("hw", kind, f"{file_stem('Bo')}.md").read_text() for kind in ("sheets", "solutions"))
    assert all(f"(`{topic}`)" in sheet for topic in TOPICS) and "### Key" in solution and "Key" not in sheet
    assert sorted(path.suffix for path in Path("hw/sheets").iterdir()) == sorted([".md", ".tex", ".xlsx"] * 2)
    assert all(topic in cli("homework", "--help").out.replace("-\n  ", "-") for topic in TOPICS)


def test_hostile_names_stay_text_and_are_marked_through_every_form(assign, cli):
    assert assign(HOSTILE, "--topics", "kelly").status == 0
    assert sorted(os.listdir()) == ["class.csv", "hw"] and len(os.listdir("hw/sheets")) == 3 * len(HOSTILE)
    for page in Path("hw/sheets").glob("*.md"):
        line = MarkdownIt().parse(page.read_text(encoding="utf-8"))[4]
        assert line.content.startswith("For ") and {token.type for token in line.children} <= {"text", "code_inline"}
    top, *rows = csv.reader(Path("hw/answers.csv").read_text(encoding="utf-8-sig").splitlines())
    write_csv("all.csv", [top, *([row[0], *key] for row, key in zip(rows, keys(), strict=True))])
    book, own = openpyxl.load_workbook("hw/answers.xlsx"), []
    for i, (student, key) in enumerate(zip(read_csv("hw/students.csv"), keys(), strict=True)):
        form = openpyxl.load_workbook(f"hw/sheets/{student['file']}.xlsx")
        for j, number in enumerate(key):
            assert form.active.cell(j + 2, 3, number).number_format == "@"
            book.active.cell(i + 2, j + 2, number)
        form.save(f"{i}.xlsx")
        own.append(f"{i}.xlsx")
    book.save("all.xlsx")
    for folder, files in (("marks", ["all.csv"]), ("marks-2", ["all.xlsx"]), ("marks-3", own)):
        run = cli("homework", "--grade", "hw", *files)
        assert run.status == 0, run.err
        assert list(scores(f"hw/{folder}").values()) == ["2"] * len(HOSTILE)
    assert not [name for name in scores() if name[0] in "=+-@"]
    assert {cell.data_type for cell in openpyxl.load_workbook("hw/marks/scores.xlsx").active["A"]} == {"s"}


def test_the_latex_compiles_with_hostile_names(assign):
    if shutil.which("pdflatex") is None:
        (pytest.fail if os.environ.get("PFOPT_NEED_LATEX") else pytest.skip)("no pdflatex is on the PATH")
    marks = "".join(map(chr, range(33, 127)))
    assert '"李雷 😀"' in assign([*HOSTILE, marks], "--topics", "floor").err
    assert assign(["Ada"], folder="all").status == 0
    # One run for all the names, since each start of pdflatex is slow.
    pages = [
        path.read_text(encoding="ascii").partition(r"\begin{document}") for path in Path("hw/sheets").glob("*.tex")
    ]
    bodies = "".join(body.replace(r"\end{document}", "") for _, _, body in pages)
    Path("names.tex").write_text(rf"{pages[0][0]}\begin{{document}}{bodies}\end{{document}}")
    assert r"For Nguyen Duc \L{}o\'{s} (sheet" in bodies
    for path in (Path("names.tex"), *Path("all/solutions").glob("*.tex")):
        command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", path]
        run = subprocess.run(command, capture_output=True, text=True, errors="replace")
        assert run.returncode == 0 and "RAN" not in run.stdout.split(), run.stdout
        assert "Missing character" not in Path(f"{path.stem}.log").read_text(errors="replace")
    assert "Overfull" not in run.stdout


@pytest.mark.parametrize(
    "content",
    [
        "Zoë Ng\nBo Li",
        '\ufeffName\r\n\r\n Zoë  Ng \r\n"Bo Li"\r\n',
        "```csv\nname\nZoë Ng\nBo Li\n```\n",
        "Zoë Ng;;\nBo Li;;\n;;\n",
        "id;Student;email\n1;Zoë Ng;z@x\n2;Bo Li;b@x\n".encode("cp1252"),
        "Last name\tFirst name\nNg\tZoë\nLi\tBo\n".encode("utf-16"),
        "sep=,\nClass of May\nName,Surname\nZoë,Ng\nBo,Li\n",
    ],
)
def test_lists_as_people_save_them(file, content):
    assert read_students(file(content), Reading()) == ["Zoë Ng", "Bo Li"]


def test_a_workbook_a_chosen_column_and_commas_in_names(file, tmp_path):
    write_workbook(tmp_path / "class.xlsx", [[None, "Nom", "No"], [None, "Bo", 12], [None, "Bo", 13]])
    assert read_students(tmp_path / "class.xlsx", Reading(["nom", "no"])) == ["Bo 12", "Bo 13"]
    assert read_students(file("Ng, Zoë\nLi, Bo\n"), Reading()) == ["Ng, Zoë", "Li, Bo"]
    with pytest.raises(InputError, match='no heading "nr"'):
        read_students(tmp_path / "class.xlsx", Reading(["nr"]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("name\n", "names no student"),
        ("Zoë\nBo\nZOE\u0308\n", "line 3: .* is also on line 1"),
        ("name,id\nBo,1\n,2\n", "line 3 has no name"),
        ("name,id\nLi, Bo,1\n", "3 cells under 2 headings"),
        ("Nom;Prénom\nLi;Bo\n", "several columns"),
        ("x" * 101, "more than 100"),
    ],
)
def test_a_doubtful_list_is_refused(file, content, message):
    with pytest.raises(InputError, match=message):
        read_students(file(content), Reading())


def test_a_sheet_that_was_worked_by_hand_earns_every_mark(released):
    assert released(HERE / "answers-1.csv").status == 0
    assert scores() == {"Ada": "29", "Bo": "0"} and read_csv("hw/marks/scores.csv")[1]["note"] == "No answers."
    assert "Score: 29 of 29." in Path(f"hw/marks/feedback/{file_stem('Ada')}.md").read_text()


@pytest.mark.parametrize(
    "content",
    [
        "student,question,answer\nAda,floor.price,9/2\nAda,floor.floor_price,1/5\nBo,floor.price,-\n",
        "\ufeffAnswer;Question;Name\r\n4,5;Floor price; ADA\r\n;;\r\n0,2;floor_floor_price;ada\r\n",
        "Time,name,kelly.prices.1,kelly.prices.2,kelly.prices.3,kelly.prices.4,kelly.throughput.1,kelly.throughput.2,"
        "kelly.throughput.3\n9:30,Ada,,,,,\uff12,8,16\n",
        "Week 3\nstudent\tfloor.floor_price\tfloor.price\nAda\t\t'9/2\nBo\nAda\t\t\n".encode("utf-16"),
        'student,floor.price\nAda,"=""9/2"""\nstudent,floor.price\n',
    ],
)
def test_answers_as_people_save_them(released, file, content):
    assert released(file(content)).status == 0 and scores() == {"Ada": "1", "Bo": "0"}


@pytest.mark.parametrize(
    "cell", [datetime.date(2026, 9, 2), "2026-09-02", "9/2/26", "02.09.2026", "09/02", "2-Sep", "Sep-02", 46267, "hm"]
)
def test_a_date_or_a_word_is_left_to_the_lecturer(released, cell):
    write_workbook("a.xlsx", [["student", "floor.price", "backhaul.price"], ["Ada", cell, 19], ["Bo", 0, None]])
    run = released("a.xlsx")
    assert run.status == 1 and "row 2, floor.price" in run.err and ("date" in run.err) == (cell != "hm")
    ada, bo = read_csv("hw/marks/scores.csv")
    assert (ada["score"], ada["floor"], ada["backhaul"], bo["score"]) == ("", "", "1", "0")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("student,floor.price\nAdda,1\n", 'no homework was set for "Adda". Is it "Ada"?'),
        ("student,floor.price\n,1\n", "no student"),
        ("student,floor.price,dual.linear\nAda,1,\nada,,2\n", "also has answers on line 2"),
        ("student,question,answer\nAda,floor.price,1\nAda,floor.price,2\n", "two answers"),
        ("student,question,answer\nAda,flor.price,1\n", 'such as "floor.price"'),
        ("student,question,answer\nAda,floor.price,4,5\n", "4 cells under 3 headings"),
        ("student,question,answer,\nAda,floor.price,,4\n", "under no heading"),
        ("student,floor.price,dual.linear\nAda,4,5,\n", "4 cells under 3 headings"),
        ("student,floor.price,dual.linear\nAda,4\n", "2 cells under 3 headings"),
        ("student,floor.price,dual.liner\nAda,1,2\n", 'but has "dual.liner"'),
        ("student,floor.price,floor.price\nAda,1,2\n", "two columns"),
        ("student,floor.price\nAda,\n", "no answers"),
        ("Ada,1\n", "needs the heading"),
    ],
)
def test_a_doubtful_table_is_refused_and_nothing_is_written(released, file, content, message):
    run = released(file(content))
    assert run.status == 2 and message in run.err and os.listdir("hw") == ["solutions"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "Upgrade"),
        ('"price": "18"', '"price": "19"', "damaged"),
        ('"36"', '"35"', "damaged"),
        ('"students"', '"pupils"', "damaged"),
        ("}]}]}", "", "damaged"),
    ],
)
def test_a_changed_record_marks_nothing(released, old, new, message):
    record = Path("hw/solutions/record.json")
    record.write_text(record.read_text().replace(old, new, 1))
    run = released(HERE / "answers-1.csv")
    assert run.status == 2 and message in run.err


def test_nothing_is_replaced_or_left_half_written(assign, released, monkeypatch):
    assert assign(["Al"]).status == released(HERE / "answers-1.csv", "-o", "hw").status == 2
    assert os.listdir("hw") == ["solutions"]

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(setting, "to_record", full)
    assert "No space left" in assign(["Al"], "--topics", "floor", folder="new").err and not os.path.exists("new")


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--students class.csv -o new",
        "--students class.csv --seed -1 -o new",
        "--students class.csv --seed 1 -o new --topics kely",
        "--students class.csv --seed 1 -o class.csv",
        "--grade hw",
        "--grade new class.csv",
        "--grade hw class.csv --seed 1",
    ],
)
def test_bad_usage(cli, flags):
    Path("class.csv").write_text("Al")
    assert cli("homework", *flags.split()).status == 2 and os.listdir() == ["class.csv"]
