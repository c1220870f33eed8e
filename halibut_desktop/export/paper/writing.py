"""Writing a new paper, with a tag on everything that depends on a result."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, replace
from datetime import date
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from halibut_desktop.export import drawing
from halibut_desktop.export.options import FigureStyle
from halibut_desktop.export.paper import numbers, passages, preparing, tags
from halibut_desktop.export.paper.passages import Said
from halibut_desktop.export.paper.pictures import Likeness, with_code
from halibut_desktop.export.paper.plan import LACKS, Plan, lacking_checks
from halibut_desktop.export.paper.sections import Entry
from halibut_desktop.export.paper.sources import PASSAGE, Item, Sources
from halibut_desktop.export.tables import bare
from halibut_desktop.export.word import Span, Writer
from halibut_desktop.export.word.grids import Grid
from halibut_desktop.export.word.package import Package, refuse_if_open
from halibut_desktop.figures.description import Figure, Listing
from halibut_engine import InputError, Project
from halibut_engine.basics.monitor import Monitor
from halibut_engine.project.figure_changes import Card
from halibut_engine.project.outline import TYPED
from halibut_engine.version import PROGRAM

_SLACK = 14  # points left below a figure, since Word and LibreOffice differ a little
_LARGEST_GAP = 0.27  # of a page, before a figure is split or shrunk to fill it
_SMALLEST_SCALE = 0.75


def grid_digest(rows: Sequence[Sequence[str]]) -> str:
    return tags.digest([list(map(bare, row)) for row in rows])


def tagged_png(sources: Sources, card: Card, png: bytes, **details: Any) -> tuple[bytes, str]:
    """With the code for its alternative text."""
    details |= {"drawn": Likeness.of(png), "checks": sources.recipe(card)}
    code = tags.Tag.of(sources.project, tags.FIGURE, card, "", **details).code
    return with_code(png, code), code


def rendered(
    sources: Sources, card: Card, panels: tuple[int, int | None], share: float, style: FigureStyle
) -> bytes:
    item = sources.item(card)
    if not (isinstance(item.content, Figure) and (own := item.content.panels[slice(*panels)])):
        raise InputError("It now has fewer panels, so this part can be deleted.")
    return drawing.render(replace(item.content, panels=own), style, "png", item.alarm, share)


class _Drawing(NamedTuple):
    """Some of a figure's panels, and the share of their usual height that they keep."""

    card: Card
    first: int
    end: int | None
    share: float


