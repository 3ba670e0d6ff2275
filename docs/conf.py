"""Sphinx's settings for the manual."""

import re

from pygments.lexers.special import TextLexer

import gpu_dgso

project = "gpu-dgso"
release = gpu_dgso.__version__
html_title = "gpu-dgso"
html_theme = "furo"
html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["tables.css"]

extensions = ["myst_parser"]
# Headings get the anchors that GitHub gives them, so that links work in the repository too.
myst_heading_anchors = 3
# Smart punctuation would turn the two hyphens of a flag into a dash.
smartquotes = False
nitpicky = True


def add_menu(app, page, source):
    """Make the menu from the index's tables, which keeps Sphinx's own syntax out of the pages."""
    if page != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        title, pages = section.splitlines()[0], re.findall(r"(?m)^\| \[.*?\]\((.*?)\.md\)", section)
        source[0] += "\n".join(
            ["\n```{toctree}", ":hidden:", f":caption: {title}", *pages, "```\n"]
        )


def setup(app):
    app.connect("source-read", add_menu)
    for label in ("csv", "xlsx"):
        app.add_lexer(label, TextLexer)
