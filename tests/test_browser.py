"""The report and a lesson, as a reader meets them."""

import contextlib
import json
import re
import socket
import sys
import time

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


@pytest.fixture
def lessons(tmp_path):
    """The address of the server that the manual's command starts. It must stop with the command."""
    port = free_port()
    command = [sys.executable, "-m", "pfopt", "lessons", "--headless", f"--port={port}"]
    server = psutil.Popen(command, cwd=tmp_path)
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


def test_a_slider_closes_the_gap_in_lesson_2(browser, lessons):
    patience = {"timeout": 90_000}
    with watched(browser, f"{lessons}?file=2_the_dual.py", lessons) as page:
        # By hand: the bound is 2.3 + log(2.5 * 3.75) - 2, and the utility is log(2.2 * 1.2).
        expect(page.get_by_text("the duality gap is 1.5673")).to_be_visible(**patience)
        # With the first price at 0.2, the bound is 1 + log(5 * 5) - 2.
        page.get_by_role("slider").first.press("Home")
        expect(page.get_by_text("the duality gap is 1.2481")).to_be_visible(**patience)
        page.get_by_placeholder("your answer").first.fill("log(6)")
        page.keyboard.press("Enter")
        expect(page.get_by_text("Right.")).to_be_visible(**patience)
        assert page.locator(".katex").count() > 20 and page.locator(".katex-error").count() == 0
