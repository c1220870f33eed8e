"""The settings of a management strategy evaluation."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.management.assessment import landed_tables
from halibut_engine.management.mse.setup import (
    conditions,
    operating_model_settings,
    procedure_defaults,
    procedure_settings,
    search_settings,
)
from halibut_engine.management.mse.setup.conditions import COMBINED, SLOPE, TARGET
from halibut_engine.management.mse.setup.operating_model_settings import OperatingModelSettings
from halibut_engine.management.mse.setup.procedure_settings import Procedure
from halibut_engine.management.mse.setup.search_settings import (
    GRID,
    OPERATING_MODEL,
    PROCEDURE,
    TUNE,
    Grid,
    Tuning,
)
from halibut_engine.management.performance import objective_settings
from halibut_engine.management.performance.objective_settings import (
    FOR_A_PRESET,
    FOR_DEPLETION,
    FOR_THE_PAPER,
    Objectives,
)
from halibut_engine.management.rules import reference_points
from halibut_engine.models.base import Context, Values, source_setting
from halibut_engine.models.common.conditions import ANY_SURVEY
from halibut_engine.population.totals import BIOMASSES
from halibut_engine.settings.conditions import Condition, when_on
from halibut_engine.settings.declaring import (
    Setting,
    build,
    declared,
    grouped,
    setting,
    survey_prefix,
)
from halibut_engine.settings.kinds import (
    ITERATIONS,
    SEED,
    YEAR,
    Choice,
    Names,
    Number,
    Range,
    Several,
    Span,
    Switch,
)

FIRST_NAMES = {"operating_models": ("Base",), "procedures": ("Combined",)}
_YEARS, _TONNES, _SHARE = Range("2022-2029"), Number(0, 1e10), Number(0, 1)
_FACTOR = Number(0.001, 100)
_LEVEL_RULE = conditions.with_any_rule(COMBINED, TARGET)
_INDEX_RULE = conditions.with_any_rule(COMBINED, TARGET, SLOPE)


@dataclass(frozen=True)
class RuleSurvey:
    use: bool = setting("Use", Switch(), "Whether the rules read this survey.", takes="")
    reference: float | None = setting(
        "Reference level",
        Number(1e-12, 1e15),
        "By default, the index's mean over the reference years.",
        _LEVEL_RULE,
        blank="mean",
    )
    sd: float = setting(
        "Weighting SD",
        Number(1e-4, 10),
        "Surveys are pooled with weights 1/SD².",
        _INDEX_RULE,
        conditions.TWO_SURVEYS,
    )
    conversion: tuple[float, ...] | None = setting(
        "Conversion at age",
        Several(_FACTOR),
        "The old vessel's q over the new one's, for each of the model's ages.",
        blank="none",
    )
    conversion_sd: tuple[float, ...] | None = setting(
        "Conversion SD at age",
        Several(Number(0, 5)),
        "Of the log factor, drawn once for each iteration.",
        when_on("noise"),
        blank="none",
    )
    biomass_conversion: float | None = setting(
        "Biomass conversion", _FACTOR, "Multiplies the new vessel's index.", blank="none"
    )


_HOW_TO_LIST = (
    "Add a name, and its settings appear below. Type over a name to rename it. "
    "Put a name that has a comma in double quotes."
)
_RUN, _START, _POINTS, _TEST, _NEXT = (
    "Simulation",
    "First years",
    "Reference points",
    "Performance",
    "Next year's TAC",
)


@dataclass(frozen=True)
class MseSettings:
    operating_models: tuple[str, ...] = grouped(
        _RUN, "Operating models", Names(family=OPERATING_MODEL), _HOW_TO_LIST
    )
    procedures: tuple[str, ...] = grouped(_RUN, "Procedures", Names(family=PROCEDURE), _HOW_TO_LIST)
    iterations: int = grouped(
        _RUN, "Iterations", ITERATIONS, "For each operating model and procedure."
    )
    seed: int = grouped(
        _RUN, "Seed", SEED, "The same seed gives the same futures.", conditions.RANDOM
    )
    last_year: int = grouped(_RUN, "Last year", YEAR, "Of the projection.")
    uncertainty: bool = grouped(
        _RUN,
        "Draw from the fit's uncertainty",
        Switch(),
        "Each iteration's start numbers, recruitment parameters, q and SDs.",
    )
    noise: bool = grouped(
        _RUN, "Random errors", Switch(), "Without them, average selectivity and biology apply."
    )
    recent_years: int = grouped(
        _RUN,
        "Recent years",
        Number(1, 100, whole=True),
        "Selectivity and biology are drawn from this many of the fit's last years.",
    )
    most_f: float = grouped(
        _RUN, "Largest F", Number(0.001, 10), "A TAC that needs more is not taken in full."
    )
    despite_failures: bool = grouped(
        _RUN,
        "Run despite failed refits",
        Switch(),
        "Otherwise a long run stops if over 10% of the fits in its first iterations fail.",
        conditions.REFITS,
    )

    known_catches: tuple[float, ...] = grouped(
        _START,
        "Known catches",
        Several(_TONNES),
        "One a year, from the fit's last year. The rules set the TAC after them.",
        unit="t",
    )
    assumed_years: Span | None = grouped(
        _START,
        "Assumed in",
        _YEARS,
        "Years whose known catch is only an assumption. The results say so.",
        blank="no year",
    )
    simulate_from: int = grouped(
        _START,
        "Simulate indices from",
        YEAR,
        "Before this year, the rules read the observed ones.",
        ANY_SURVEY,
    )
    effects_from: int = grouped(
        _START,
        "Effects from",
        YEAR,
        "When the operating models' effects begin.",
        conditions.OPEN_EFFECT,
    )
    data_lag: int = grouped(
        _START,
        "Data lag",
        Number(1, 10, whole=True),
        "From the newest index to the year of the TAC.",
        unit="years",
    )
    reference_years: Span = grouped(
        _START,
        "Index reference years",
        _YEARS,
        "They give each survey's reference level.",
        _LEVEL_RULE,
        conditions.REFERENCE_FROM_DATA,
    )

    proxy: str = grouped(
        _POINTS,
        "FMSY proxy",
        Choice(("SPR", "F0.1", "Fmax")),
        "BMSY is the equilibrium biomass at this F.",
    )
    spr: float = grouped(
        _POINTS, "SPR", Number(1, 99), "SSB per recruit, against that with no fishing.", unit="%"
    )
    biomass: str = grouped(
        _POINTS, "B is", Choice(tuple(BIOMASSES)), "The biomass in the performance statistics."
    )

    base_year: int = grouped(
        _TEST, "First year", YEAR, "Statistics run from here to the last year."
    )
    interim_year: int = grouped(
        _TEST, "Interim year", YEAR, "For the short-term risks.", FOR_THE_PAPER
    )
    short_term: int = grouped(
        _TEST,
        "Short term",
        Number(1, 100, whole=True),
        "For catch and its variation.",
        FOR_A_PRESET,
        unit="years",
    )
    medium_term: int = grouped(
        _TEST,
        "Medium term",
        Number(1, 100, whole=True),
        "Counted from the first year.",
        FOR_A_PRESET,
        unit="years",
    )
    near_target: float = grouped(_TEST, "Near BMSY", _SHARE, "As a share of BMSY.", FOR_DEPLETION)
    limit: float = grouped(_TEST, "Limit", _SHARE, "As a share of BMSY.", FOR_THE_PAPER)
    decline: float = grouped(
        _TEST, "Steep decline to", _SHARE, "As a share of the first year's biomass.", FOR_THE_PAPER
    )
    risk_target: float = grouped(
        _TEST, "Risk below BMSY", _SHARE, "The most that passes.", FOR_THE_PAPER
    )
    risk_moderate: float = grouped(
        _TEST, "Moderately low risk", _SHARE, "The most that passes.", FOR_THE_PAPER
    )
    risk_f: float = grouped(
        _TEST, "Low risk of overfishing", _SHARE, "Years with more are counted.", FOR_THE_PAPER
    )
    risk_very_low: float = grouped(
        _TEST, "Very low risk", _SHARE, "The most that passes.", FOR_THE_PAPER
    )
    most_risky_years: int | None = grouped(
        _TEST,
        "Most risky years",
        Number(0, 1000, whole=True),
        "The largest count of years that passes.",
        FOR_THE_PAPER,
        blank="no criterion",
    )
    most_variation: float | None = grouped(
        _TEST,
        "Most catch variation",
        _SHARE,
        "The largest median that passes.",
        FOR_THE_PAPER,
        blank="no criterion",
    )

    advice_year: int = grouped(
        _NEXT,
        "TAC for",
        YEAR,
        "By default, the newest observed index plus the data lag.",
    )
    current_tac: float = grouped(
        _NEXT,
        "TAC the year before",
        _TONNES,
        "By default, the stock's past TAC, or else that year's known catch, or the last.",
        unit="t",
    )
    envelope: float = grouped(
        _NEXT,
        "Envelope",
        Number(50, 99.9),
        "An index outside this share of the simulated ones is exceptional.",
        ANY_SURVEY,
        conditions.RANDOM,
        unit="%",
    )

    aims: Objectives = field(kw_only=True)
    effects: Mapping[str, OperatingModelSettings] = field(default_factory=dict)
    rules: Mapping[str, Procedure] = field(default_factory=dict)
    surveys: Mapping[str, RuleSurvey] = field(default_factory=dict)  # those in use
    defined: Values = field(default_factory=dict)  # the stock's points; None unless they are used
    proxies_taken: Mapping[str, str] = field(default_factory=dict)  # by each procedure, in words
    tune: Tuning | None = None
    grid: Grid | None = None


def definitions_used(values: Values) -> set[str]:
    """Of the stock's reference points and past TACs. The others are left unset."""
    return procedure_defaults.definitions_used(values) | objective_settings.definitions_used(values)


