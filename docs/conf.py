"""Sphinx's settings. The docstrings are read from the checkout, so nothing has to be compiled."""

import re
import sys
from pathlib import Path
from unittest.mock import MagicMock

CHECKOUT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(CHECKOUT))

project = "rootsolve"
release = re.findall(r"\bversion: '(.+)'", (CHECKOUT / "meson.build").read_text("utf-8"))[0]

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # copies MathJax into the site, so that no reader fetches it
]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]
default_role = "py:obj"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_mock_imports = [
    "dask",
    "torch",
    "rootsolve._kernels",
    "rootsolve._version",
    "rootsolve.knapsack._items",
]
# Sphinx's own mocks refuse the item assignments by which JAX takes its rules, and `X | None`.
for name in (
    "jax",
    "jax.numpy",
    "jax.experimental.buffer_callback",
    "jax.extend.core",
    "jax.interpreters",
    "rootsolve._runtime._team",
):
    sys.modules[name] = MagicMock()
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, with their shapes
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_title = f"rootsolve {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_show_sourcelink = False
html_sidebars = {"**": []}  # beside one, examples of 100 columns are cut off at 1280 px
html_theme_options = {"header_links_before_dropdown": 10, "navbar_align": "left"}
