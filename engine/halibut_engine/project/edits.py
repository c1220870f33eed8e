"""Changes to a project that touch several tables or runs. Each returns a new project."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import quoted
from halibut_engine.data.lengths import gear_and_sex
from halibut_engine.data.roles import TAG_COLUMNS, Measure, Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Cell, Table, table_key
from halibut_engine.models.base import Context, source_keys
from halibut_engine.project import defining, figure_changes
from halibut_engine.project.project import Project, Run
from halibut_engine.project.registry import MODELS
from halibut_engine.project.renaming import FLEET, with_values_renamed
from halibut_engine.settings.declaring import GEAR, SURVEY
from halibut_engine.settings.kinds import Keys, Observations
from halibut_engine.settings.lists import families, names_in, renamed

LEFT_OUT = "left_out"
FIRST_RUN = "SSM"
_FAMILIES = {Role.SURVEY: (SURVEY, GEAR), Role.FLEET: (GEAR,), Role.FLEET_CATCH: (FLEET,)}


def blank_table(role: Role, years: Sequence[int], ages: Sequence[int], name: str = "") -> Table:
    if role is Role.TAGS:
        return Table(role, tuple(years), (), np.full((len(years), len(TAG_COLUMNS)), np.nan))
    ages = () if role.is_series else tuple(ages)
    values = np.full((len(years), len(ages) or 1), np.nan)
    measure = Measure.NUMBERS if ages else Measure.BIOMASS
    return Table(
        role, tuple(years), ages, values, plus=role is not Role.LENGTHS, name=name, measure=measure
    )


def blank_precision(observed: Table) -> Table:
    blank = blank_table(Role.PRECISION, observed.years, observed.ages, observed.key)
    return replace(blank, plus=observed.plus, unit="CV")


def blank_project(name: str, years: range, ages: range, n_surveys: int) -> Project:
    roles = (Role.LANDINGS, Role.CATCH, Role.CATCH_WEIGHTS, Role.MATURITY, Role.NATURAL_MORTALITY)
    tables = [blank_table(role, years, ages) for role in roles]
    tables += [blank_table(Role.SURVEY, years, ages, str(n + 1)) for n in range(n_surveys)]
    return Project(name, Stock(tuple(tables))).with_run(FIRST_RUN)


def add_table(project: Project, table: Table) -> Project:
    return replace(project, stock=Stock((*project.stock.tables, table)))


def replace_table(project: Project, key: str, table: Table | None) -> Project:
    """Change, rename or remove a table. What belongs to a survey or fleet follows it."""
    old, before = project.stock[key], project
    tables = [table if one is old else one for one in project.stock.tables]
    project = replace(project, stock=Stock(tuple(filter(None, tables))))
    if table is not None and table.key == key:
        return project
    if (
        old.role is Role.SURVEY
        and table
        and (index := project.stock.get(table_key(Role.RULE_INDEX, old.name)))
    ):
        project = replace_table(project, index.key, replace(index, name=table.name))
    if precision := project.stock.get(table_key(Role.PRECISION, key)):
        project = replace_table(
            project, precision.key, table and replace(precision, name=table.key)
        )
    weights = project.stock.get(table_key(Role.FLEET_WEIGHTS, old.name))
    if old.role is Role.FLEET_CATCH and weights:
        project = replace_table(project, weights.key, table and replace(weights, name=table.name))
    new_name, runs = table.name if table else None, []
    prefixes = _FAMILIES.get(old.role, ())
    if GEAR in prefixes and table:
        for lengths in project.stock.of_role(Role.LENGTHS):
            if gear_and_sex(lengths)[0] == old.name:
                name = table.name + lengths.name.removeprefix(old.name)
                project = replace_table(project, lengths.key, replace(lengths, name=name))
    if SURVEY in prefixes:
        defined = renamed([], project.definitions, SURVEY, old.name, new_name)
        project = replace(project, definitions=defined)
    for run in project.runs:
        known, settings = [], with_values_renamed(run.settings, old, table)
        with suppress(InputError):  # running it reports what is wrong
            known = before.describe(run)
        for family in prefixes:
            settings = renamed(known, settings, family, old.name, new_name)
        cells = [cell for cell in left_out(run) if cell.table != key]
        if table is not None:
            cells += [cell._replace(table=table.key) for cell in left_out(run) if cell.table == key]
        runs.append(_with_left_out(replace(run, settings=settings), cells))
    if table is not None:
        names = (key, table.key), (old.title, table.title)
        project = replace(
            project,
            figures=figure_changes.after_renaming_table(project.figures, *names),
            paper=project.paper.with_cards(
                lambda card: next(iter(figure_changes.after_renaming_table({card: {}}, *names)))
            ),
        )
    return replace(project, runs=tuple(runs))


def add_next_year(project: Project, year: int | None = None) -> Project:
    """Give every table the year after the last catch. Only biology that never varied is copied."""
    year = year or project.stock[Role.CATCH].years[-1] + 1
    tables = []
    for table in project.stock.tables:
        if table.role is Role.TAGS:  # its rows come as they are recaptured
            tables.append(table)
            continue
        # A survey that ran a year ahead of the catch stays a year ahead, and its precision with it.
        owner = (table.role is Role.PRECISION and project.stock.get(table.name)) or table
        new_year = max(year, table.years[-1] + 1, owner.years[-1] + 1)
        longer = table.reshaped([*table.years, new_year])
        if (
            not (table.role.is_observed or table.role.is_named)
            and (table.values == table.values[-1]).all()
        ):
            longer = replace(longer, values=np.vstack([table.values, table.values[-1]]))
        tables.append(longer)
    return replace(project, stock=Stock(tuple(tables)))


def with_years(table: Table, added: Iterable[int] = (), removed: Iterable[int] = ()) -> Table:
    return table.reshaped(sorted((set(table.years) | set(added)) - set(removed)))


def with_ages(table: Table, first: int, last: int) -> Table:
    """A plus group does not survive a change of the oldest age, since its values would be wrong."""
    if last < first:
        raise InputError(f"{table.title} must keep at least one age.")
    changed = table.reshaped(table.years, range(first, last + 1, table.step))
    is_blank = bool(np.isnan(table.values[:, -1]).all())
    return replace(changed, plus=table.plus and (last == table.ages[-1] or is_blank))


def left_out(run: Run) -> tuple[Cell, ...]:
    try:
        return Observations().read(run.settings.get(LEFT_OUT) or ())
    except ValueError:  # running it reports the bad setting
        return ()


def leave_out(project: Project, run_name: str, cells: Iterable[Cell], out: bool = True) -> Project:
    """Leave observations out of a run, or put them back."""
    run, chosen = project.find_run(run_name), set(cells)
    if out:
        return project.put_run(_with_left_out(run, {*left_out(run), *chosen}))
    kept: set[Cell] = set()
    for cell in left_out(run):
        table = project.stock.get(cell.table)
        if cell._replace(age=None) in chosen or cell in chosen:
            continue
        if cell.age is None and table and any(one[:2] == cell[:2] for one in chosen):
            kept |= {cell._replace(age=age) for age in table.ages} - chosen
        else:
            kept.add(cell)
    return project.put_run(_with_left_out(run, kept))


def _with_left_out(run: Run, cells: Iterable[Cell]) -> Run:
    kind, settings = Observations(), dict(run.settings)
    settings[LEFT_OUT] = kind.store(kind.read(list(cells)))
    if not settings[LEFT_OUT]:
        del settings[LEFT_OUT]
    return replace(run, settings=settings)


def rename_run(project: Project, name: str, new_name: str) -> Project:
    run = project.find_run(name)
    result = run.result and replace(run.result, name=new_name)
    project = project.put_run(replace(run, name=new_name, result=result))
    project = replace(
        project, figures=figure_changes.after_renaming(project.figures, name, new_name)
    )
    for other in project.runs:
        if keys := [key for key in source_keys(other.settings) if other.settings[key] == name]:
            settings = {**other.settings, **dict.fromkeys(keys, new_name)}
            project = project.put_run(replace(other, settings=settings))
    project = replace(project, paper=project.paper.with_run_renamed(name, new_name))
    return project


def duplicate_run(project: Project, name: str, new_name: str) -> Project:
    run = project.find_run(name)
    copy = Run(new_name, run.model, run.settings, run.result and replace(run.result, name=new_name))
    copy = replace(copy, group=run.group)  # its description and notes are of the original
    after = project.runs.index(run) + 1
    figures = figure_changes.copied(project.figures, {name: new_name})
    project = replace(project, figures={**project.figures, **figures})
    return replace(project, runs=(*project.runs[:after], copy, *project.runs[after:]))


def delete_runs(project: Project, names: Sequence[str]) -> Project:
    project = replace(project, figures=figure_changes.without_runs(project.figures, names))
    return replace(project, runs=tuple(run for run in project.runs if run.name not in names))


def follow_definitions(project: Project, names: Iterable[str]) -> Project:
    for name in names:
        run = project.find_run(name)
        released = dict.fromkeys(defining.overriding_keys(project, run))
        project = project.with_run(name, released | defining.anchors(project, run))
    return project


def rename_listed(project: Project, name: str, family: str, old: str, new: str | None) -> Project:
    """Rename one of a run's operating models or procedures, with its settings. None removes it."""
    run = project.find_run(name)
    known = project.describe(run)
    listing, names = families(known)[family], names_in((one.key for one in known), family)
    if new != old and new in (*names, *names_in(run.settings, family)):
        raise InputError(f"{name} already has settings for {quoted(new)}. Choose another name.")
    kept = list(filter(None, (new if one == old else one for one in names)))
    if not kept:
        raise InputError(f"{old} cannot be removed, as it is the only one.")
    settings = renamed(known, run.settings, family, old, new)
    settings[listing.key] = listing.kind.store(listing.read(kept))
    return project.put_run(replace(run, settings=settings))


def has_key_tables(project: Project, run: Run) -> bool:
    with suppress(InputError):
        return any(isinstance(one.kind, Keys) for one in project.describe(run))
    return False


def can_leave_out(run: Run) -> bool:
    model = MODELS.get(run.model)
    return model is not None and any(
        one.key == LEFT_OUT for one in model.describe(Context(Stock()), {})
    )