_IS_USED = Condition("if the run uses it", lambda run: run.key in definitions_used(run.values))
OF_THE_STOCK = reference_points.as_settings(group="The stock's definitions", applies=(_IS_USED,))


def describe(context: Context, given: Values) -> list[Setting]:
    known = [source_setting(context, _RUN), *declared(MseSettings)]
    names = {
        one.key: one.read(given.get(one.key)) or FIRST_NAMES[one.key]
        for one in known
        if one.key in FIRST_NAMES
    }
    known += procedure_settings.describe(context, given, names["procedures"])
    known += objective_settings.describe(given)
    known += search_settings.describe(names["procedures"], names["operating_models"])
    for name in names["operating_models"]:
        known += operating_model_settings.describe(name, context.candidates)
    for survey in context.stock.surveys:
        known += declared(RuleSurvey, survey_prefix(survey.name), survey.title)
    return known + OF_THE_STOCK


def _used(stock: Stock, values: Values) -> list[str]:
    return [one.name for one in stock.surveys if values[survey_prefix(one.name) + "use"]]


def typed(stock: Stock, values: Values) -> MseSettings:
    return build(
        MseSettings,
        values,
        aims=objective_settings.typed(values),
        effects={
            n: build(OperatingModelSettings, values, f"om.{n}.") for n in values["operating_models"]
        },
        rules={n: procedure_settings.typed(values, n) for n in values["procedures"]},
        defined={one.key: values[one.key] for one in OF_THE_STOCK},
        surveys={n: build(RuleSurvey, values, survey_prefix(n)) for n in _used(stock, values)},
        tune=build(Tuning, values, TUNE) if values["tune.parameter"] else None,
        grid=build(Grid, values, GRID) if values["grid.first"] else None,
    )


def tables_used(stock: Stock, values: Values) -> list[Table]:
    """Beyond those of the assessment."""
    used = _used(stock, values)
    indices = [one for one in stock.tables if one.role is Role.RULE_INDEX and one.name in used]
    return indices + landed_tables(stock)


def caveats(stock: Stock, values: Values) -> list[str]:
    said = []
    if years := values["assumed_years"]:
        said.append(f"The catches of {years} are assumed, not observed.")
    if parameter := values["tune.parameter"]:
        said.append(
            f"Tuning is on: where the target is met, the value found replaces the setting "
            f"{parameter} of {values['tune.procedure']}."
        )
    return said
