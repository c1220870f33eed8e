"""The memory that an evaluation needs at its peak."""

from halibut_engine.basics.memory import Demand
from halibut_engine.basics.threads import thread_count
from halibut_engine.management.mse.setup.operating_model_defaults import age_count
from halibut_engine.management.mse.setup.procedure_settings import refits
from halibut_engine.management.mse.setup.settings import typed
from halibut_engine.models.base import Context, Detail, Values
from halibut_engine.numerics.random_streams import BLOCK

_QUANTITIES, _ADVICE = 12, 6  # the series that the loop records, and a refit adds
_TABLE_ROW = 400  # bytes, for a year of one series in the result
_SCORED = 200  # bytes that the scorecard keeps of an iteration
_SCAN = 7  # values that tuning may try at once


def demand(context: Context, values: Values) -> Demand:
    settings, fit = typed(context.stock, values), context.source(values).values
    years, ages = settings.last_year - fit["last_year"] + 1, age_count(fit)
    surveys, models = len(settings.surveys), len(settings.effects)
    series = _QUANTITIES + surveys
    fits = 1 + sum(
        bool(one.m_at_age or one.lorenzen_m or one.assessment) for one in settings.effects.values()
    )
    futures = years * (4 * ages * (1 + surveys) + 16 * fits + 4 * models)
    futures += fits * 8 * ages * (2 + 3 * surveys)
    drifts = sum(bool(one.q_drift_sd) for one in settings.effects.values())
    is_plain = Detail.MEDIAN_RECRUITS in context.source(values).model.gives
    # Errors that are correlated, or that drift, are copies of the shared ones.
    futures += (drifts + fits * (not is_plain)) * 4 * years * ages * (1 + surveys)

    trials = models * len(settings.rules)
    searched = max(_SCAN * bool(settings.tune), len(settings.grid.points) if settings.grid else 0)
    # Each thread holds a trial's blocks, their joined copy, and the statistics' temporaries.
    simulating = min(thread_count(), max(trials, searched)) * 8 * years * (2 * series + 3)
    if Detail.AT_AGE not in context.source(values).model.gives:  # a thread holds the whole stock
        futures, cells = 0, fit["sexes"] * ages
        simulating += thread_count() * 8 * cells * (len(context.stock.tables) + 10)
    assessed = models * sum(refits(one) for one in settings.rules.values())
    refitted = (assessed and max(assessed, searched)) * (8 * years * (series + _ADVICE + 1) + 1500)
    return Demand(
        settings.iterations,
        futures + simulating + refitted + trials * _SCORED,
        "Iterations (iterations)",
        "choose an earlier Last year (last_year)",
        trials * series * years * _TABLE_ROW + BLOCK * (futures + simulating),
    )
