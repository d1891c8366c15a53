"""The report's tables as a reader searches and sorts them."""

import contextlib

import numpy as np
import pytest
from playwright.sync_api import expect

import pfopt

USERS = 600
HOSTILE = '</td></table></script><img src=x onerror="alert(1)">'


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    """One channel, shared equally. So user n, whose rate is 600 n, has the throughput n; the first has no link."""
    users = [HOSTILE, *(f"Job{number}" for number in range(1, USERS + 1))]
    network = pfopt.Network(USERS * np.arange(USERS + 1.0)[:, None], users=users, channels=[HOSTILE[:40]])
    pfopt.report(network, path := tmp_path_factory.mktemp("report") / "page.html", budget=0)
    return path.as_uri()


@contextlib.contextmanager
def offline(browser, url, **options):
    """Any request beside the page's own is stopped. It fails the test, as does an error or a dialog."""
    trouble = []

    def gate(route):
        if route.request.url == url:
            return route.continue_()
        trouble.append(route.request.url)
        return route.abort()

    with browser.new_context(**options) as context:
        context.route("**/*", gate)
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.goto(url)
        yield page
    assert trouble == []


def names(page):
    return page.locator("#users tbody td:first-child").all_text_contents()


def test_the_users_can_be_searched_and_sorted(browser, url):
    with offline(browser, url, viewport={"width": 390, "height": 800}) as page:
        table = page.locator("#users")
        search, status = table.locator("input"), table.locator("[role=status]")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert names(page)[:3] == [HOSTILE, "Job1", "Job2"] and page.locator("img").count() == 0
        expect(status).to_have_text("The first 500 are shown.")

        search.fill("job60")
        assert names(page) == ["Job60", "Job600"]
        expect(status).to_have_text("2 of 601 rows match.")
        search.fill(".*")
        assert names(page) == []
        search.fill("")

        # As text, 99 would come before 600, and Job99 before Job600.
        for column in ("throughput", "user"):
            header = table.locator("th", has_text=column)
            header.locator("button").click()
            assert names(page)[1:4] == ["Job1", "Job2", "Job3"]
            header.locator("button").press("Enter")
            assert names(page)[:2] == ["Job600", "Job599"]
            expect(header).to_have_attribute("aria-sort", "descending")
        search.fill("Job60")
        assert names(page) == ["Job600", "Job60"]
        search.fill("")
        table.locator(".tools button").click()
        assert len(names(page)) == USERS + 1


def test_every_user_is_there_without_javascript(browser, url):
    with offline(browser, url, java_script_enabled=False) as page:
        assert len(names(page)) == USERS + 1 and page.locator("input").count() == 0
        expect(page.locator("#users tbody tr").last).to_be_visible()
