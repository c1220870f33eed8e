"""Any card by its address, with the user's changes. The screen, exports and papers all ask here."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from halibut_desktop.figures import data_figures
from halibut_desktop.figures.changing import changed
from halibut_desktop.figures.description import Content, Exhibit, Figure
from halibut_desktop.figures.diagnostics import comparison
from halibut_desktop.figures.management import history
from halibut_desktop.figures.management.accepted_pages import accepted_pages
from halibut_desktop.figures.management.management_pages import others_in
from halibut_desktop.figures.models import estimates
from halibut_desktop.figures.models.observations import table_colour
from halibut_desktop.figures.pages import pages
from halibut_desktop.figures.reading import how_to_read
from halibut_desktop.figures.reference_lines import on_pages
from halibut_engine import InputError, Project, Result
from halibut_engine.basics.wording import listed, quoted, suggestion
from halibut_engine.project import advising
from halibut_engine.project.figure_changes import (
    CHOICE,
    COMPARISON,
    HISTORY,
    RUN,
    TABLE,
    Card,
    Changes,
)
from halibut_engine.project.standing import biomass_column
from halibut_engine.result import ALTERED

Pages = dict[str, list[Exhibit]]


def result_pages(project: Project, result: Result, ghost: Result | None = None) -> Pages:
    """`ghost` is the fit before the last edit."""
    home = project.home_of([result.name])
    found = on_pages(pages(result, home.stock, ghost, others_in(project, result)), home, result)
    return _addressed(found, home, Card.of_runs(result.name))


def standard(project: Project, result: Result) -> Exhibit:
    """An assessment's four standard panels. They have an address, but are not on its page."""
    home = project.home_of([result.name])
    figure = partial(estimates.standard, result, biomass_column(home, result))
    found = on_pages({"": [Exhibit(estimates.STANDARD, figure)]}, home, result)
    return _addressed(found, home, Card.of_runs(result.name))[""][0]


def comparison_pages(project: Project, results: Sequence[Result]) -> Pages:
    found = _by_kind(comparison.exhibits(results, project))
    found |= comparison.further_pages(results, project)
    return _addressed(found, project, Card.of_runs(one.name for one in results))


def history_pages(project: Project, live: Sequence[Result]) -> Pages:
    return _addressed(_by_kind(history.exhibits(project, live)), project, Card(HISTORY))


def table_pages(project: Project, key: str) -> Pages:
    table = project.stock.get(key)
    found = data_figures.exhibits(table, table_colour(project.stock, key)) if table else []
    return _addressed({"Data": found}, project, Card(TABLE, (key,)))


def pages_of(project: Project, card: Card, results: Iterable[Result] = ()) -> Pages:
    """All that is on a card's page; nothing if one of its runs has gone or has no result.

    `results` stand in for the stored ones of the same names.
    """
    given = {one.name: one for one in results}
    if card.kind == TABLE:
        return table_pages(project, card.names[0])
    names = [name for name in project.all_run_names if name in card.names]
    if card.kind == HISTORY:
        with suppress(InputError):
            names = names or [advising.basis_of(project).assessment.name]
    own = [one for name in names if (one := given.get(name) or project.result(name))]
    if card.kind == HISTORY:
        return history_pages(project, own)
    if card.kind == RUN and names and (home := project.home_of(names)).accepted_on:
        return _addressed(accepted_pages(home, home.find_run(names[0])), home, card)
    if len(own) < max(1, len(card.names)):
        return {}
    if card.kind == COMPARISON:
        return comparison_pages(project, own)
    return result_pages(project, own[0])


def find(project: Project, card: Card, results: Iterable[Result] = ()) -> Exhibit:
    """Its `build` gives it as the user has changed it. If it has gone, InputError says why."""
    results = list(results)
    found = [one for own in pages_of(project, card, results).values() for one in own]
    if found and (card.kind, card.title) == (RUN, estimates.STANDARD):
        fit = next((one for one in results if one.name in card.names), project.result(*card.names))
        if fit and "summary" in fit.tables and fit.fingerprint != ALTERED:
            return standard(project, fit)
    for exhibit in found:
        if card.title in (exhibit.title, exhibit.alias or None):
            return exhibit
    subject = listed(card.names, 30) or "The history"
    if not found:
        is_known = card.kind != TABLE and set(card.names) <= set(project.all_run_names)
        raise InputError(f"{subject}: " + ("no result yet." if is_known else "not in the project."))
    hint = suggestion(card.title, [one.title for one in found])
    raise InputError(f"{subject}: no figure or table is titled {quoted(card.title)}.{hint}")


def chosen(exhibit: Exhibit, changes: Changes) -> dict[str, str | tuple[str, ...]]:
    """The value of each of its choices. Options that have gone are passed over."""
    return {one.key: one.taken(changes.get(f"{CHOICE}.{one.key}", ())) for one in exhibit.choices}


def unchanged(exhibit: Exhibit, changes: Changes) -> Content:
    """With its choices made, but otherwise as the program draws it."""
    return (exhibit.original or exhibit.build)(**chosen(exhibit, changes))


def _built(exhibit: Exhibit, changes: Changes) -> Content:
    content = unchanged(exhibit, changes)
    return changed(content, changes) if isinstance(content, Figure) else content


def with_changes(exhibit: Exhibit, changes: Changes) -> Exhibit:
    """These in place of those that it has."""
    exhibit = replace(exhibit, original=exhibit.original or exhibit.build, changes=changes)
    return replace(exhibit, build=partial(_built, exhibit, changes))


def _addressed(found: Mapping[str, list[Exhibit]], project: Project, page: Card) -> Pages:
    def addressed(name: str, exhibit: Exhibit) -> Exhibit:
        card = page.titled(exhibit.title)
        how = exhibit.how or how_to_read(name, exhibit.title)
        changes = project.figures.get(card, {})
        looks = {key: one for key, one in changes.items() if key != "title"}
        parts = [with_changes(one, looks) for one in exhibit.parts] if looks else exhibit.parts
        return with_changes(replace(exhibit, card=card, how=how, parts=parts), changes)

    return {name: [addressed(name, one) for one in own] for name, own in found.items() if own}


def _by_kind(exhibits: list[Exhibit]) -> Pages:
    return {
        "Trends": [one for one in exhibits if not one.is_table],
        "Tables": [one for one in exhibits if one.is_table],
    }
