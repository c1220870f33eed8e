"""The settings of SAM's model. Each row of a key table has a key for each of the model's ages."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table, table_key
from halibut_engine.models.common import conditions
from halibut_engine.models.common.settings import FITTING, SurveyAges, tables_used
from halibut_engine.models.state_space.sam.kinds import (
    CellsWithKey,
    Held,
    HeldParameter,
    KeyedCells,
)
from halibut_engine.models.state_space.settings import (
    AR1,
    EQUAL,
    INDEPENDENT,
    SEVERAL_AGES,
    UNSTRUCTURED,
    StateSpaceSettings,
    precisions_used,
    weighting,
)
from halibut_engine.settings.conditions import Condition, Scope, when, when_on
from halibut_engine.settings.declaring import (
    Setting,
    build,
    declared,
    grouped,
    owner,
    setting,
    survey_prefix,
)
from halibut_engine.settings.kinds import YEAR, Choice, Keys, Kind, Number, Several, Switch

PARALLEL = "parallel"
F_CORRELATIONS = (INDEPENDENT, EQUAL, AR1, PARALLEL)
RANDOM_WALK, RICKER, BEVERTON_HOLT, CONSTANT, HOCKEY_STICK = RECRUITMENTS = (
    "random walk",
    "Ricker",
    "Beverton-Holt",
    "constant",
    "hockey stick",
)
MEDIAN, MEAN, MODE = CENTRES = ("median", "mean", "mode")
SHIFTS = {MEDIAN: 0.0, MEAN: -0.5, MODE: 1.0}  # of log N, in variances
KNOWN, PROCESS, WITH_PLUS_GROUP = TREATMENTS = ("known", "process", "process with plus group")
AS_MEASURED, CATCH_INDEX, FISHABLE, TOTAL_CATCH, TOTAL_LANDINGS, MEAN_F = FOLLOWS = (
    "what its table measures",
    "catch",
    "fishable biomass",
    "total catch",
    "total landings",
    "mean F",
)
# The tables that can be processes, by the stem of their settings' keys.
SMOOTHED = {
    "stock_weights": Role.STOCK_WEIGHTS,
    "catch_weights": Role.CATCH_WEIGHTS,
    "maturity": Role.MATURITY,
    "mortality": Role.NATURAL_MORTALITY,
}
CATCH, FLEET = "catch.", "fleet."  # prefixes of keys
CATCHABILITY, OBSERVATION_SDS, MULTIPLIERS = "Catchability", "Observation SDs", "Catch multipliers"
KEY_TABLES, _PROCESSES, _BIOLOGY = "Key tables", "Processes", "Biology as processes"
_OBSERVATIONS = "Observations"
_SHARE = Number(0, 1)
KeyRow = tuple[int, ...]


def _lacks_a_q_key(run: Scope) -> bool:
    pairs = zip(run["q_keys"], run["sd_keys"], strict=True)
    return run.prefix + "q_keys" not in run.given or any(q < 0 <= sd for q, sd in pairs)


_AGE_WITHOUT_Q = Condition("if an age has an SD key but a q key of -1", _lacks_a_q_key)
_TWO_F_STATES = Condition(
    "if two ages or more have their own F", lambda run: len(set(run["f_keys"]) - {-1}) > 1
)
_MULTIPLIES_A_YEAR = Condition(
    "to years that the run fits",
    lambda run: (
        not run["multiplier_years"] or set(run["multiplier_years"]) & set(conditions.years(run))
    ),
    hides=False,
)
YEAR_IS_FITTED = Condition(
    _MULTIPLIES_A_YEAR.words, lambda run: int(owner(run.key)) in conditions.years(run)
)


_ONE_FLEET = Condition("if by_fleet is no", lambda run: not run["by_fleet"])
_BY_FLEET = when_on("by_fleet")
_HAS_Q = Condition(
    "to an index, and not to a total",
    lambda run: run["follows"] not in (TOTAL_CATCH, TOTAL_LANDINGS),
)


def _f_correlation(*applies: Condition, group: str = "") -> Any:
    about = (
        "Of the yearly steps of log F: none, the same between all ages, falling with distance, or "
        "0.99 (corFlag)."
    )
    return setting(
        "F correlation", Choice(F_CORRELATIONS), about, *applies, _TWO_F_STATES, group=group
    )


def _treatment(label: str, option: str, *applies: Condition) -> Any:
    about = (
        "As a process, the table is a noisy record of values that vary smoothly along ages and "
        f"cohorts, and may have gaps. The plus group can have a smoothness of its own ({option})."
    )
    return grouped(_BIOLOGY, label, Choice(TREATMENTS), about, *applies, neutral=KNOWN)


def _process_keys(stem: str, what: str, option: str) -> Any:
    label, is_process = SMOOTHED[stem].label, when(f"{stem}_model", PROCESS, WITH_PLUS_GROUP)
    kind, about = Keys(f"{label} as a process", what), f"Equal keys share one ({option})."
    return grouped(KEY_TABLES, f"{label}: {what.lower()} keys", kind, about, is_process)


def _centre(label: str) -> Any:
    about = (
        "Median is usual. Mean lowers the expected log by half its variance, as a bias correction. "
        "Mode raises it by the variance (logNMeanAssumption)."
    )
    return grouped(_PROCESSES, label, Choice(CENTRES), about, neutral=MEDIAN)


@dataclass(frozen=True)
class Errors:
    """Of the catch at age, a fleet's, or a survey."""

    correlation: str | None = setting(
        "Correlation between ages",
        Choice((INDEPENDENT, AR1, UNSTRUCTURED)),
        "In one year. AR1: neighbouring ages are the most alike. Unstructured: each pair of ages "
        "has its own correlation (obsCorStruct).",
        SEVERAL_AGES,
        neutral=INDEPENDENT,
    )
    correlation_keys: KeyRow | None = setting(
        "Correlation keys",
        Keys("Correlations with the next age"),
        "Equal keys share the correlation of an age with the next (keyCorObs).",
        when("correlation", AR1),
    )
    weighting: str | None = weighting()
    variance_keys: KeyRow | None = setting(
        "Mean-variance link keys",
        Keys("Variance that follows the prediction"),
        "At an age with a key, the variance is a power of the predicted value, so that small "
        "values can be less precise. Equal keys share the power (predVarObsLink).",
        blank="none",
    )
    heavy_tails: float | None = setting(
        "Share of heavy-tailed errors",
        _SHARE,
        "This share of the errors follows a t with 3 degrees of freedom, so that an outlier pulls "
        "the fit less (fracMixObs).",
        blank="none",
    )


