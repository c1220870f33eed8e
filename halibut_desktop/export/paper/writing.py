"""Writing a new paper, with a tag on everything that depends on a result."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple, replace
from datetime import date
from pathlib import Path
from typing import Any

from halibut_desktop.export import drawing
from halibut_desktop.export.options import FigureStyle
from halibut_desktop.export.paper import numbers, passages, preparing, tags
from halibut_desktop.export.paper.pictures import Likeness, with_code
from halibut_desktop.export.paper.plan import Plan, lacking_checks
from halibut_desktop.export.paper.sections import Entry
from halibut_desktop.export.paper.sources import PASSAGE, Item, Said, Sources
from halibut_desktop.export.word import Span, Writer
from halibut_desktop.export.word.fields import plain
from halibut_desktop.export.word.grids import Grid
from halibut_desktop.export.word.package import Package, refuse_if_open
from halibut_desktop.figures.description import Figure, Listing
from halibut_engine import InputError, Project
from halibut_engine.basics.monitor import Monitor
from halibut_engine.project.figure_changes import Card
from halibut_engine.version import PROGRAM

_SLACK = 14  # points left below a figure, since Word and LibreOffice differ a little
_LARGEST_GAP = 0.3  # of a page, before a figure is split or shrunk to fill it
_SMALLEST_SCALE = 0.75


def text_code(sources: Sources, role: str, card: Card, said: Said, **details: Any) -> str:
    written = tags.digest(plain(said.text))
    return tags.Tag.of(sources.project, role, card, written, alarm=said.is_alarm, **details).code


def grid_digest(rows: Sequence[Sequence[str]]) -> str:
    return tags.digest([list(map(plain, row)) for row in rows])


def tagged_png(sources: Sources, card: Card, png: bytes, **details: Any) -> tuple[bytes, str]:
    """With the code for its alternative text."""
    details |= {"drawn": Likeness.of(png), "checks": sources.recipe(card)}
    code = tags.Tag.of(sources.project, tags.FIGURE, card, "", **details).code
    return with_code(png, code), code


def number_span(sources: Sources, card: Card, **cell: Any) -> Span:
    """`cell` is the row and column, if the card is a table and not a number."""
    said, label = sources.cell(card, **cell) if cell else sources.number(card)
    role, details = tags.CELL if cell else tags.NUMBER, cell | {"checks": sources.recipe(card)}
    return Span(
        said.text, text_code(sources, role, card, said, label=label, **details), said.is_alarm
    )


class _Paper:
    def __init__(self, plan: Plan, template: Path | None, style: FigureStyle) -> None:
        project, self.plan = plan.project, plan
        self.sources, self.remarks = Sources(project), list[str]()
        title = plan.outline.title.strip() or project.name
        self.out = Writer(template, title, f"{project.name}  |  {PROGRAM}")
        self.style = self.out.at_full_width(style)

    def _field(self, role: str, card: Card, said: Said, **details: Any) -> Span:
        return Span(said.text, text_code(self.sources, role, card, said, **details), said.is_alarm)

    def _passage(self, card: Card) -> Span:
        said = self.sources.item(card).content
        assert isinstance(said, Said)
        return self._field(tags.PASSAGE, card, said, checks=self.sources.recipe(card))

    def _own_text(self, text: str) -> list[Span]:
        """With a field for each number that it asks for."""
        spans, passed = [], 0
        for match in numbers.TYPED.finditer(text):
            try:
                number = number_span(self.sources, numbers.card_of(match))
            except InputError as error:
                self.remarks.append(f"{match[0]} is left as it was typed. {error}")
                number = Span(match[0], is_alarm=True)
            spans += [Span(text[passed : match.start()]), number]
            passed = match.end()
        return [*spans, Span(text[passed:])]

    def opening(self, entries: Sequence[Entry], runs: Sequence[str]) -> None:
        out, outline = self.out, self.plan.outline
        if authors := outline.authors.strip():
            out.paragraph(authors, "Subtitle")
            out.about.author = plain(authors)[:255]
        today = date.today()
        dated = Span(f"Working paper of {today.day} {today:%B %Y}.")
        if runs:
            state = self._passage(Card(PASSAGE, tuple(sorted(runs)), passages.STATE))
            out.paragraph(
                [state, Span(" "), dated] if state.is_alarm else [dated, Span(" "), state]
            )
        else:
            out.paragraph([dated])
        own = [self._own_text(line) for line in outline.abstract.splitlines() if line.strip()]
        if not own and (usual := [one.card for one in self.plan.sections.abstract() if one.card]):
            own = [[span for card in usual for span in (Span(" "), self._passage(card))][1:]]
        for at, spans in enumerate(own):
            if at == 0:
                out.paragraph("Abstract", "TOC Heading")
            out.paragraph(spans)
        if headings := [(one.text, one.level) for one in entries if one.level]:
            out.contents(headings)

    def entry(self, entry: Entry) -> None:
        if entry.level:
            self.out.heading(entry.text, entry.level)
        elif entry.card is None:
            self.out.paragraph(self._own_text(entry.text))
        else:
            try:
                item = self.sources.item(entry.card)
            except InputError as error:
                if not entry.label:  # it is the user's own choice
                    self.remarks.append(f"“{entry.card.title}” is not in the paper. {error}")
                    self.out.warning(f"“{entry.card.title}” is missing here. {error}")
                return
            self._item(entry.card, item, entry.text.strip())

    def _item(self, card: Card, item: Item, own_caption: str) -> None:
        if isinstance(item.content, Said):
            lead = [*self._own_text(own_caption), Span(" ")] if own_caption else []
            self.out.paragraph([*lead, self._passage(card)])
            return
        caption = self._own_text(own_caption) if own_caption else [Span(item.title)]
        if item.details and not own_caption:
            caption += [
                Span(" " * bool(item.title)),
                self._field(tags.CAPTION, card, Said(item.details)),
            ]
        caption += [Span(" "), self._field(tags.SOURCE, card, self.sources.source(card))]
        if isinstance(item.content, Listing):
            self._table(card, item.content, caption)
        else:
            self._figure(card, item.content, item, caption)

    def _table(self, card: Card, listing: Listing, caption: list[Span]) -> None:
        def code(grid: Grid, number: int, count: int) -> str:
            details = {"part": [number, count], "room": round(self.out.width)}
            details |= {"checks": self.sources.recipe(card)}
            written = grid_digest(grid.rows)
            return tags.Tag.of(self.sources.project, tags.TABLE, card, written, **details).code

        self.out.table(listing, caption, code=code)

    def _drawings(
        self, figure: Figure, alarm: str, around: float
    ) -> Iterator[tuple[int, float, bytes, float]]:
        """Ways to draw its first panels, the best first: their count, share, file and height."""
        pager, style = self.out.pager, self.style

        def drawn(points: float) -> tuple[int, float, bytes, float]:
            sizes = (one / drawing.POINTS_PER_MM for one in (points - _SLACK, around))
            part, share = drawing.in_pages(figure, style, alarm, *sizes)[0]
            share = round(share, 3)
            png = drawing.render(part, style, "png", alarm, share)
            return len(part.panels), share, png, int.from_bytes(png[20:24]) * 72 / style.dpi

        yield drawn(pager.room_on_new_page)
        if pager.room - around > 0.2 * pager.height:
            yield drawn(pager.room)

    def _fitted(self, figure: Figure, alarm: str, around: float) -> tuple[int, float, bytes, float]:
        """The last is the room that it may take. It is flattened or split to leave no large gap."""
        pager, ways = self.out.pager, self._drawings(figure, alarm, around)
        room, is_gap = pager.room - around - _SLACK, pager.left > _LARGEST_GAP * pager.height
        usual = next(ways)
        if usual[3] > room and (tight := next(ways, None)):
            fits = tight[3] * (_SMALLEST_SCALE if is_gap else 1) <= room + 1
            if fits and (is_gap or tight[0] == len(figure.panels)):
                return *tight[:3], room
        # One that would only just fit might not in another program.
        return *usual[:3], room if room < usual[3] < room + 2 * _SLACK else 0

    def _figure(self, card: Card, figure: Figure, item: Item, caption: list[Span]) -> None:
        first, around = 0, self.out.room_around_figure(caption)
        while rest := figure.panels[first:]:
            count, share, png, room = self._fitted(replace(figure, panels=rest), item.alarm, around)
            panels = [first, first + count if count < len(rest) else None]
            details = {"panels": panels, "share": share, "style": astuple(self.style)}
            png, code = tagged_png(self.sources, card, png, **details)
            described = f"{item.title or item.details} [{code}]"
            self.out.figure(png, caption, continued=first > 0, room=room, description=described)
            first += count


def _keep_their_words(path: Path) -> list[str]:
    """A paper that someone has written in is not replaced without a backup."""
    with suppress(InputError):
        old = Package(path)
        if tags.CODE in "".join(old.body.itertext("{*}instrText")) and not old.is_as_written:
            return [f"{path.name} had been edited. It is kept as {old.back_up().name}."]
    return []


def write_paper(
    project: Project,
    names: Sequence[str],
    path: Path,
    sections: Sequence[str] | None,
    template: Path | None,
    style: FigureStyle,
    monitor: Monitor,
) -> list[str]:
    """From the results that the project holds. Returns remarks on what the paper lacks."""
    refuse_if_open(path)
    plan = Plan(project, names, sections)
    paper, entries = _Paper(plan, template, style), plan.entries()
    texts = plan.outline.abstract, *(one.text for one in entries)
    cards = [numbers.card_of(one) for text in texts for one in numbers.TYPED.finditer(text)]
    runs = {
        name for card in (*cards, *(one.card for one in entries if one.card)) for name in card.runs
    }
    usable = []
    for name in dict.fromkeys([*names, *sorted(runs)]):
        try:
            usable += paper.sources.results(Card.of_runs(name))
        except InputError as error:
            paper.remarks += [f"{error} It is left out of the paper."] * (name in names)
    paper.opening(entries, [one.name for one in usable])
    for number, entry in enumerate(entries):
        monitor.report(number / len(entries), entry.label or "Writing the paper")
        paper.entry(entry)
    for fit in plan.sections.main if sections is None or "diagnostics" in sections else ():
        if preparing.can_be_checked(project, fit) and (lacking := lacking_checks(fit)):
            paper.remarks.append(f"{fit.name} has not had these checks: {lacking}.")
    monitor.report(1, "Saving the paper")
    refuse_if_open(path)
    kept = _keep_their_words(path)
    paper.out.save(path)
    return list(dict.fromkeys(paper.remarks + kept))
