"""What marks a figure, table, number or sentence in a Word file as the program's.

A tag travels with its item and needs nothing else in the file, so the item can be moved, or copied
to another document. Text is a field with the tag as its code, and a table has such a field in its
first heading. A picture has the tag in its alternative text, and also in its PNG file.
"""

import base64
import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from halibut_engine import Project
from halibut_engine.project.figure_changes import Card

CODE = "ADDIN Halibut"
PASSAGE, NUMBER, CELL, FIGURE, TABLE, CAPTION, SOURCE = ROLES = (
    "passage",
    "number",
    "cell",
    "figure",
    "table",
    "caption",
    "source",
)
IN_TEXT = re.compile(rf"{CODE}\s+([\w-]+)", re.ASCII)


def digest(content: Any, length: int = 10) -> str:
    given = content if isinstance(content, bytes) else json.dumps(content).encode()
    return hashlib.sha256(given).hexdigest()[:length]


def stock_marks(project: Project, few: bool = True) -> list[str]:
    """Of years of the stock's observations. Some of them outlast any revision."""
    marks = []
    for table in project.stock.tables:
        if table.role.is_observed:
            rows = [row[row > 0][:3].tolist() for row in table.values if np.any(row > 0)]
            chosen = rows[len(rows) // 2 :][:1] if few else rows
            marks += [digest([f"{value:.4g}" for value in row], 8) for row in chosen]
    return marks[:: -(-len(marks) // 6)] if few and marks else marks


class Tagged(NamedTuple):
    """A field's text and code."""

    text: str
    code: str
    is_alarm: bool


@dataclass(frozen=True)
class Tag:
    role: str
    card: Card
    project: str  # its name, and then what `stock_marks` gave
    marks: tuple[str, ...]
    renamings: int  # how many of the project's had been made
    written: str = ""  # a digest of what the program put there
    details: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, project: Project, role: str, card: Card, written: str, **details: Any) -> "Tag":
        origin = project.name[:60], tuple(stock_marks(project)), len(project.paper.renamings)
        return cls(role, card, *origin, written, {k: v for k, v in details.items() if v})

    @property
    def code(self) -> str:
        card = self.card
        parts = [self.role, card.kind, card.names, card.title, self.project, " ".join(self.marks)]
        text = json.dumps(
            [*parts, self.renamings, self.written, self.details], separators=(",", ":")
        )
        return f"{CODE} {base64.urlsafe_b64encode(text.encode()).decode().rstrip('=')}"

    @classmethod
    def read(cls, text: str) -> "Tag | None":
        """None if it is damaged, or of a later version."""
        try:
            packed = IN_TEXT.findall(text)[-1]
            role, kind, names, title, *rest = json.loads(base64.urlsafe_b64decode(packed + "=="))
            project, marks, renamings, written, details = rest
            card = Card(str(kind), tuple(map(str, names)), str(title))
            origin = str(project), tuple(marks.split()), int(renamings)
            return cls(role, card, *origin, str(written), dict(details)) if role in ROLES else None
        except (AttributeError, IndexError, TypeError, ValueError):
            return None