@dataclass(frozen=True)
class _Keyed(SurveyAges):
    follows: str | None = setting(
        "The index follows",
        Choice(FOLLOWS),
        "What the index is proportional to. Fishable biomass is at mid-year, weighted by each "
        "age's share of F. A total has no q, and takes its variance from the catch at age "
        "(keyBiomassTreat).",
        neutral=AS_MEASURED,
    )
    component: bool | None = setting(
        "Spawning component",
        Switch(),
        "It sees a changing share of SSB, as a larval survey does. Its columns are then periods of "
        "the season, with the q and SD of the first.",
    )
    q_keys: KeyRow = setting(
        "q keys",
        Keys(CATCHABILITY),
        "Equal keys share a q, also between surveys (keyLogFpar).",
        _HAS_Q,
    )
    absolute: bool = setting(
        "q is 1 where it has no key",
        Switch(),
        "An age with an SD key but a q key of -1 is an absolute count. Otherwise it is not fitted.",
        _AGE_WITHOUT_Q,
    )
    power_keys: KeyRow | None = setting(
        "Density-dependent q keys",
        Keys("Powers on catchability"),
        "At an age with a key, the index follows a power of the numbers (keyQpow).",
        _HAS_Q,
        blank="none",
    )
    sd_keys: KeyRow = setting(
        "SD keys",
        Keys(OBSERVATION_SDS),
        "Equal keys share an SD, also with the catch (keyVarObs).",
        _HAS_Q,
    )


@dataclass(frozen=True)
class SamSurvey(Errors, _Keyed):
    pass


@dataclass(frozen=True)
class _Fishing:
    f_keys: KeyRow = setting(
        "F keys",
        Keys("Fishing mortality"),
        "Ages of this fleet with equal keys share F, and F is zero at -1. Fleets never share F "
        "(keyLogFsta).",
    )
    f_sd_keys: KeyRow = setting(
        "F SD keys", Keys("F SDs"), "Equal keys share an SD, also between fleets (keyVarF)."
    )
    f_correlation: str = _f_correlation()
    sd_keys: KeyRow = setting(
        "SD keys",
        Keys(OBSERVATION_SDS),
        "Equal keys share an SD, also with the surveys (keyVarObs).",
    )


@dataclass(frozen=True)
class SamFleet(Errors, _Fishing):
    pass


