"""Refits with the latest years peeled off, and Mohn's rho."""

import pandas as pd

from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import spans
from halibut_engine.diagnostics import Options, peeling
from halibut_engine.diagnostics.quantities import reported
from halibut_engine.diagnostics.refits import Subject, Tables, Variant, series
from halibut_engine.models.common.peels import (
    LAST_CATCH_YEAR,
    LAST_MODEL_YEAR,
    OWN_YEARS,
    PEELS,
    RHO_YEAR,
    SAME_YEARS,
)
from halibut_engine.result import Remarks, Result

_DROPPED = {
    SAME_YEARS: "the same years of every table",
    OWN_YEARS: "each fleet's own last years, as in SAM",
}


def convention(result: Result) -> dict[str, str]:
    """As columns of the table of rho. A model without the settings has the usual one."""
    return {
        "peels_drop": _DROPPED[result.settings.get(PEELS, SAME_YEARS)],
        "rho_year": result.settings.get(RHO_YEAR, LAST_MODEL_YEAR),
    }


def convention_in_words(result: Result) -> str:
    return "Peels drop {peels_drop}, and ρ is taken in each peel's {rho_year}.".format_map(
        convention(result)
    )


def tables(subject: Subject, options: Options, remarks: Remarks, monitor: Monitor) -> Tables:
    """Rho uses the peels that converged."""
    peels, as_sam = peeling.peel_numbers(subject, options), peeling.by_own_years(subject)
    changes = [peeling.peeled(subject, peel, later_recaptures=as_sam) for peel in peels]
    emptied = {peel: peeling.emptied(subject, peel, as_sam) for peel in peels}
    for table in emptied[peels[-1]]:
        gone = spans(peel for peel in peels if table in emptied[peel])
        remarks.note(f"{table.title} has no years left in peel {gone}, and is dropped.")
    if as_sam and "tags" in subject.fit.tables:
        remarks.note(
            "As in SAM, tags are peeled by their year of release, so a peel still knows the later "
            "recaptures of the releases that it keeps."
        )
    refits = subject.refit_all(changes, monitor, "Retrospective")
    failed = {peel: one for peel, one in zip(peels, refits, strict=True) if not one.converged}
    if failed:
        remarks.warn(
            f"Mohn's rho leaves out peel {spans(failed)}, which did not converge. "
            + next(iter(failed.values())).problem
        )
    names = reported(subject.fit)
    found = series(subject.fit, "peel", peels, refits)
    rows = found[found["converged"].astype(bool)]
    if subject.values.get(RHO_YEAR) == LAST_CATCH_YEAR:
        last = {peel: _last_catch(subject, changes[peel - 1]) for peel in set(rows["peel"])}
        rows = rows[rows["year"] <= rows["peel"].map(last)]
    ends = rows.groupby("peel").tail(1).set_index("year")
    bias = ends[names] / subject.summary.loc[ends.index, names] - 1
    rho = pd.DataFrame({"quantity": names, "rho": bias.mean().to_numpy(float)})
    used = spans(set(peels) - set(failed))
    rho = rho.assign(peels=used, **convention(subject.fit))
    selected = [
        own.assign(peel=peel, converged=one.converged)
        for peel, one in zip(peels, refits, strict=True)
        if one.result and len(own := survey_abundance(one.result))
    ]
    by_survey = {"survey_retrospective": pd.concat(selected, ignore_index=True)} if selected else {}
    return {"retrospective": found, "mohns_rho": rho} | by_survey


def survey_abundance(fit: Result) -> pd.DataFrame:
    """The fish that each survey's gear selects as the year starts, if gears have selectivities."""
    if "gear" not in fit.tables.get("selectivity", ()):
        return pd.DataFrame()
    gears = fit.tables["selectivity"].rename(columns={"gear": "survey"})
    surveys = gears[gears["survey"].isin(fit.tables["catchability"]["survey"])]
    cells = surveys.merge(fit.tables["n"], on=["sex", "age"])
    cells = cells.assign(abundance=cells["n"] * cells["selectivity"])
    return cells.groupby(["survey", "year"], as_index=False)["abundance"].sum()


def _last_catch(subject: Subject, peel: Variant) -> int:
    assert peel.stock and peel.values
    return peeling.last_catch_year(subject, peel.stock, peel.values)
