"""Settings for `python -m sphinx -W --keep-going -b html docs build/manual`."""

import sys
from pathlib import Path

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE / "_extensions"), str(HERE.parent)]

import allee_sym  # noqa: E402 - from this checkout

project = "allee_sym"
author = "The allee_sym authors"
copyright = "2026, The allee_sym authors"
release = allee_sym.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "api_reference", "mathml"]
myst_heading_anchors = 3
default_role = "code"
smartquotes_action = "D"  # dashes only, since a prime is a derivative

autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "groupwise"
napoleon_attr_annotations = False  # they name private modules
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"allee_sym {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_domain_indices = False