@dataclass(frozen=True)
class SamSettings(StateSpaceSettings):
    every_year: bool = grouped(
        "Stock",
        "Include blank first and last years",
        Switch(),
        "As in SAM, the model runs from the first row of the catch or any survey to the last, even "
        "if that row is blank.",
    )
    f_correlation: str = _f_correlation(_ONE_FLEET, group=_PROCESSES)
    f_heavy_tails: float | None = grouped(
        _PROCESSES,
        "Share of heavy-tailed errors in F",
        _SHARE,
        "This share of the steps of log F follows a t with 3 degrees of freedom (fracMixF).",
        blank="none",
    )
    recruitment: str = grouped(
        _PROCESSES,
        "Recruitment",
        Choice(RECRUITMENTS),
        "What log recruitment varies around (stockRecruitmentModelCode).",
    )
    recruitment_breaks: tuple[int, ...] | None = grouped(
        _PROCESSES,
        "Last years of recruitment levels",
        Several(YEAR),
        "Each of these years is the last of a level (constRecBreaks).",
        when("recruitment", CONSTANT),
        blank="none",
    )
    recruitment_centre: str = _centre("Recruitment is predicted as its")
    survival_centre: str = _centre("Survival is predicted as its")
    n_heavy_tails: tuple[float, ...] | None = grouped(
        _PROCESSES,
        "Share of heavy-tailed errors in N",
        Several(_SHARE),
        "This share of the process errors follows a t. Give one, or one for each age (fracMixN).",
        blank="none",
    )
    outliers_as_sam: bool = grouped(
        FITTING,
        "Choose the outliers as SAM does",
        Switch(),
        "With heavy tails, optima can differ in which values are outliers. SAM starts from a very "
        "small stock and keeps the first that it meets. Otherwise the likeliest is looked for.",
        Condition("with heavy tails", lambda run: has_heavy_tails(run.values)),
    )
    by_fleet: bool = grouped(
        _OBSERVATIONS,
        "Fit each fleet's catch",
        Switch(),
        "Each fleet then has its own F, and its catch at age is fitted in place of the total.",
        Condition("if two fleets or more have a catch at age", lambda run: fleet_tables(run.stock)),
    )
    multiplier_years: tuple[int, ...] = grouped(
        _OBSERVATIONS,
        "Catch multiplier years",
        Several(YEAR),
        "Years in which the true catch is the reported one times an estimated factor.",
        _MULTIPLIES_A_YEAR,
    )
    extra_sd: tuple[KeyedCells, ...] | None = grouped(
        _OBSERVATIONS,
        "Observations with an extra SD",
        Several(CellsWithKey()),
        "As TABLE:YEARS:AGES:KEY, such as catch_at_age:1993-1999:1-7:0. Their SD is multiplied by "
        "an estimated factor, which equal keys share (keyXtraSd).",
        blank="none",
    )
    fit_tags: bool = grouped(
        _OBSERVATIONS,
        "Fit the tags",
        Switch(),
        "Recaptures tell of the numbers in the year of release.",
        Condition("if there is a table of tags", lambda run: run.stock.get(Role.TAGS)),
    )
    component_sds: tuple[int, ...] | None = grouped(
        _OBSERVATIONS,
        "SD keys of the components' shares",
        Several(Number(0, 9999, whole=True)),
        "One for each spawning component but the first. Equal keys share an SD (keyVarLogP).",
        Condition("with two spawning components or more", lambda run: run["component_sds"]),
    )
    fixed: tuple[Held, ...] | None = grouped(
        FITTING,
        "Parameters fixed or tied",
        Several(HeldParameter()),
        "As NAME=VALUE, or NAME=NAME to tie two. A name is one from the table of parameters, with "
        "its value as shown there; or SAM's, such as logFpar.0, with its value on SAM's scale.",
        blank="none",
    )
    unsupported: tuple[str, ...] = grouped(
        FITTING,
        "Options not carried over",
        Several(Kind()),
        "Those of an imported configuration that this program lacks. Every result mentions them.",
        Condition("if it lists any", lambda run: "unsupported" in run.given),
    )
    stock_weights_model: str = _treatment("Stock weights are", "stockWeightModel")
    catch_weights_model: str = _treatment("Catch weights are", "catchWeightModel", _ONE_FLEET)
    maturity_model: str = _treatment("Maturity is", "matureModel")
    mortality_model: str = _treatment("Natural mortality is", "mortalityModel")
    f_keys: KeyRow = grouped(
        KEY_TABLES,
        "F keys",
        Keys("Fishing mortality", "F"),
        "Ages with equal keys share F, and F is zero at -1 (keyLogFsta).",
        _ONE_FLEET,
    )
    f_sd_keys: KeyRow = grouped(
        KEY_TABLES,
        "F SD keys",
        Keys("F SDs", "Steps of log F"),
        "Equal keys share an SD (keyVarF).",
        _ONE_FLEET,
    )
    n_sd_keys: KeyRow = grouped(
        KEY_TABLES,
        "Process SD keys",
        Keys("Process SDs", "Recruitment, survival"),
        "Equal keys share an SD. The first age's is that of recruitment (keyVarLogN).",
    )
    catch_sd_keys: KeyRow = grouped(
        KEY_TABLES,
        "Catch SD keys",
        Keys(OBSERVATION_SDS, "Catch"),
        "Equal keys share an SD, also with the surveys (keyVarObs).",
        _ONE_FLEET,
    )
    stock_weights_mean_keys: KeyRow | None = _process_keys(
        "stock_weights", "Mean", "keyStockWeightMean"
    )
    stock_weights_error_keys: KeyRow | None = _process_keys(
        "stock_weights", "Error", "keyStockWeightObsVar"
    )
    catch_weights_mean_keys: KeyRow | None = _process_keys(
        "catch_weights", "Mean", "keyCatchWeightMean"
    )
    catch_weights_error_keys: KeyRow | None = _process_keys(
        "catch_weights", "Error", "keyCatchWeightObsVar"
    )
    maturity_mean_keys: KeyRow | None = _process_keys("maturity", "Mean", "keyMatureMean")
    mortality_mean_keys: KeyRow | None = _process_keys("mortality", "Mean", "keyMortalityMean")
    mortality_error_keys: KeyRow | None = _process_keys("mortality", "Error", "keyMortalityObsVar")

    surveys: Mapping[str, SamSurvey] = field(default_factory=dict)  # those in use
    fleets: Mapping[str, SamFleet] = field(default_factory=dict)  # named "" if there is just one
    multipliers: Mapping[int, KeyRow] = field(default_factory=dict)

    @property
    def smoothed(self) -> dict[str, Role]:
        return {
            stem: role for stem, role in SMOOTHED.items() if getattr(self, f"{stem}_model") != KNOWN
        }


