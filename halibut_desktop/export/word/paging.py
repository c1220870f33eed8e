"""Where the pages of a document will break.

A Word file does not say, yet the table of contents needs to know, and so does a figure that is to
fill the rest of a page. Lengths are in points.
"""

from typing import NamedTuple

from halibut_desktop.export.drawing import text_width

LEADING = 1.149  # Arial's line, in font sizes


def line_count(text: str, size: float, width: float, bold: bool = False) -> int:
    room, count = width / size, 0
    space = text_width("n n") - text_width("nn")
    for line in text.split("\n"):
        count, used = count + 1, -space
        for word in line.split():
            own = text_width(word, bold)
            if used > 0 and used + space + own > room + 0.02:
                count, used = count + 1, -space
            used += space + own
    return count


class Line(NamedTuple):
    """Of text, or a picture, or a table's row."""

    height: float
    before: float = 0
    keep: bool = False  # on a page with the next
    header: float = 0  # that is repeated above it, if it starts a page


class Pager:
    def __init__(self, height: float) -> None:
        self.height, self.page = height, 1
        self.pages: list[int] = []  # of each line that has its place
        self._used = self._after = 0.0
        self._kept: list[Line] = []

    @property
    def count(self) -> int:
        return len(self.pages) + len(self._kept)

    @property
    def room(self) -> float:
        """On this page, below the lines that wait for the next."""
        return self.height - self._used - sum(one.before + one.height for one in self._kept)

    @property
    def left(self) -> float:
        """What would stay empty if the next line went to a new page."""
        return self.height - self._used

    @property
    def room_on_new_page(self) -> float:
        return self._used + self.room

    def add(self, line: Line, after: float = 0) -> None:
        self._kept.append(line._replace(before=max(line.before, self._after)))
        self._after = after
        if line.keep:
            return
        starts_page = self.room < 0 <= self.room_on_new_page
        for one in self._kept:
            if starts_page or self._used + one.before + one.height > self.height:
                self.page += self._used > 0
                self._used, starts_page = one.header + one.height, False
            else:
                self._used += one.before + one.height
            self.pages.append(self.page)
        self._kept = []

    def paragraph(
        self, lines: int, height: float, before: float, after: float, keep: bool, whole: bool
    ) -> None:
        """No line is left alone at the foot or the head of a page."""
        for at in range(lines):
            is_last = at == lines - 1
            held = keep if is_last else whole or at in (0, lines - 2)
            self.add(Line(height, before * (at == 0), held), after * is_last)
