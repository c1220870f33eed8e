"""The manual's pages as HTML, and which of them is about what."""

import re
from functools import cache
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

from halibut_desktop.views.help import equations

if TYPE_CHECKING:
    from markdown_it.rules_inline import StateInline

FOLDER = Path(str(resources.files("halibut_manual")))
_EQUATION = re.compile(r"(\$\$?)([^$\n]+)\1")
_LISTED = re.compile(r"(?m)^- \[(.+?)\]\((.+?)\)")
CONTENTS = "contents.md"
PAGE_OF_VIEW = {
    "start": "tutorial.md",
    "overview": "window.md#the-overview",
    "models": "window.md#choosing-a-model",
    "group": "window.md#groups-descriptions-and-notes",
    "paper": "paper.md",
    "table": "window.md#tables",
    "definitions": "window.md#the-stocks-definitions",
    "project": "data.md",
    "comparison": "diagnostics.md",
    "cycle": "yearly-cycle.md#accepting",
}
PAGE_OF_TAB = {
    "Bridge": "yearly-cycle.md#the-bridge",
    "Diagnostics": "diagnostics.md",
    "Suggestion": "suggest.md",
    "Operating models": "mse.md#2-say-what-might-be-true",
    "Procedures": "mse.md#3-choose-the-procedures",
    "Objectives": "mse.md#4-set-the-objectives",
}


@cache
def contents() -> dict[str, dict[str, str]]:
    """For each group of the contents, its pages' short titles by their file names."""
    groups = (FOLDER / CONTENTS).read_text("utf-8").split("\n## ")[1:]
    return {
        group.partition("\n")[0]: {name: title for title, name in _LISTED.findall(group)}
        for group in groups
    }


@cache
def texts() -> dict[str, str]:
    """Each page's Markdown by its file name."""
    return {path.name: path.read_text("utf-8") for path in sorted(FOLDER.glob("*.md"))}


def anchor(heading: str) -> str:
    """As code hosts make it, so that the same links work there."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def _equation(state: "StateInline", silent: bool) -> bool:
    match = _EQUATION.match(state.src, state.pos, state.posMax)
    if match is None:
        return False
    if not silent:
        indent = equations.GAP * (match[1] == "$$")
        state.push("html_inline", "", 0).content = indent + equations.as_html(match[2])
    state.pos = match.end()
    return True


def as_html(name: str) -> str:
    from markdown_it import MarkdownIt

    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    parser.inline.ruler.before("escape", "equation", _equation)
    tokens = parser.parse(texts()[name])
    for at, token in enumerate(tokens):
        if token.type == "heading_open":
            token.attrSet("id", anchor(tokens[at + 1].content))
        elif token.type == "fence":
            token.content = token.content.rstrip()
    return parser.renderer.render(tokens, parser.options, {})
