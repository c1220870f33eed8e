"""An evaluation's tables beyond the simulation: history, reference points and next year's TAC."""

import numpy as np
import pandas as pd

from halibut_engine.basics.wording import listed, spans
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.management.mse import steady_state
from halibut_engine.management.mse.closed_loop.procedures import Observed
from halibut_engine.management.mse.explaining import explanation
from halibut_engine.management.mse.explaining.real_stock import RealStock
from halibut_engine.management.mse.setup.conditions import (
    CONSTANT_F,
)
from halibut_engine.management.mse.setup.effects import effects_of
from halibut_engine.management.mse.setup.operating_model import OperatingModel
from halibut_engine.management.mse.setup.procedure_settings import AssessedProcedure, refits
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.management.performance.statistics import quantiles
from halibut_engine.management.performance.tables import (
    INDEX,
    Columns,
    Outcome,
    history,
    labelled,
    stacked,
)
from halibut_engine.models.base import Values
from halibut_engine.result import Remarks


def tables(models: list[OperatingModel], real: RealStock) -> dict[str, pd.DataFrame]:
    found = model_tables(models, real.observed, real.settings)
    return found | explanation.tables(real.settings.rules, real)


def model_tables(
    models: list[OperatingModel], observed: Observed, settings: MseSettings
) -> dict[str, pd.DataFrame]:
    """Those that no procedure changes."""
    pasts, points, curves = [], [], []
    for model in models:
        pasts.append(history(model.conditioning.state, model.name))
        names, multiples = list(model.multiples), np.array(list(model.multiples.values()))
        own = {"reference_point": names, "is_proxy": [name == model.proxy for name in names]}
        steps = np.linspace(0, 4 * model.multiples[model.proxy], 41)
        both = steady_state.at(np.append(multiples, steps), model, observed, settings).items()
        points.append(labelled(own | {key: one[: len(names)] for key, one in both}, om=model.name))
        curves.append(labelled({key: one[len(names) :] for key, one in both}, om=model.name))
    survey, year = np.nonzero(~np.isnan(observed.indices))
    return {
        "reference_points": stacked(points),
        "equilibrium": stacked(curves),
        "history": stacked(pasts),
        "observed_indices": pd.DataFrame(
            {
                "survey": np.array(observed.names, dtype=str)[survey],
                "year": observed.years[0] + year,
                "index": observed.indices[survey, year],
            }
        ),
    }


def envelopes(outcome: Outcome, observed: Observed, settings: MseSettings) -> Columns:
    """Each survey's newest observed index, against what the simulation gave for that year."""
    tail = (1 - settings.envelope / 100) / 2
    names, years, rows = [], [], []
    for name, values in zip(observed.names, observed.indices, strict=True):
        newest = [year for year in outcome.years if values[year - observed.years[0]] >= 0][-1:]
        for year in newest:
            simulated, value = (
                outcome.series[INDEX + name][year - outcome.years[0]],
                values[year - observed.years[0]],
            )
            names.append(name)
            years.append(year)
            rows.append(
                [value, *quantiles(simulated, [tail, 0.5, 1 - tail]), (simulated < value).mean()]
            )
    index, low, middle, high, rank = np.reshape(rows, (-1, 5)).T
    columns = {
        "survey": np.array(names, dtype=str),
        "year": np.array(years, dtype=np.int64),
        "index": index,
    }
    columns |= {"envelope_from": low, "median": middle, "envelope_to": high, "share_below": rank}
    return labelled(
        columns | {"exceptional": (index < low) | (index > high)},
        procedure=outcome.procedure,
        om=outcome.om,
    )


def flag_later_catches(
    stock: Stock, first_year: int, settings: MseSettings, remarks: Remarks
) -> None:
    """Totals that the project records for years in which the procedures already set the TAC."""
    table, first_tac = stock.get(Role.LANDINGS), first_year + len(settings.known_catches)
    if table and (years := [year for year in table.years_with_data() if year >= first_tac]):
        remarks.warn(
            f"The table {table.title} has values for {spans(years)}, but the procedures set the "
            f"TAC from {first_tac}. To take them as caught, add them to known_catches."
        )


def explain_constant_f(model: OperatingModel, settings: MseSettings, remarks: Remarks) -> None:
    is_constant = any(rule.rule == CONSTANT_F for rule in settings.rules.values())
    if is_constant and model.conditioning.state.ranges.fbar_by_numbers:
        remarks.note(
            "A constant F holds the plain mean of F at age. The mean F reported is weighted by "
            "numbers, so it moves with the age structure, and can pass FMSY even at the proxy."
        )


def explain_short_cuts(values: Values, settings: MseSettings, remarks: Remarks) -> None:
    blind = [
        name
        for name, rule in settings.rules.items()
        if isinstance(rule, AssessedProcedure) and not refits(rule)
    ]
    unseen = [om for om in settings.effects if any(e.needs_surveys for e in effects_of(values, om))]
    if blind and unseen:
        remarks.note(
            f"A short-cut assessment reads no survey, so what happens to the surveys in "
            f"{listed(unseen)} does not reach {listed(blind)}. To test that, refit the assessment "
            "(assessed_by), or give it a bias (error_bias)."
        )


def flag_exceptional(table: pd.DataFrame, settings: MseSettings, remarks: Remarks) -> None:
    is_first = (table["procedure"] == settings.procedures[0]) & (
        table["om"] == settings.operating_models[0]
    )
    outside = table[is_first & table["exceptional"]]
    if len(outside) and settings.noise:
        places = listed(f"{row.survey} in {row.year}" for row in outside.itertuples())
        remarks.warn(
            f"An observed index is outside the {settings.envelope:g}% envelope of "
            f"{settings.operating_models[0]}: {places}. Consider whether circumstances "
            "are exceptional."
        )