class _Paper:
    def __init__(self, plan: Plan, template: Path | None, style: FigureStyle) -> None:
        project, self.plan = plan.project, plan
        self.sources, self.remarks = Sources(project), list[str]()
        title = plan.outline.title.strip() or project.name
        self.out = Writer(template, title, f"{project.name}  |  {PROGRAM}")
        self.style, self._png = self.out.at_full_width(style), cache(self._rendered)

    def _field(self, role: str, card: Card, said: Said, **details: Any) -> Span:
        return Span(*self.sources.field(role, card, said, **details))

    def _passage(self, card: Card) -> Span:
        said = self.sources.item(card).content
        assert isinstance(said, Said)
        return self._field(tags.PASSAGE, card, said, checks=self.sources.recipe(card))

    def _own_text(self, text: str) -> list[Span]:
        """With a field for each number that it asks for."""
        spans, passed = [], 0
        for match in TYPED.finditer(text):
            try:
                number = Span(*self.sources.number_field(numbers.card_of(match)))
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
            out.about.author = bare(authors)[:255]
        today = date.today()
        out.paragraph(f"Working paper, {today.day} {today:%B %Y}")
        if runs:
            out.paragraph([self._passage(Card(PASSAGE, tuple(sorted(runs)), passages.STATE))])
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

    def _caption(self, card: Card, item: Item, own_caption: str) -> list[Span]:
        caption = self._own_text(own_caption) if own_caption else [Span(item.title)]
        if item.details and not own_caption:
            details = (
                Span(" " * bool(item.title)),
                self._field(tags.CAPTION, card, Said(item.details)),
            )
            caption += [one._replace(is_detail=item.title.endswith(".")) for one in details]
        caption += [Span(" "), self._field(tags.SOURCE, card, self.sources.source(card))]
        return caption

    def _item(self, card: Card, item: Item, own_caption: str) -> None:
        if isinstance(item.content, Said):
            lead = [*self._own_text(own_caption), Span(" ")] if own_caption else []
            self.out.paragraph([*lead, self._passage(card)])
            return
        caption = self._caption(card, item, own_caption)
        if isinstance(item.content, Listing):
            self._table(card, item.content, caption)
        else:
            self._figure(card, item, caption)

    def _table(self, card: Card, listing: Listing, caption: list[Span]) -> None:
        def code(grid: Grid, number: int, count: int) -> str:
            details = {"part": [number, count], "room": round(self.out.width)}
            details |= {"checks": self.sources.recipe(card), "width": grid.width(self.out.width)}
            written = grid_digest(grid.rows)
            return tags.Tag.of(self.sources.project, tags.TABLE, card, written, **details).code

        self.out.table(listing, caption, code=code)

    def _figure_of(self, card: Card) -> Figure:
        figure = self.sources.item(card).content
        assert isinstance(figure, Figure)
        return figure

    def _drawn(self, card: Card, first: int, room: float, around: float) -> _Drawing:
        """As many panels from `first` on as suit this much of a page."""
        figure, alarm = self._figure_of(card), self.sources.item(card).alarm
        rest = replace(figure, panels=figure.panels[first:])
        sizes = (one / drawing.POINTS_PER_MM for one in (room - _SLACK, around))
        part, share = drawing.in_pages(rest, self.style, alarm, *sizes)[0]
        end = first + len(part.panels) if len(part.panels) < len(rest.panels) else None
        return _Drawing(card, first, end, round(share, 3))

    def _rendered(self, one: _Drawing) -> bytes:
        return rendered(self.sources, one.card, (one.first, one.end), one.share, self.style)

    def _height(self, one: _Drawing) -> float:
        return int.from_bytes(self._png(one)[20:24]) * 72 / self.style.dpi

    def _fitted(self, card: Card, first: int, around: float, must: bool) -> _Drawing | None:
        """Flattened, so that it fits on this page. If it `must`, it may also be shrunk or split."""
        pager = self.out.pager
        room, usual = pager.room - around - _SLACK, self._drawn(card, first, pager.height, around)
        if room < 0.15 * pager.height:
            return None
        if self._height(usual) <= room:
            return usual
        tight = self._drawn(card, first, pager.room, around)
        may_split = must and (
            len(self._figure_of(card).panels) > 4 or pager.left > 0.4 * pager.height
        )
        for one in [usual] * must + [tight] * (may_split or tight.end is None):
            if self._height(one) * (_SMALLEST_SCALE if must else 1) <= room + 1:
                return one
        return None

    def fits(self, entry: Entry) -> bool:
        """Whether it would start on this page, if it is a figure."""
        with suppress(InputError):
            if entry.card and isinstance((item := self.sources.item(entry.card)).content, Figure):
                around = self.out.room_around_figure(self._caption(entry.card, item, entry.text))
                return self._fitted(entry.card, 0, around, False) is not None
        return True

    def _figure(self, card: Card, item: Item, caption: list[Span]) -> None:
        pager, around = self.out.pager, self.out.room_around_figure(caption)
        first: int | None = 0
        while first is not None:
            one = self._fitted(card, first, around, False)
            if one is None and pager.left > _LARGEST_GAP * pager.height:
                one = self._fitted(card, first, around, True)
            room = pager.room - around - _SLACK
            if one is None:
                one = self._drawn(card, first, pager.room_on_new_page, around)
                # One that would only just miss this page might fit in another program.
                is_near = self._height(one) < room + 2 * _SLACK
                room = room if is_near else pager.room_on_new_page - around - _SLACK
            details = {"panels": [first, one.end], "share": one.share, "style": astuple(self.style)}
            details["title"] = item.title.removesuffix(".") * item.title.endswith(".")
            png, code = tagged_png(self.sources, card, self._png(one), **details)
            described = f"{item.title or item.details} [{code}]"
            self.out.figure(png, caption, continued=first > 0, room=room, description=described)
            first = one.end

    def body(self, entries: Sequence[Entry], monitor: Monitor) -> None:
        """In a standard section, what follows a figure may go before it, to fill the page."""
        waiting, pager = list(entries), self.out.pager
        while waiting:
            monitor.report(1 - len(waiting) / len(entries), waiting[0].label or "Writing the paper")
            movable = takewhile(lambda one: one.label, waiting[:4])
            has_room = pager.room > 0.12 * pager.height
            fitting = (at for at, one in enumerate(movable) if has_room and self.fits(one))
            self.entry(waiting.pop(next(fitting, 0)))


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
    cards = [numbers.card_of(one) for text in texts for one in TYPED.finditer(text)]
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
    paper.body(entries, monitor)
    for fit in plan.sections.main if sections is None or "diagnostics" in sections else ():
        if preparing.can_be_checked(project, fit) and (lacking := lacking_checks(fit)):
            paper.remarks.append(f"{fit.name} {LACKS}: {lacking}.")
    monitor.report(1, "Saving the paper")
    refuse_if_open(path)
    kept = _keep_their_words(path)
    paper.out.save(path)
    return list(dict.fromkeys(paper.remarks + kept))
