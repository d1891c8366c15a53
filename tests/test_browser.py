"""The report and the course, as a reader meets them."""

import contextlib
import json
import re
import socket
import sys
import time
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import psutil
import pytest
from playwright.sync_api import expect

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
        assert page.locator("script").count() == 0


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
# The text of each element that reaches into the page's margins.
CUT_OFF = """elements => elements
    .filter(each => { const box = each.getBoundingClientRect(); return box.left < 16 || box.right > innerWidth - 16 })
    .map(each => each.textContent)"""


def sees(page, text):
    page.get_by_text(text).first.wait_for()


def enter(box, text):
    box.fill(text)
    box.press("Enter")


@pytest.fixture(scope="module")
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


def test_a_student_follows_the_links_through_the_course_on_a_phone(student, lessons):
    with student.new_page() as page:
        page.goto(lessons)
        assert page.locator("h1").inner_text() == "Convex duality through airtime"
        assert page.locator("li a").all_inner_texts() == [title[3:] for title in COURSE]
        link, previous = page.locator("li a").first, "the front page"
        for title, answer in COURSE.items():
            link.click()
            page.locator("h1", has_text=title).wait_for()
            enter(page.locator("marimo-text input").nth(2), answer)
            sees(page, "Right.")
            assert page.locator(".katex").count() > 5 and page.locator(".katex-error").count() == 0
            assert page.locator(".katex-html > span, table, img").evaluate_all(CUT_OFF) == []
            assert page.locator("a", has_text="Previous:").text_content() == f"Previous: {previous}"
            link, previous = page.locator("a", has_text="Next:"), title
        page.locator("a", has_text="Back to the front page").click()
        page.wait_for_url(lessons, wait_until="commit")


def test_two_lessons_compute_at_once_and_a_reload_keeps_an_answer(student, lessons):
    # By hand: in lesson 2 the utility is log(2.2 * 1.2), and the bound is 2.3 + log(2.5 * 3.75) - 2. With the first
    # price at 0.2, it is 1 + log(5 * 5) - 2.
    at_the_start = [("1.5", "the duality gap is 1.5673"), ("3", "At round 3 ")]
    moved = [("0.2", "the duality gap is 1.2481"), ("40", "The prices have converged")]
    with student.new_page() as dual, student.new_page() as kelly:
        dual.goto(f"{lessons}?file=2_the_dual.py", wait_until="commit")
        kelly.goto(f"{lessons}?file=8_kelly.py", wait_until="commit")
        pages = dual, kelly
        boxes = [page.locator("marimo-slider input[type=text]").first for page in pages]

        def pictures_after(steps):
            for box, (value, _) in zip(boxes, steps, strict=True):
                box.fill(value)
            for box in boxes:
                box.press("Enter")
            for page, (_, text) in zip(pages, steps, strict=True):
                sees(page, text)
            return [page.locator("img[src^='data:image/png']").get_attribute("src") for page in pages]

        first = pictures_after(at_the_start)
        assert len({*first, *pictures_after(moved)}) == 4
        assert pictures_after(at_the_start) == first

        enter(dual.locator("marimo-text input").first, "log(2) + log 3")
        enter(dual.locator("marimo-text input").nth(2), "0.7")
        sees(dual, "Give another digit")
        dual.reload()
        sees(dual, "Give another digit")
        sees(dual, "It is log 6.")
        assert dual.locator("marimo-text input").first.input_value() == "log(2) + log 3"


def test_the_server_answers_only_its_own_pages_and_holds_its_port(lessons, cli):
    ask = build_opener(ProxyHandler({})).open
    assert ask(Request(lessons, headers={"Origin": lessons[:-1]})).status == 200
    with pytest.raises(HTTPError, match="403"):
        ask(Request(lessons, headers={"Origin": "null"}))
    second = cli("lessons", "--headless", "--port", lessons.split(":")[2][:-1])
    assert second.status == 2 and "Give another --port" in second.err
