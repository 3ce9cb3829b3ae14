"""Sphinx's settings. scripts/docs builds the site."""

import tomllib
from pathlib import Path

_pyproject = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")

project = "ge-verify"
release = tomllib.loads(_pyproject)["project"]["version"]
extensions = ["myst_parser", "sphinx.ext.autodoc"]
# api.md includes it.
exclude_patterns = ["api.rst"]
myst_heading_anchors = 3
# A docstring's `name` is code, and its quotes and dashes stay as typed.
default_role = "literal"
smartquotes = False
# Annotations name internal types, and what the site shows is public.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]
