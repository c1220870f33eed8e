"""The result tables of a simulation, whatever its population and rules."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.wording import counted, listed
from halibut_engine.management.performance.scorecard import Scores, columns_of, scorecard
from halibut_engine.management.performance.statistics import Statistic, quantiles
from halibut_engine.population.dynamics import catch_at_age
from halibut_engine.population.state import StockState
from halibut_engine.result import Remarks, Result

_BANDS = {"p2_5": 0.025, "p10": 0.1, "median": 0.5, "p90": 0.9, "p97_5": 0.975}
_BANDS |= {"p5": 0.05, "p95": 0.95}
_TRAJECTORIES, _KOBE_POINTS = 5, 200
INDEX = "index "  # before a survey's name, as a quantity
_SCORES = "scorecard"
Columns = dict[str, Any]


@dataclass(frozen=True)
class Outcome:
    """One procedure under one operating model. Arrays are (years, iterations)."""

    procedure: str
    om: str
    years: range
    series: Mapping[str, Floats]
    short: Flags  # the TAC could not be taken
    at_msy: Mapping[str, float]


def summarise(
    outcome: Outcome, objectives: Mapping[str, list[Statistic]], biomass: str
) -> dict[str, Any]:
    """Only this much is kept of the iterations, which keeps memory and saved projects small."""
    years, names = np.array(outcome.years), list(outcome.series)
    rows = [(objective, one) for objective, own in objectives.items() for one in own]
    performance: Columns = {"objective": [objective for objective, _ in rows]}
    measures = [columns_of(one) for _, one in rows]
    performance |= {column: [one[column] for one in measures] for column in measures[0]}
    bands = np.hstack(
        [quantiles(values, list(_BANDS.values())) for values in outcome.series.values()]
    )
    shown = min(_TRAJECTORIES, outcome.short.shape[1])
    last = {
        name: outcome.series[name][-1, :_KOBE_POINTS] / outcome.at_msy[name]
        for name in (biomass, "fbar")
    }
    tables = {
        "performance": performance,
        "projections": {
            "quantity": np.repeat(names, len(years)),
            "year": np.tile(years, len(names)),
        }
        | dict(zip(_BANDS, bands, strict=True)),
        "trajectories": {
            "iteration": np.repeat(np.arange(shown) + 1, len(years)),
            "year": np.tile(years, shown),
        }
        | {
            name: values[:, :shown].T.ravel()
            for name, values in outcome.series.items()
            if not name.startswith(INDEX)
        },
        "final_status": {"b_ratio": last[biomass], "f_ratio": last["fbar"]},
        "shortfalls": {
            "share_of_years": [outcome.short.mean()],
            "share_of_iterations": [outcome.short.any(axis=0).mean()],
        },
    }
    return {_SCORES: Scores(outcome.procedure, outcome.om, rows)} | {
        name: labelled(columns, procedure=outcome.procedure, om=outcome.om)
        for name, columns in tables.items()
    }


def labelled(columns: Columns, **labels: Any) -> Columns:
    length = len(next(iter(columns.values())))
    return {name: [label] * length for name, label in labels.items()} | columns


def stacked(parts: Iterable[Columns]) -> pd.DataFrame:
    parts = list(parts)
    frame = pd.DataFrame(
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    )
    return frame.astype({"passed": "boolean"}) if "passed" in frame else frame


def gather(
    summaries: list[dict[str, Any]], remarks: Remarks, weights: Mapping[str, float] | None = None
) -> dict[str, pd.DataFrame]:
    """`weights` are those of the reference set; by default all are in it, equally."""
    names = dict.fromkeys(name for summary in summaries for name in summary if name != _SCORES)
    tables = {name: stacked(one[name] for one in summaries if name in one) for name in names}
    tables[_SCORES] = scorecard([one[_SCORES] for one in summaries], weights)
    if weights is not None and not any(weights.values()):
        remarks.warn(
            "No operating model in the reference set has any weight, so there is no pooled score."
        )
    short = (
        tables["shortfalls"]
        .query("share_of_years > 0")
        .sort_values("share_of_iterations", ascending=False)
    )
    if len(short):
        cases = (
            f"{row.procedure} under {row.om} ({row.share_of_iterations:.1%} of iterations)"
            for row in short.itertuples()
        )
        tell = remarks.warn if short["share_of_iterations"].max() >= 0.01 else remarks.note
        tell(
            "The TAC could not be taken in full in some years. This happened to "
            f"{listed(cases, 4)}."
        )
    return tables


def history(state: StockState, om: str) -> Columns:
    summary = state.history.rename(columns={"landings": "catch"})
    columns = ("year", "biomass", "exploitable_biomass", "ssb", "recruitment", "fbar", "catch")
    biology, n_ages = state.biology, len(state.ages)
    caught = catch_at_age(state.numbers, state.f, state.f + biology.natural_mortality)
    found = {name: summary[name] for name in (*columns, "abundance")}
    landed = caught * (
        state.landed.share * state.landed.landing_weights if state.landed else np.nan
    )
    catch = caught * biology.catch_weights
    at_age = {
        "biomass": state.numbers * biology.stock_weights,
        "catch": landed if state.sizes else catch,
    }
    for name, tonnes in at_age.items():
        oldest = tonnes[:, n_ages - 1 :: n_ages].sum(axis=1)
        found[f"plus_{name}_share"] = oldest / tonnes.sum(axis=1).clip(1e-300)
    found |= {"landings": landed.sum(axis=1), "discards": (catch - landed).sum(axis=1).clip(0)}
    return labelled(found, om=om)


def finished(
    model: str,
    tables: dict[str, pd.DataFrame],
    fits: Mapping[str, Result],
    iterations: int,
    seed: int,
    remarks: Remarks,
) -> Result:
    """`fits` are the assessments by operating model. One that has not converged taints it all."""
    for name, fit in {id(fit): (name, fit) for name, fit in reversed(list(fits.items()))}.values():
        for text in fit.warnings if fit.converged else (fit.verdict, *fit.warnings):
            remarks.warn(f"The fit behind {name}: {text}")
    performance = tables["performance"]
    verdict = (
        f"Finished. {counted(performance['procedure'].nunique(), 'procedure')} under "
        f"{counted(len(fits), 'operating model')}, with {counted(iterations, 'iteration')} each."
    )
    if unsettled := [name for name, fit in fits.items() if not fit.converged]:
        verdict = f"Not converged. The assessment behind {listed(unsettled)} has not converged."
    statistics = {
        "iterations": iterations,
        "failed_criteria": int((~performance["passed"].dropna()).sum()),
    }
    return Result(
        model,
        not unsettled,
        verdict,
        statistics,
        tables,
        tuple(remarks.warnings),
        tuple(remarks.notes),
        seed=seed,
    )
