"""Starting a year: its new rows, what they still lack, and the surveys that a run finds late."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.wording import listed, spans
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Cell, Table
from halibut_engine.models.base import SOURCE, Values
from halibut_engine.project.definitions import is_switched_off
from halibut_engine.project.edits import add_next_year
from halibut_engine.project.project import Project, Run
from halibut_engine.result import Remarks

_RECENT = 5  # years, of which a yearly series may have missed one
# What a run may have fixed for one year, and would silently carry into the next.
_DATED = ("last_year", "intermediate_catch", "targets")


class ToDo(NamedTuple):
    text: str
    cell: Cell | None = None  # the first that is empty
    run: str = ""


def _catch(stock: Stock) -> Table:
    """A stock that has no catch at age has its years from its landings."""
    totals = [*stock.of_role(Role.LANDINGS), *stock.of_role(Role.FLEET)]
    return stock.get(Role.CATCH) or (totals[0] if totals else stock[Role.CATCH])


def newest_year(project: Project) -> int:
    return _catch(project.stock).years[-1]


def start_next_year(project: Project) -> Project:
    """Give every table its next year, unless the catch of the last is still empty."""
    filled = _catch(project.stock).years_with_data()
    is_started = bool(filled) and filled[-1] < newest_year(project)
    return project if is_started else add_next_year(project, newest_year(project) + 1)


def _is_yearly(table: Table, year: int) -> bool:
    """Up to this year, or since it began."""
    filled = table.years_with_data()
    before = [one for one in range(year - _RECENT, year) if filled and one >= filled[0]]
    return len(before) > 1 and len(set(before) - set(filled)) <= len(before) // 4


def _lead(project: Project, survey: Table) -> int:
    """1 if its rows run a year ahead of the catch, or did when a run was last accepted."""
    stocks = [one.stock for one in (project, *project.accepted[-1:]) if one.stock.get(survey.key)]
    return int(any(one[survey.key].years[-1] > _catch(one).years[-1] for one in stocks))


def still_to_do(project: Project) -> list[ToDo]:
    """The newest year's empty cells, and the settings that tie a run to the year before."""
    stock, newest, found = project.stock, newest_year(project), list[ToDo]()
    for table in stock.tables:
        year = newest + (table.role is Role.SURVEY and _lead(project, table))
        is_due = table.role is not Role.TAGS and _is_yearly(table, year)
        if is_due and not is_switched_off(table, project.definitions):
            found += _empty(table, year)
    return [*found, *(one for run in project.runs for one in _dated(project, run, newest))]


def _empty(table: Table, year: int) -> Iterator[ToDo]:
    """Ages that were blank the year before too are not missed, and nor are empty length bins."""
    before, now = np.isnan(table.block([year - 1, year]))
    missed = [age for age, is_missed in zip(table.ages, now & ~before, strict=False) if is_missed]
    cell = Cell(table.key, year, missed[0] if missed else None)
    if now.all():
        yield ToDo(f"{table.title}: {year} is empty.", cell)
    elif missed and table.role is not Role.LENGTHS:
        ages = "age" + "s" * (len(missed) > 1)
        yield ToDo(f"{table.title}: {year} lacks {ages} {spans(missed)}.", cell)


def _dated(project: Project, run: Run, newest: int) -> Iterator[ToDo]:
    earlier = [one for frozen in project.accepted[-1:] for one in frozen.runs]
    own = {key: run.settings[key] for key in _DATED if run.settings.get(key) not in (None, [])}
    if own.pop("last_year", None) == newest - 1 and SOURCE not in run.settings:
        text = f"{run.name} ends in {newest - 1} (last_year), so it will not use {newest}."
        yield ToDo(text, run=run.name)
    stale = [key for key in own if any(one.settings.get(key) == own[key] for one in earlier)]
    if stale := stale if earlier else list(own):
        text = f"{run.name}: check {listed(stale)}, which may be last year's."
        yield ToDo(text, run=run.name)


def late_surveys(project: Project, run: Run, values: Values) -> Remarks:
    """Each yearly survey of an assessment that stops one year short.

    One that has skipped years before is only noted, unless a blank row or an accepted run shows
    that its year is awaited.
    """
    prefix = ""
    if SOURCE in values:
        run, prefix = project.find_run(values[SOURCE]), "In the assessment: "
        values = project.values(run)
    surveys = [one for one in project.tables_used(run, values) if one.role is Role.SURVEY]
    fished = _catch(project.stock).years_with_data() if surveys else []
    said = Remarks()
    for survey in surveys if fished else ():
        year = fished[-1] + _lead(project, survey)
        if (run.settings.get("last_year") or year) < year:
            year = values["last_year"]
        filled = survey.years_with_data()
        if filled[-1:] == [year - 1] and _is_yearly(survey, year):
            is_awaited = len(filled) == year - filled[0] or year in survey.years or project.accepted
            (said.warn if is_awaited else said.note)(
                f"{prefix}{survey.title} has no value for {year}, though it was yearly until then. "
                "Fill it in, if there was a survey."
            )
    return said
