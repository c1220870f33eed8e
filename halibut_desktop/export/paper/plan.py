"""From a project's outline to the list of what its paper holds."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from halibut_desktop.export.options import SECTIONS
from halibut_desktop.export.paper import checks, numbers
from halibut_desktop.export.paper.preparing import is_due, sources_of
from halibut_desktop.export.paper.sections import Entry, Sections, own
from halibut_desktop.export.paper.sources import PASSAGE
from halibut_desktop.figures import cards
from halibut_desktop.figures.diagnostics import diagnostics_page
from halibut_engine import InputError, Project, Result
from halibut_engine.basics.wording import in_words
from halibut_engine.diagnostics import CHECKS
from halibut_engine.project import advising
from halibut_engine.project.figure_changes import RUN, TABLE, Card
from halibut_engine.project.outline import (
    APPENDIX,
    CARD,
    STANDARD,
    SUBHEADING,
    TEXT,
    TYPED,
    USUAL_PARTS,
    Outline,
    Part,
)
from halibut_engine.project.registry import is_management
from halibut_engine.result import ALTERED

LACKS = "has not had these checks"


def usual_runs(project: Project) -> list[str]:
    """The outline's, or else the advice, its assessment, and what has been built on that."""
    if project.paper.runs:
        return [name for name in project.paper.runs if name in project.all_run_names]
    with suppress(InputError):
        basis = advising.basis_of(project)
        fitted = [run for run in project.runs if run.result and not is_management(run.model)]
        if fitted and not basis.assessment.result:
            basis = advising.basis_of(project, fitted[0].name)
        built = [
            run.name
            for run in project.runs
            if run.result
            and not advising.can_advise(project, run)
            and basis.assessment.name in sources_of(project, run.name)
        ]
        return [*(run.name for run in basis.runs), *built]
    return []


def with_sources(project: Project, names: Iterable[str]) -> list[str]:
    """With the assessments that these runs build on, if there is no assessment among them."""
    names = list(names)
    sources = [one for name in names for one in sources_of(project, name)]
    has_fit = any(not is_management(project.home_of([one]).find_run(one).model) for one in names)
    return names if has_fit else list(dict.fromkeys([*sources[:1], *names]))


def quoted_runs(project: Project) -> list[str]:
    """Those of the user's own cards and numbers."""
    outline = project.paper
    texts = outline.abstract, *(part.text for part in outline.parts)
    found = [numbers.card_of(one) for text in texts for one in TYPED.finditer(text)]
    found += [part.card for part in outline.parts if part.card]
    names = dict.fromkeys(name for card in found for name in card.runs)
    return [name for name in names if name in project.all_run_names]


def outline_for(project: Project, names: Sequence[str]) -> Outline:
    """The user's text and cards are of live runs, so an accepted run's paper lacks them."""
    if set(names) & set(project.accepted_names) and not set(names) <= set(project.paper.runs):
        return Outline(authors=project.paper.authors)
    return project.paper


class Plan:
    def __init__(
        self, project: Project, names: Sequence[str], sections: Sequence[str] | None = None
    ) -> None:
        """`sections`, each with all its exhibits, take the place of the outline's parts."""
        self.project, self.outline, self._named = project, outline_for(project, names), sections
        results = (project.result(name) for name in names)
        self.results = [one for one in results if one and one.tables and one.fingerprint != ALTERED]
        self.sections = Sections(project, self.results)
        if sections is not None:
            self.outline = replace(self.outline, parts=USUAL_PARTS, left_out=())

    def offered(self, part: Part) -> list[Entry]:
        """All of a standard section, but for the cards that the user has placed elsewhere."""
        placed = {one.card for one in self.outline.parts if one.card}
        return [one for one in self.sections.standard(part.section) if one.card not in placed]

    def _named_entries(self, keys: Sequence[str]) -> list[Entry]:
        entries = []
        for key, title in SECTIONS.items():
            if key in keys and (found := self.sections.in_full(key)):
                entries += [Entry(title, level=1), *found]
        closing = [*self.sections.provenance()]
        closing += [own(PASSAGE, one, "Warnings") for one in self.results]
        return entries + [Entry("Provenance", level=1), *closing] * bool(closing)

    def entries(self) -> list[Entry]:
        if self._named is not None:
            return self._named_entries(self._named)
        entries: list[Entry] = []
        level, parts = 1, self.outline.parts
        for part, following in zip(parts, [*parts[1:], None], strict=False):
            if part.kind == STANDARD:
                found = [one for one in self.offered(part) if one.card not in self.outline.left_out]
                found = [one for one in found if level == 1 or not one.level]
                if any(not one.level for one in found) or (
                    following and following.kind in (TEXT, CARD)
                ):
                    entries += [Entry(part.text, level=level)] * bool(part.text.strip()) + found
            elif part.kind == TEXT:
                entries += map(Entry, filter(str.strip, part.text.splitlines()))
            elif part.kind == CARD:
                entries.append(Entry(part.text, part.card))
            elif part.text.strip():
                own_level = {APPENDIX: 1, SUBHEADING: 2}.get(part.kind, level)
                entries.append(Entry(part.text, level=own_level))
            level = 2 if part.kind == APPENDIX else level
        return entries


def _section_for(project: Project, card: Card) -> str:
    if card.kind != RUN:
        return "data" if card.kind == TABLE else "comparison"
    result = project.result(card.names[0])
    tables = {
        "catch_options": "advice",
        "proposed_points": "reference",
        "performance": "performance",
    }
    if key := next((key for name, key in tables.items() if result and name in result.tables), ""):
        return key
    checked = cards.pages_of(project, card).get(diagnostics_page.PAGE, ())
    return "checks" if any(one.card == card for one in checked) else "results"


def with_card(project: Project, card: Card) -> tuple[Outline, str]:
    """The outline with this card where a reader would look for it, and that place's heading."""
    outline, heading = project.paper, "the abstract"
    planned = Plan(project, with_sources(project, usual_runs(project)))
    kept = tuple(one for one in outline.left_out if one != card)
    for part in outline.parts:
        heading = heading if part.kind in (TEXT, CARD) else part.text
        offered = planned.offered(part) if part.kind == STANDARD else []
        if card in (part.card, *(one.card for one in offered)):
            return replace(outline, left_out=kept), heading
    key = _section_for(project, card)
    section = next((one for one in outline.parts if one.section == key), None)
    outline = outline.with_part(Part(CARD, card=card), key if section else None)
    return outline, section.text if section else "the last section"


def lacking_checks(result: Result | None) -> str:
    return in_words(CHECKS[key].lower() for key in checks.missing(result))


def state(project: Project) -> str:
    """A sentence on whether the paper can be written as things stand."""
    if not (names := usual_runs(project)):
        return "The paper needs an assessment."
    if due := [
        name for name in dict.fromkeys(names + quoted_runs(project)) if is_due(project, name)
    ]:
        return f"Writing it will first run {in_words(due)}."
    return f"Ready to be written from {in_words(names)}."
