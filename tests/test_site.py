"""The site, built once, as a reader meets it."""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import public
import pytest
from sphinx.util.inventory import InventoryFile

from tests.helpers import ROOT
from tests.test_browser import watched

PHONE = {"width": 390, "height": 844}


class Site(NamedTuple):
    folder: Path
    warnings: str


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    run = subprocess.run([sys.executable, "-m", "sphinx", "-q", ROOT / "docs", folder], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return Site(folder, run.stderr)


def test_the_build_gives_no_warning(site):
    assert not site.warnings, site.warnings


def test_every_public_name_has_an_entry(site):
    with open(site.folder / "objects.inv", "rb") as file:
        inventory = InventoryFile.load(file, "", os.path.join)
    entries = {name for kind, names in inventory.items() if kind.startswith("py:") for name in names}
    assert {"pfopt.solve", "pfopt.Model.solve", "pfopt.limits.backhaul"} <= public.objects().keys()
    assert sorted(public.objects().keys() - entries) == []
    assert "pfopt.Model.solve_with" not in entries


def test_the_navigation_has_the_readmes_pages_in_four_groups(site):
    table = (ROOT / "README.md").read_text(encoding="utf-8").partition("## The manual")[2]
    listed = re.findall(r"\| \[[^]]+\]\(docs/([\w-]+)\.md\) \|", table)
    front = (site.folder / "index.html").read_text(encoding="utf-8")
    captions = re.findall(r'class="caption-text">([^<]+)', front)
    links = re.findall(r'class="toctree-l1"><a [^>]*href="([^"]+)"', front)
    assert sorted(captions) == ["Explanation", "How-to guides", "Reference", "Tutorials"]
    assert [link for link in links if "/" not in link] == [f"{name}.html" for name in listed]
    assert "reference/pfopt.limits.html" in links


def test_the_mathematics_is_set_without_a_network_and_fits_a_phone(site, browser):
    """MathJax shows a command that it does not know in red, and any other mistake as an merror."""
    pages = [path for path in site.folder.rglob("*.html") if 'class="math ' in path.read_text(encoding="utf-8")]
    quick = [site.folder / "index.html", site.folder / "reference" / "pfopt.limits.html"]
    assert set(quick) <= set(pages)
    for path in pages if os.environ.get("PFOPT_FULL") else quick:
        with watched(browser, path.as_uri(), site.folder.as_uri()) as page:
            page.set_viewport_size(PHONE)
            page.evaluate("MathJax.startup.promise")
            assert page.locator(".math > mjx-container").count() == page.locator(".math").count(), path.name
            assert page.locator('[data-mml-node="merror"], [fill="red"]').count() == 0, path.name
            assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], path.name
