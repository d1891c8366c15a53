"""The site: ``sphinx-build -W docs build/site``. Neither the build nor the site needs a network."""

import sys
from pathlib import Path

from sphinx.application import Sphinx

import pfopt

sys.path.insert(0, str(Path(__file__).parent / "site"))

project = "pfopt"
release = version = pfopt.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
    # Ours, in docs/site.
    "front_page",
    "reference",
]
source_suffix = {".md": "markdown", ".myst": "markdown", ".rst": "restructuredtext"}
# Dashes only. Quotation marks stay as pfopt prints them.
smartquotes_action = "D"

# The pages are written as GitHub reads them: mathematics between dollars, and an anchor for every heading.
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 6

autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
autodoc_preserve_defaults = True
# An alias is shown by its name, and not spelled out.
autodoc_type_aliases = {name: f"pfopt.typing.{name}" for name in pfopt.typing.__all__}
autosummary_generate = False
napoleon_google_docstring = False
napoleon_preprocess_types = True
napoleon_type_aliases = {name: f"~pfopt.typing.{name}" for name in pfopt.typing.__all__}
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"pfopt {release}"
html_static_path = ["site/static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False


def setup(app: Sphinx) -> None:
    """Formulas are drawn as SVG, which site.css can shrink to a phone's width. The extension chooses HTML."""
    app.config.mathjax_path = "mathjax/tex-svg.js"
