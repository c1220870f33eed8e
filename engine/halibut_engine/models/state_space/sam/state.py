"""The `StockState` of a SAM fit."""

from dataclasses import replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.wording import listed, spans
from halibut_engine.data.stock import Stock
from halibut_engine.models.base import Context, Values
from halibut_engine.models.common.at_age.state import stock_state
from halibut_engine.models.common.at_age.surveys import typical_precision
from halibut_engine.models.state_space.sam import settings as options
from halibut_engine.models.state_space.sam.settings import KeyRow, SamSettings, SamSurvey
from halibut_engine.models.state_space.settings import UNWEIGHTED
from halibut_engine.population.recruitment import Recruitment, Shape
from halibut_engine.population.state import ProcessErrors, StockState, SurveyState
from halibut_engine.result import Result


def unsimulated(stock: Stock, values: Values) -> dict[str, str]:
    found = {}
    for name, own in options.typed(stock, values).surveys.items():
        if own.component:
            found[name] = "is of a spawning component"
        elif own.follows not in (None, options.AS_MEASURED):
            found[name] = f"follows the {own.follows}"
    return found


def sam_state(context: Context, values: Values, fit: Result) -> StockState:
    settings, table = options.typed(context.stock, values), fit.tables["parameters"]
    left_out = unsimulated(context.stock, values)
    state, keys = stock_state(context, values, fit), np.array(values["n_sd_keys"])
    estimates = {
        name: estimate
        for column in ("parameter", "sam_name")
        for name, estimate in zip(table[column], table["estimate"], strict=True)
    }
    sharing = (spans(np.array(state.ages)[keys == key].tolist()) for key in keys)
    sds = [estimates[f"sd_n:{ages.replace(' ', '')}"] for ages in sharing]
    centres = [settings.recruitment_centre, *[settings.survival_centre] * (len(keys) - 1)]
    state = replace(
        state,
        process_sd=np.array([0.0, *sds[1:]]),
        process=ProcessErrors(
            np.broadcast_to(settings.n_heavy_tails or 0.0, len(keys)),
            np.array([options.SHIFTS[centre] for centre in centres]),
        ),
        recruitment=recruitment_of(settings, estimates),
        sd_recruitment=sds[0],
        surveys={
            name: _survey(survey, settings.surveys[name], estimates)
            for name, survey in state.surveys.items()
            if name not in left_out
        },
        assumptions=_assumptions(settings),
    )
    return _with_fleets(state, fit) if values["by_fleet"] else state


def recruitment_of(settings: SamSettings, estimates: Values) -> Recruitment | None:
    if settings.recruitment == options.RANDOM_WALK:
        return None
    if settings.recruitment == options.CONSTANT:
        latest = max(name for name in estimates if str(name).startswith("recruitment:"))
        return Recruitment(Shape.MEAN, estimates[latest])
    if settings.recruitment == options.HOCKEY_STICK:
        most, bend = estimates["recruitment_plateau"], estimates["recruitment_break"]
        return Recruitment(Shape.HOCKEY_STICK, most, bend)
    slope, bend = estimates["recruitment_a"], 1 / estimates["recruitment_b"]
    if settings.recruitment == options.RICKER:
        return Recruitment(Shape.RICKER, slope * bend / np.e, bend)
    return Recruitment(Shape.BEVERTON_HOLT, slope * bend, bend)


def _survey(survey: SurveyState, own: SamSurvey, estimates: Values) -> SurveyState:
    def at_ages(vector: str, keys: KeyRow | None) -> Floats:
        """NaN where there is no such parameter."""
        chosen = np.array(keys or [-1] * len(survey.column))[survey.column]
        found = [estimates.get(f"{vector}.{key}", np.nan) for key in chosen.tolist()]
        return np.where(survey.counted, found, np.nan)

    link, beta = None, at_ages("predVarObs", own.variance_keys)
    if not np.isnan(beta).all():
        link = np.array([np.log(at_ages("logSdLogObs", own.sd_keys)), beta - 1])
    return replace(
        survey,
        power=np.nan_to_num(at_ages("logQpow", own.power_keys), nan=1.0),
        heavy_tails=own.heavy_tails or 0.0,
        variance_link=link if own.weighting in (None, UNWEIGHTED) else None,
    )


def _assumptions(settings: SamSettings) -> dict[str, str]:
    surveys = settings.surveys.items()
    said = typical_precision([n for n, own in surveys if own.weighting not in (None, UNWEIGHTED)])
    if settings.smoothed:
        tables = listed(role.label for role in settings.smoothed.values())
        said["Smoothed biology"] = (
            f"The years that are drawn have the model's smoothed values of {tables}."
        )
    if settings.multipliers:
        said["Catch multipliers"] = "Future catches are true ones: no catch multiplier applies."
    return said


def _with_fleets(state: StockState, fit: Result) -> StockState:
    fleets = {
        name: {
            column: rows[column].to_numpy(float).reshape(state.f.shape)
            for column in ("f", "catch_weights")
        }
        for name, rows in fit.tables["fleet_at_age"].groupby("fleet", sort=False)
    }
    f_by_fleet = {str(name): own["f"] for name, own in fleets.items()}
    # The fleets take the same fish, so F weighs their weights as their catches would.
    weights = np.average(
        [own["catch_weights"] for own in fleets.values()],
        0,
        np.array([*f_by_fleet.values()]) + 1e-300,
    )
    return replace(
        state, f_by_fleet=f_by_fleet, biology=replace(state.biology, catch_weights=weights)
    )
