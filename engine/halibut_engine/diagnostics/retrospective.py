"""Refits with the latest years peeled off, and Mohn's rho."""

import pandas as pd

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import spans
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Cell, Table
from halibut_engine.diagnostics import FEWEST_YEARS, Options
from halibut_engine.diagnostics.quantities import reported
from halibut_engine.diagnostics.refits import Subject, Tables, Variant, series
from halibut_engine.result import Remarks

_FISHERY = (Role.CATCH, Role.LANDINGS, Role.FLEET)


def tables(subject: Subject, options: Options, remarks: Remarks, monitor: Monitor) -> Tables:
    """Rho uses the peels that converged, each in its own last year."""
    peels = peel_numbers(subject, options)
    changes = [peeled(subject, peel) for peel in peels]
    for survey in subject.surveys:
        if gone := [peel for peel in peels if survey in _emptied(subject, peel)]:
            remarks.note(f"{survey.title} has no years left in peel {spans(gone)}, and is dropped.")
    refits = subject.refit_all(changes, monitor, "Retrospective")
    failed = {peel: one for peel, one in zip(peels, refits, strict=True) if not one.converged}
    if failed:
        remarks.warn(
            f"Mohn's rho leaves out peel {spans(failed)}, which did not converge. "
            + next(iter(failed.values())).problem
        )
    names = reported(subject.fit)
    found = series(subject.fit, "peel", peels, refits)
    ends = found[found["converged"].astype(bool)].groupby("peel").tail(1).set_index("year")
    bias = ends[names] / subject.summary.loc[ends.index, names] - 1
    rho = {"quantity": names, "rho": bias.mean().to_numpy(float)}
    used = spans(set(peels) - set(failed))
    return {"retrospective": found, "mohns_rho": pd.DataFrame(rho).assign(peels=used)}


def peel_numbers(subject: Subject, options: Options) -> range:
    most = len(subject.summary) - FEWEST_YEARS
    if not 0 < options.peels <= most:
        raise InputError(f"The number of peels must be from 1 to {most}, not {options.peels}.")
    return range(1, options.peels + 1)


def peeled(subject: Subject, peel: int) -> Variant:
    """Everything loses the same calendar years, so a survey keeps its lead on the catch.

    Weights and maturity that ended with the catch do so again, or the peel would know too much.
    """
    used, last_year = (
        subject.model.tables_used(subject.stock, subject.values),
        subject.values["last_year"],
    )
    fished = [year for one in used if one.role in _FISHERY for year in one.years_with_data()]
    last_catch, cut = min(last_year, max(fished)), []
    for table in used:
        known = table.years_with_data()
        is_biology = not (table.role.is_observed or table.role.is_named)
        if table.role in _FISHERY or (
            is_biology and known and known[0] <= last_catch - peel and known[-1] == last_catch
        ):
            late = [Cell(table.key, year) for year in table.years if year > last_catch - peel]
            cut.append(table.without(late))
    try:
        change = Variant(subject.model.peeled(subject.values, peel), subject.stock.with_tables(cut))
    except InputError as error:
        return Variant(subject.values, problem=str(error))
    for survey in _emptied(subject, peel):
        change = subject.without(survey, change)
    return change


def _emptied(subject: Subject, peel: int) -> list[Table]:
    first = subject.first_years
    return [survey for survey in subject.surveys if first[survey.key] > subject.end - peel]
