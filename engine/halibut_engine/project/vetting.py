"""What the checks say of a run: of its data beforehand, and of its answer afterwards."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from halibut_engine.basics.arrays import Flags
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.data.checks import ERROR, Finding, check_stock
from halibut_engine.data.checks.catch_parts import fleets_against_catch
from halibut_engine.data.checks.one_table import check_table
from halibut_engine.data.checks.plus_groups import CHANGING, blank_older_ages
from halibut_engine.data.checks.units import against_total, on_other_scales
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Cell, Table
from halibut_engine.models.base import SOURCE, Values
from halibut_engine.models.common.at_age.settings import years_of
from halibut_engine.models.common.settings import FROM_CATCH
from halibut_engine.project.project import Project, Run
from halibut_engine.result import Result
from halibut_engine.settings.declaring import survey_prefix


def _checks(used: Stock) -> list[Finding]:
    """A model that reads no catch at age does not lack it."""
    return [one for one in check_stock(used) if one.check != "no_catch" or used.get(Role.CATCH)]


def refuse_errors(project: Project, run: Run, values: Values) -> None:
    findings = _checks(Stock(tuple(project.tables_used(run, values))))
    if errors := [finding.message for finding in findings if finding.severity == ERROR]:
        raise InputError(" ".join(errors))


def vetted(project: Project, result: Result) -> Result:
    """Serious findings and an implausible answer lead the warnings; routine findings are notes."""
    from halibut_engine.diagnostics.plausibility import doubts_about

    run = project.find_run(result.name)
    values: Values = project.values(run)
    fit, prefix = result, ""
    used, later = project.tables_used(run, values), set()
    if SOURCE in values:
        from halibut_engine.management.assessment import fit_of

        source = project.context(run).source(values)
        fit = fit_of(project.stock, source, UNWATCHED)  # the run has just used it
        values, prefix, later = (
            source.values,
            "In the assessment: ",
            {Role.LANDINGS, Role.RULE_INDEX},
        )
    seen = Stock(tuple(_as_seen(table, values, table.role in later) for table in used))
    findings = [*_of_catch(project.stock, seen, values), *_still_true(Stock(tuple(used)), seen)]
    serious = [one.message for one in findings if one.serious or one.severity == ERROR]
    routine = [f"Data check: {one.problem}" for one in findings if one.message not in serious]
    doubts = doubts_about(fit)
    # A stored assessment has passed these on already, behind a few words of its own.
    rest = [text for text in result.warnings if not text.endswith((*serious, *doubts.warnings))]
    # One copied row matters less than what the fit itself has to say.
    last = [one.message for one in findings if one.serious and one.check == "repeated_row"]
    first = [text for text in serious if text not in last]
    return replace(
        result,
        warnings=(*first, *(prefix + text for text in doubts.warnings), *rest, *last),
        notes=(*(doubts.notes if fit is result else ()), *routine, *result.notes),
    )


def _still_true(used: Stock, seen: Stock) -> Iterator[Finding]:
    """Blanking makes gaps of its own, so a finding must hold both before it and after."""
    whole = {(one.check, one.table): one for one in _checks(used)}
    for one in _checks(seen):
        if one.check == "unit_slip" or (one.check != CHANGING and (one.check, one.table) in whole):
            yield whole[one.check, one.table] if one.check == "gap" else one
    for table in used.tables:  # a run may lie wholly within the years of the other unit
        part = seen[table.key]
        if table.role.units and on_other_scales(table, part) and not _slips(part):
            yield from _slips(table)


def _slips(table: Table) -> list[Finding]:
    return [one for one in check_table(table) if one.check == "unit_slip"]


def _of_catch(stock: Stock, seen: Stock, values: Values) -> Iterator[Finding]:
    """What is wrong with the catch at age, though only cells that the run does not fit show it."""
    if seen.get(Role.CATCH) is None:
        return
    catch, total = stock[Role.CATCH], stock.get(Role.LANDINGS)
    if not values.get("plus_group_varies"):
        yield from blank_older_ages(catch, _in_run(catch, values))
    if not seen.of_role(Role.FLEET_CATCH):
        yield from fleets_against_catch(seen.with_tables(stock.of_role(Role.FLEET_CATCH)))
    if total and seen.get(Role.LANDINGS) is None:
        yield from against_total(seen.with_tables([_as_seen(total, values)]))
    if values.get("total_catch") == FROM_CATCH:
        yield from _left_in_total(stock, values)


def _left_in_total(stock: Stock, values: Values) -> Iterator[Finding]:
    """A year that is left out of the catch at age still gives its sum of products."""
    catch, left_out = stock[Role.CATCH], values["left_out"]
    for one in check_table(catch):
        if (
            one.serious
            and one.year is not None
            and one.year in years_of(values)
            and Cell(catch.key, one.year) in left_out
            and Cell(Role.LANDINGS.value, one.year) not in left_out
        ):
            yield replace(
                one,
                why="Its ages are left out, but the total catch is still summed from them.",
                advice=f"Blank the year, or leave out {Role.LANDINGS.value}:{one.year} too.",
            )


def _as_seen(table: Table, values: Values, with_later_years: bool = False) -> Table:
    """With all that the assessment leaves out blank."""
    seen = np.where(_in_run(table, values, with_later_years), table.values, np.nan)
    stands_in = np.isnan(seen).all() and not table.role.is_observed  # by its nearest year
    return table if stands_in else replace(table, values=seen)


def _in_run(table: Table, values: Values, with_later_years: bool = False) -> Flags:
    years, ages = np.array(table.years), np.array(table.ages)
    used = ~table.mask(values["left_out"])
    used[years < values["first_year"]] = False
    if not with_later_years:
        used[years > values["last_year"]] = False
    if table.ages and "first_age" in values:
        first, last, pools = values["first_age"], values["last_age"], values["plus_group"]
        prefix = survey_prefix(table.name)
        if table.role is Role.SURVEY and (own := values.get(prefix + "ages")):
            pools = values.get(prefix + "plus_group", pools and own.last == last)
            first, last = own.first, ages[-1] if own.last is None else own.last
        used[:, (ages < first) | ((ages > last) & (not pools))] = False
    return used
