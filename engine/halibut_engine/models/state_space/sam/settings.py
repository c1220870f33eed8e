"""The settings of SAM's model. Each row of a key table has a key for each of the model's ages."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.models.common import conditions
from halibut_engine.models.common.settings import SurveyAges, tables_used
from halibut_engine.models.state_space.settings import StateSpaceSettings
from halibut_engine.settings.conditions import Condition, Scope
from halibut_engine.settings.declaring import build, grouped, owner, setting, survey_prefix
from halibut_engine.settings.kinds import YEAR, Choice, Keys, Kind, Several, Switch

INDEPENDENT, EQUAL, BY_DISTANCE = F_CORRELATIONS = ("independent", "equal", "AR1")
RANDOM_WALK, RICKER, BEVERTON_HOLT = RECRUITMENTS = ("random walk", "Ricker", "Beverton-Holt")
CATCHABILITY, OBSERVATION_SDS, MULTIPLIERS = "Catchability", "Observation SDs", "Catch multipliers"
KEY_TABLES = "Key tables"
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


@dataclass(frozen=True)
class SamSurvey(SurveyAges):
    q_keys: KeyRow = setting(
        "q keys", Keys(CATCHABILITY), "Equal keys share a q, also between surveys (keyLogFpar)."
    )
    absolute: bool = setting(
        "q is 1 where it has no key",
        Switch(),
        "An age with an SD key but a q key of -1 is an absolute count. Otherwise it is not fitted.",
        _AGE_WITHOUT_Q,
    )
    sd_keys: KeyRow = setting(
        "SD keys", Keys(OBSERVATION_SDS), "Equal keys share an SD, also with the catch (keyVarObs)."
    )


@dataclass(frozen=True)
class SamSettings(StateSpaceSettings):
    f_correlation: str = grouped(
        "Processes",
        "F correlation",
        Choice(F_CORRELATIONS),
        "Of the yearly steps of log F: none, the same between all ages, or falling with distance.",
        _TWO_F_STATES,
    )
    recruitment: str = grouped(
        "Processes", "Recruitment", Choice(RECRUITMENTS), "What log recruitment varies around."
    )
    multiplier_years: tuple[int, ...] = grouped(
        "Processes",
        "Catch multiplier years",
        Several(YEAR),
        "Years in which the true catch is the reported one times an estimated factor.",
        _MULTIPLIES_A_YEAR,
    )
    unsupported: tuple[str, ...] = grouped(
        "Processes",
        "Options not carried over",
        Several(Kind()),
        "Those of an imported configuration that this program lacks. Every result mentions them.",
    )
    f_keys: KeyRow = grouped(
        KEY_TABLES,
        "F keys",
        Keys("Fishing mortality", "F"),
        "Ages with equal keys share F, and F is zero at -1 (keyLogFsta).",
    )
    f_sd_keys: KeyRow = grouped(
        KEY_TABLES,
        "F SD keys",
        Keys("F SDs", "Steps of log F"),
        "Equal keys share an SD (keyVarF).",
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
    )

    surveys: Mapping[str, SamSurvey] = field(default_factory=dict)  # those in use
    multipliers: Mapping[int, KeyRow] = field(default_factory=dict)


def multiplier_key(year: int) -> str:
    return f"multiplier.{year}.keys"


def caveats(stock: Stock, values: Mapping[str, Any]) -> list[str]:
    if not values["unsupported"]:
        return []
    return [f"This is not SAM's own run, which also uses {', '.join(values['unsupported'])}."]


def typed(stock: Stock, values: Mapping[str, Any]) -> SamSettings:
    names = [table.name for table in tables_used(stock, values) if table.role is Role.SURVEY]
    return build(
        SamSettings,
        values,
        surveys={name: build(SamSurvey, values, survey_prefix(name)) for name in names},
        multipliers={year: values[multiplier_key(year)] for year in values["multiplier_years"]},
    )
