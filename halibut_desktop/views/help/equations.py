"""The manual's LaTeX as Qt's rich text, which follows the theme and needs nothing drawn."""

import html
import re
import unicodedata
from collections.abc import Iterator

GAP = "&nbsp;" * 6  # Qt collapses every other kind of space
_TOKEN = re.compile(r"\\text\{[^}]*\}|\\mathrm\{\w*\}|\\tag\{\d+\}|\\[a-zA-Z]+|\\.|.")
_PLAIN = {
    **{"\\" + name: f" {name} " for name in ("exp", "log", "min", "max")},
    **dict.fromkeys((r"\textstyle", r"\left", r"\right"), ""),
    **dict.fromkeys((r"\,", r"\;", "\\ "), " "),
    **{r"\quad": GAP, r"\qquad": GAP, r"\sum": "∑", r"\propto": "∝", "-": "−"},
}
_WRAPPED = {
    "_": "<sub>{}</sub>",
    "^": "<sup>{}</sup>",
    r"\sqrt": "√({})",
    r"\bar": "<span style='text-decoration:overline'>{}</span>",
}


def as_html(latex: str) -> str:
    """An unknown command raises KeyError, which the tests of the manual would meet."""
    return _group(iter(_TOKEN.findall(latex))).replace("</i><i>", "")


def _group(tokens: Iterator[str]) -> str:
    return "".join(_item(token, tokens) for token in iter(lambda: next(tokens, "}"), "}"))


def _argument(tokens: Iterator[str]) -> str:
    return _item(next(token for token in tokens if token != " "), tokens)


def _item(token: str, tokens: Iterator[str]) -> str:
    if token == "{":
        return _group(tokens)
    if token in _PLAIN:
        return _PLAIN[token]
    if token in _WRAPPED:
        return _WRAPPED[token].format(_argument(tokens).replace(" ", "&nbsp;"))
    if token in (r"\frac", r"\tfrac"):
        parts = _argument(tokens), _argument(tokens)
        return "[{}]".format(" / ".join(f"({p})" if len(p) > 1 else p for p in parts))
    if token == r"\hat":
        return _argument(tokens).replace("</i>", "\N{COMBINING CIRCUMFLEX ACCENT}</i>")
    if token.endswith("}"):
        text = html.escape(token[token.index("{") + 1 : -1])
        return f"{GAP}{GAP}({text})" if token.startswith(r"\tag") else text
    if token.startswith("\\"):
        name = token[1:].removeprefix("var").replace("lambda", "lamda")  # as Unicode spells it
        return unicodedata.lookup(f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name}")
    return f"<i>{token}</i>" if token.isalpha() else html.escape(token)
