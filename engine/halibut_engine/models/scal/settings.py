"""The settings of the catch-at-length model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from halibut_engine.data.lengths import gear_and_sex
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Cell, Table
from halibut_engine.models.base import Values
from halibut_engine.models.common.settings import Sampling, like, max_iterations
from halibut_engine.models.scal import conditions
from halibut_engine.population.lengths import RETENTIONS
from halibut_engine.settings.conditions import Condition, when_given, when_on
from halibut_engine.settings.declaring import (
    GEAR,
    Setting,
    build,
    declared,
    grouped,
    setting,
    survey_prefix,
)
from halibut_engine.settings.kinds import (
    YEAR,
    Choice,
    Estimable,
    FromYear,
    Guess,
    Number,
    Observations,
    Several,
    Switch,
)

EXACT, ONE_STEP = SOLVERS = ("exact", "one step")
LENGTH = Number(1e-6, 10_000)
_HOW = 'A number fixes it; or write "estimate START", or "prior MEDIAN SD" with the SD of its log.'
_WEIGHT, _DEVIATIONS = Number(0, 1000), Several(Number(-20, 20))
_NEEDED, _AS_FEMALES = "needed", "as females"
_SAMPLED = when_on("posterior")


def _parameter(
    label: str,
    number: Number,
    help: str,
    *applies: Condition,
    needs_start: bool = True,
    **details: str,
) -> Any:
    return setting(label, Estimable(number, needs_start), f"{help} {_HOW}", *applies, **details)


@dataclass(frozen=True)
class Gear:
    use: bool = setting("Use", Switch(), "Whether this run has the gear.")
    l50: Guess = _parameter("L50", LENGTH, "Where selectivity has risen to a half.", unit="cm")
    width: Guess = _parameter("L50 to L95", LENGTH, "How far on it reaches 95%.", unit="cm")
    dome_l95: Guess | None = _parameter(
        "Descending L95", LENGTH, "Where a dome has fallen to 95%.", unit="cm", blank="no dome"
    )
    dome_width: Guess | None = _parameter(
        "Descending L95 to L50",
        LENGTH,
        "How far on it has fallen to a half.",
        when_given("dome_l95"),
        unit="cm",
        blank="no dome",
    )
    length_weight: float = setting(
        "Weight of its lengths",
        _WEIGHT,
        "0.5 is a plain likelihood; 0 does not fit them.",
        conditions.HAS_LENGTHS,
    )
    legal_only: bool = setting(
        "Sexed samples are legal fish",
        Switch(),
        "They then hold no fish under the size limit.",
        conditions.HAS_SEXED_LENGTHS,
        conditions.SIZE_LIMIT,
    )
    discard_mortality: float = setting(
        "Discard mortality",
        Number(0, 5),
        "Multiplies F for the fish that are released.",
        conditions.RELEASES_FISH,
    )
    f_init: Guess = _parameter(
        "F before the first year", Number(1e-9, 5), "It shapes the first year's ages."
    )
    f: tuple[float, ...] | None = setting(
        "Given F",
        Several(Number(0, 10)),
        "One for each year, to replay another program's run.",
        blank="from landings",
    )
    index_weight: float = setting("Weight of its index", _WEIGHT, "0.5 is a plain likelihood.")
    q: Guess = _parameter(
        "q", Number(1e-30, 1e30), "The index for each fish, or for each tonne.", needs_start=False
    )


_ONLY = {
    "discard_mortality": Role.FLEET,
    "f_init": Role.FLEET,
    "f": Role.FLEET,
    "index_weight": Role.SURVEY,
    "q": Role.SURVEY,
}
_STOCK, _GROWTH, _FISHERY, _FIT, _POSTERIOR = (
    "Stock",
    "Growth and maturity",
    "Fishery",
    "Fitting",
    "Posterior",
)


@dataclass(frozen=True)
class ScalSettings:
    first_year: int = grouped(_STOCK, "First year", YEAR, "Earlier data are not used.")
    last_year: int = grouped(_STOCK, "Last year", YEAR, "Later data are not used.")
    last_age: int = grouped(
        _STOCK, "Plus group", Number(3, 199, whole=True), "Ages run from 1 to this."
    )
    sexes: int = grouped(
        _STOCK,
        "Sexes",
        Number(1, 2, whole=True),
        "With one, the female values serve for all fish, and SSB counts them all.",
    )
    m: Guess = _parameter(
        "M", Number(1e-3, 5), "Natural mortality.", group=_STOCK, unit="per year", blank=_NEEDED
    )
    m_male: Guess | None = _parameter(
        "M of males",
        Number(1e-3, 5),
        "If it differs.",
        conditions.TWO_SEXES,
        group=_STOCK,
        unit="per year",
        blank=_AS_FEMALES,
    )
    recruitment: Guess = _parameter(
        "Median recruitment",
        Number(1e-6, 1e12),
        "At age 1.",
        needs_start=False,
        group=_STOCK,
        unit="thousands",
    )
    sd_recruitment: float = grouped(
        _STOCK, "Recruitment SD", Number(0.001, 5), "Of the prior on each log deviation."
    )
    initial_deviations: tuple[float, ...] | None = grouped(
        _STOCK,
        "First year's deviations",
        _DEVIATIONS,
        "To fix them, give one for each age, or one for all.",
        blank="estimated",
    )
    recruit_deviations: tuple[float, ...] | None = grouped(
        _STOCK,
        "Recruit deviations",
        _DEVIATIONS,
        "To fix them, give one for each later year, or one for all.",
        blank="estimated",
    )
    steepness: float = grouped(
        _STOCK,
        "Steepness for MSY",
        Number(0.21, 1),
        "For the yield curve only. At 1, recruitment is constant.",
    )

    linf: float = grouped(
        _GROWTH, "L∞", LENGTH, "Von Bertalanffy's, for females.", unit="cm", blank=_NEEDED
    )
    k: float = grouped(
        _GROWTH,
        "k",
        Number(1e-3, 10),
        "Von Bertalanffy's, for females.",
        unit="per year",
        blank=_NEEDED,
    )
    t0: float = grouped(_GROWTH, "t0", Number(-50, 0.999), "The age at length zero.")
    cv: float = grouped(
        _GROWTH, "CV of length at age", Number(0.01, 1), "It spreads each age over the length bins."
    )
    linf_male: float | None = grouped(
        _GROWTH,
        "L∞ of males",
        LENGTH,
        "If it differs.",
        conditions.TWO_SEXES,
        unit="cm",
        blank=_AS_FEMALES,
    )
    k_male: float | None = grouped(
        _GROWTH,
        "k of males",
        Number(1e-3, 10),
        "If it differs.",
        conditions.TWO_SEXES,
        unit="per year",
        blank=_AS_FEMALES,
    )
    t0_male: float | None = grouped(
        _GROWTH,
        "t0 of males",
        Number(-50, 0.999),
        "If it differs.",
        conditions.TWO_SEXES,
        blank=_AS_FEMALES,
    )
    cv_male: float | None = grouped(
        _GROWTH,
        "CV of males",
        Number(0.01, 1),
        "If it differs.",
        conditions.TWO_SEXES,
        blank=_AS_FEMALES,
    )
    weight_a: float = grouped(
        _GROWTH,
        "Weight a",
        Number(1e-12, 100),
        "Grams are a times cm to the power b.",
        blank=_NEEDED,
    )
    weight_b: float = grouped(
        _GROWTH, "Weight b", Number(1, 5), "Grams are a times cm to the power b.", blank=_NEEDED
    )
    maturity_a50: float = grouped(
        _GROWTH, "Age at 50% maturity", Number(0, 200), "Of females.", blank=_NEEDED
    )
    maturity_a95: float = grouped(
        _GROWTH, "Age at 95% maturity", Number(0, 200), "Of females.", blank=_NEEDED
    )

    size_limits: tuple[tuple[int, float], ...] = grouped(
        _FISHERY,
        "Size limits",
        Several(FromYear(Number(0, 10_000))),
        "Each from its year on, as in 1988:81, 2005:85.",
        conditions.LIMIT_WITHIN_YEARS,
        unit="cm",
    )
    retention: str = grouped(
        _FISHERY,
        "Retention at",
        Choice(RETENTIONS),
        "At mean length an age is all kept or all released; over the spread, a share of "
        "it is kept.",
        conditions.SIZE_LIMIT,
    )
    solver: str = grouped(
        _FISHERY,
        "Catch equation",
        Choice(SOLVERS),
        "One Newton step is what the original program took. It removes too little when F is high.",
        conditions.SOLVES_F,
    )

    length_bins: tuple[float, ...] = grouped(
        _FIT,
        "Length bins",
        Several(Number(0.1, 10_000)),
        "The first, the last and the step.",
        unit="cm",
    )
    pool_tails: bool = grouped(
        _FIT,
        "Pool the tails",
        Switch(),
        "Predictions beyond a sample's ends are added to its end bins.",
        conditions.FITS_LENGTHS,
    )
    length_constant: float = grouped(
        _FIT,
        "Added to proportions",
        Number(0, 1),
        "Before their logs are taken.",
        conditions.FITS_LENGTHS,
    )
    left_out: tuple[Cell, ...] = grouped(
        _FIT,
        "Left out",
        Observations(),
        "As TABLE:YEAR or TABLE:YEAR:LENGTH. Landings cannot be left out.",
    )
    max_iterations: int = max_iterations()

    posterior: bool = grouped(
        _POSTERIOR, "Sample the posterior", Switch(), "By the No-U-Turn sampler, after the fit."
    )
    iterations: int = like(Sampling, "iterations", _SAMPLED, group=_POSTERIOR)
    chains: int = like(Sampling, "chains", _SAMPLED, group=_POSTERIOR)
    seed: int = like(Sampling, "seed", _SAMPLED, group=_POSTERIOR)
    sd_landings: float = grouped(
        _POSTERIOR,
        "SD of log landings",
        Number(0.002, 0.5),
        "The sampler allows each year's total this error.",
        _SAMPLED,
    )

    fleets: Mapping[str, Gear] = field(default_factory=dict)  # those in use
    surveys: Mapping[str, Gear] = field(default_factory=dict)


BIOLOGY = ("m", "m_male", *(one.key for one in declared(ScalSettings) if one.group == _GROWTH))


def gear_prefix(name: str) -> str:
    return f"{GEAR}{name}."


def gear_tables(stock: Stock) -> list[Table]:
    """Fleets, then surveys without ages."""
    return stock.of_role(Role.FLEET) + [survey for survey in stock.surveys if not survey.ages]


def describe(stock: Stock) -> list[Setting]:
    known = declared(ScalSettings)
    for table in gear_tables(stock):
        own = declared(Gear, gear_prefix(table.name), table.title)
        if table.role is Role.SURVEY:
            own[0] = replace(own[0], takes=survey_prefix(table.name) + "use")
        known += [
            one for one in own if _ONLY.get(one.key.rpartition(".")[2], table.role) is table.role
        ]
    return known


def _in_use(stock: Stock, values: Values) -> list[Table]:
    return [table for table in gear_tables(stock) if values[gear_prefix(table.name) + "use"]]


def typed(stock: Stock, values: Values) -> ScalSettings:
    def gears(role: Role) -> dict[str, Gear]:
        names = [table.name for table in _in_use(stock, values) if table.role is role]
        return {name: build(Gear, values, gear_prefix(name)) for name in names}

    return build(ScalSettings, values, fleets=gears(Role.FLEET), surveys=gears(Role.SURVEY))


def tables_used(stock: Stock, values: Values) -> list[Table]:
    gears = _in_use(stock, values)
    names = [table.name for table in gears]
    return gears + [
        table for table in stock.of_role(Role.LENGTHS) if gear_and_sex(table)[0] in names
    ]