def has_heavy_tails(values: Mapping[str, Any]) -> bool:
    shares = [value for key, value in values.items() if key.endswith("heavy_tails") and value]
    return any(any(one) if isinstance(one, tuple | list) else one for one in shares)


def multiplier_key(year: int) -> str:
    return f"multiplier.{year}.keys"


def fleet_prefix(name: str) -> str:
    return f"{FLEET}{name}."


def fleet_tables(stock: Stock) -> list[Table]:
    """None unless there are several."""
    tables = [one for one in stock.of_role(Role.FLEET_CATCH) if (one.values > 0).any()]
    return tables if tables[1:] else []


def catch_settings() -> list[Setting]:
    own = declared(Errors, CATCH, "Catch at age")
    return [replace(one, applies=(_ONE_FLEET, *one.applies)) for one in own]


def fleet_settings(table: Table) -> list[Setting]:
    own = declared(SamFleet, fleet_prefix(table.name), f"Fleet {table.name}")
    return [replace(one, applies=(_BY_FLEET, *one.applies)) for one in own]


def caveats(stock: Stock, values: Mapping[str, Any]) -> list[str]:
    if not values["unsupported"]:
        return []
    return [f"This is not SAM's own run, which also uses {', '.join(values['unsupported'])}."]


def tables_fitted(stock: Stock, values: Mapping[str, Any]) -> list[Table]:
    tables = tables_used(stock, values)
    prefixes = {one.key: survey_prefix(one.name) for one in tables if one.role is Role.SURVEY}
    wanted = [Role.TAGS.value] if values["fit_tags"] else []
    if any(values.get(prefix + "follows") == TOTAL_LANDINGS for prefix in prefixes.values()):
        wanted += [Role.LANDED_SHARE.value, Role.LANDING_WEIGHTS.value]
    for fleet in fleet_tables(stock) if values["by_fleet"] else ():
        prefixes[fleet.key] = fleet_prefix(fleet.name)
        wanted += [fleet.key, table_key(Role.FLEET_WEIGHTS, fleet.name)]
    prefixes |= {} if values["by_fleet"] else {Role.CATCH.value: CATCH}
    return [
        *tables,
        *filter(None, map(stock.get, wanted)),
        *precisions_used(stock, prefixes, values),
    ]


def typed(stock: Stock, values: Mapping[str, Any]) -> SamSettings:
    names = [table.name for table in tables_used(stock, values) if table.role is Role.SURVEY]
    if values["by_fleet"]:
        fleets = {
            one.name: build(SamFleet, values, fleet_prefix(one.name)) for one in fleet_tables(stock)
        }
    else:
        own = {key: values[key] for key in ("f_keys", "f_sd_keys", "f_correlation")}
        errors = vars(build(Errors, values, CATCH))
        fleets = {"": SamFleet(**own, sd_keys=values["catch_sd_keys"], **errors)}
    return build(
        SamSettings,
        values,
        surveys={name: build(SamSurvey, values, survey_prefix(name)) for name in names},
        fleets=fleets,
        multipliers={year: values[multiplier_key(year)] for year in values["multiplier_years"]},
    )
