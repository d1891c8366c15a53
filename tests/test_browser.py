"""The report and the course, as a reader meets them."""

import contextlib
import html
import json
import os
import re
import socket
import sys
import time
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import psutil
import pytest
from playwright.sync_api import expect

from pfopt.lessons.course import FRONT_PAGE
from tests.helpers import free_port

FIGURES = ["airtime", "equivalent-airtime", "sharing-graph", "throughput-region", "bounds", "floor-plan"]
SCRIPT, TEX = "<script>alert(1)</script>", r"$\foo$"


@contextlib.contextmanager
def watched(browser, url, home):
    """A page that may ask only for what is under ``home``. Anything else is stopped, and fails the test."""
    trouble = []

    def gate(route):
        if route.request.url.startswith(home):
            return route.continue_()
        trouble.append(route.request.url)
        return route.abort()

    with browser.new_context() as context:
        context.route("**/*", gate)
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.goto(url)
        yield page
    assert trouble == []


def test_the_report_shows_its_figures_and_fits_a_phone(browser, cli, tmp_path):
    assert cli("report", "--example", "office", "-o", "report.html").status == 0
    total = sum(json.loads(cli("solve", "--example", "office", "--json").out)["throughput"])
    url = (tmp_path / "report.html").as_uri()
    with watched(browser, url, url) as page:
        expect(page.locator("#answer")).to_contain_text(re.compile(f"certified optimal.*{total:.4f}", re.DOTALL))
        expect(page.locator("#theorems")).to_contain_text("Passed")
        expect(page.locator("#comparison")).to_contain_text("Passed")
        expect(page.locator("#provenance")).to_contain_text("pfopt report --example office -o report.html")
        for name in FIGURES:
            assert page.locator(f"#{name} svg").bounding_box()["height"] > 200
        page.set_viewport_size({"width": 375, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_labels_appear_as_typed(browser, cli, file, tmp_path):
    assert cli("report", file(f"user,{TEX},b\n{SCRIPT},1,2\nbo,1,3\n", "<b>.csv"), "-o", "report.html").status == 0
    url = (tmp_path / "report.html").as_uri()
    with watched(browser, url, url) as page:
        for place in ("#prices", "#airtime", "#sharing-graph"):
            for label in (SCRIPT, TEX):
                expect(page.locator(place).get_by_text(label, exact=True)).to_be_visible()
        expect(page.locator("h1")).to_contain_text("<b>.csv")
        # The page's own script searches and sorts the tables.
        assert ["alert(1)" in text for text in page.locator("script").all_text_contents()] == [False]


def test_the_watch_notices_an_error(browser, file):
    url = file("<script>console.error('broken')</script>", "page.html").as_uri()
    with pytest.raises(AssertionError, match="broken"), watched(browser, url, url):
        pass


@pytest.fixture(scope="module")
def lessons(tmp_path_factory):
    """The address of the server that the manual's command starts. It must stop with the command."""
    port = free_port()
    command = [sys.executable, "-m", "pfopt", "lessons", "--headless", f"--port={port}"]
    server = psutil.Popen(command, cwd=tmp_path_factory.mktemp("course"))
    try:
        for _ in range(600):
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.1)
        listening = [each for child in server.children() for each in child.net_connections() if each.status == "LISTEN"]
        assert {each.laddr.ip for each in listening} == {"127.0.0.1"}
        yield f"http://127.0.0.1:{port}/"
    finally:
        children = server.children(recursive=True)
        server.terminate()
        server.wait()
        left = [child for child in psutil.wait_procs(children, 1)[1] if child.status() != psutil.STATUS_ZOMBIE]
        for child in left:
            child.kill()
        assert not left


# In milliseconds. A first run may have to compile a method.
PATIENCE = 90_000
# Each lesson's title, and the answer to its last exercise as a student might type it.
COURSE = {
    "1. One channel": "price = 10",
    "2. The Lagrangian and the dual": "2/3",
    "3. The KKT conditions": "24",
    "4. A price is a derivative": "9.2 Mbit/s",
    "5. Sensitivity, ranges and kinks": "0.02/3",
    "6. Many optima": "15",
    '7. When "optimal" is wrong': "0.0833",
    "8. Kelly's network": "0.08",
}
PICTURE = "#App img[src^='data:image/png']"
# The text of each element that reaches beyond the screen.
CUT_OFF = """elements => elements
    .filter(each => { const box = each.getBoundingClientRect(); return box.left < 0 || box.right > innerWidth })
    .map(each => each.textContent)"""


def ask(request):
    return build_opener(ProxyHandler({})).open(request)


def sees(page, text):
    page.get_by_text(text).first.wait_for()


def enter(box, text):
    box.fill(text)
    box.press("Enter")


@pytest.fixture
def student(browser, lessons):
    """A phone's browser that can reach the course alone, and shows no error.

    ``watched`` would turn off the cache, and each page would compile marimo's scripts anew. So every other address goes
    to a proxy that accepts nothing, and the failed request is an error on the console.
    """
    trouble = []
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        proxy = {"server": f"http://127.0.0.1:{closed.getsockname()[1]}", "bypass": lessons.split("/")[2]}
        with browser.new_context(
            proxy=proxy, viewport={"width": 390, "height": 800}, reduced_motion="reduce"
        ) as context:
            context.set_default_timeout(PATIENCE)
            context.on("console", lambda message: message.type == "error" and trouble.append(message.text))
            context.on("weberror", lambda error: trouble.append(error.error))
            yield context
    assert trouble == []


def open_front_page(page, lessons):
    """Returns the link to the first lesson."""
    page.goto(lessons)
    assert page.locator("h1").inner_text() == "Convex duality through airtime"
    assert page.locator("li a").all_inner_texts() == [title[3:] for title in COURSE]
    return page.locator("li a").first


def work_through(page, title):
    """Answer the lesson's last exercise, and see that the page fits. Returns the link that leads on."""
    page.locator("h1", has_text=title).wait_for()
    enter(page.locator("marimo-text input").nth(2), COURSE[title])
    sees(page, "Right.")
    assert page.locator(".katex").count() > 5 and page.locator(".katex-error").count() == 0
    assert page.locator(f".katex-html > span, table, {PICTURE}").evaluate_all(CUT_OFF) == []
    return page.locator("a", has_text=re.compile("Next:|Back to the front page"))


def pictures_after(moves):
    """Set the first slider of each page at the same moment, and wait until each page has its text."""
    boxes = [page.locator("marimo-slider input[type=text]").first for page in moves]
    for box, (value, _) in zip(boxes, moves.values(), strict=True):
        box.fill(value)
    for box in boxes:
        box.press("Enter")
    for page, (_, text) in moves.items():
        sees(page, text)
    return [page.locator(PICTURE).get_attribute("src") for page in moves]


def test_a_student_follows_the_links_and_runs_two_lessons_at_once(student, lessons):
    """Each page takes the browser some seconds, so only the full run goes on beyond lesson 2."""
    first, second, *others = COURSE
    one = student.new_page()
    open_front_page(one, lessons).click()
    with student.expect_page() as tab:
        work_through(one, first).click(button="middle")
    two = tab.value
    link = work_through(two, second)

    # By hand: under PF lesson 1's channel carries (3 * 54 + slow) / 4. In lesson 2 the utility is log(2.2 * 1.2), and
    # the bound is 2.3 + log(2.5 * 3.75) - 2. With the first price at 0.2, it is 1 + log(5 * 5) - 2.
    at_the_start = {one: ("6", "42.0 Mbit/s"), two: ("1.5", "the duality gap is 1.5673")}
    moved = {one: ("18", "45.0 Mbit/s"), two: ("0.2", "the duality gap is 1.2481")}
    drawn_alone = pictures_after(at_the_start)
    assert len({*drawn_alone, *pictures_after(moved)}) == 4
    assert pictures_after(at_the_start) == drawn_alone

    enter(two.locator("marimo-text input").first, "2log(2) + log 1.5")
    sees(two, "It is log 6.")
    two.reload()
    sees(two, "It is log 6.")
    assert two.locator("marimo-text input").first.input_value() == "2log(2) + log 1.5"

    if os.environ.get("PFOPT_FULL"):
        for title in others:
            link.click()
            link = work_through(two, title)
        two.locator("a", has_text="Previous:").click()
        work_through(two, others[-2]).click()
        link.click()
        two.locator("h1", has_text="Convex duality").wait_for()


def test_every_link_of_the_front_page_opens_its_lesson(lessons):
    files = re.findall(r"\]\((\?file=.*?)\)", FRONT_PAGE.read_text(encoding="utf-8"))
    pages = [ask(lessons + file).read().decode() for file in files]
    assert [html.unescape(re.search("<title>(.*?)</title>", page)[1]) for page in pages] == list(COURSE)


def test_the_server_answers_only_its_own_pages_and_holds_its_port(lessons, cli):
    assert ask(Request(lessons, headers={"Origin": lessons[:-1]})).status == 200
    with pytest.raises(HTTPError, match="403"):
        ask(Request(lessons, headers={"Origin": "null"}))
    second = cli("lessons", "--headless", "--port", lessons.split(":")[2][:-1])
    assert second.status == 2 and "Give another --port" in second.err
