"""The effects that an operating model can have, as data, and the sentence that describes them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from halibut_engine.basics.wording import listed
from halibut_engine.management.mse.setup.operating_model_settings import (
    AS_ASSESSED,
    BEVERTON_HOLT,
    HOCKEY_STICK,
    MEAN,
    RANDOM_WALK,
    RECENT_MEAN,
    OperatingModelSettings,
)
from halibut_engine.models.base import SOURCE, Detail, Values
from halibut_engine.population.lengths import OVER_SPREAD
from halibut_engine.result import Result
from halibut_engine.settings.declaring import build
from halibut_engine.settings.kinds import Span

FAMILY = "om."
COLUMNS = ("description", "weight", "set", SOURCE)  # the keys that are not effects


@dataclass(frozen=True)
class _Case:
    own: OperatingModelSettings
    effects_from: int

    def during(self, years: Span | None = None) -> str:
        years = years or Span(self.effects_from, None)
        return f"from {years.first}" if years.last is None else f"in {years}"


@dataclass(frozen=True)
class Effect:
    title: str  # for a menu
    topic: str  # and its section there
    keys: tuple[str, ...]  # after `om.NAME.`
    first_values: Mapping[str, Any]  # any of these keys switches it on
    words: Callable[[_Case], str]
    needs_surveys: bool = False
    needs: Detail = Detail.NONE  # of the assessment

    def added(self, values: Values, name: str) -> dict[str, Any]:
        """The changes of settings that give it to an operating model."""
        first = dict(self.first_values)
        if "gap_surveys" in first:
            used = [key for key, use in values.items() if use is True and key.endswith(".use")]
            surveys = [key[7:-4] for key in used if key.startswith("survey.")]
            start = values["effects_from"]
            first |= {"gap_surveys": surveys[:1], "gap_years": f"{start}-{start + 2}"}
        if "recruitment_basis" in first:
            last = values["reference_years"].last or values["effects_from"]
            first["recruitment_basis"] = f"{last - 9}-{last}"
        return {f"{FAMILY}{name}.{key}": value for key, value in first.items()}

    def removed(self, name: str) -> dict[str, None]:
        return {f"{FAMILY}{name}.{key}": None for key in self.keys}

    def is_in(self, values: Values, name: str) -> bool:
        own = (values.get(f"{FAMILY}{name}.{key}") for key in self.first_values)
        return any(one is not False and one not in (None, (), MEAN, AS_ASSESSED) for one in own)


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _changed(factor: float | None) -> str:
    assert factor is not None
    plain = {0.5: "halved", 1.0: "unchanged", 2.0: "doubled"}
    return plain.get(factor) or f"{_percent(abs(factor - 1))} {'higher' if factor > 1 else 'lower'}"


def _across_ages(values: tuple[float, ...] | None, show: Callable[[float], str]) -> str:
    assert values
    low, high = min(values), max(values)
    return show(low) if low == high else f"{show(low)} to {show(high)} by age"


def _ratios(shares: tuple[float, ...] | None) -> str:
    assert shares
    if len(shares) == 1:
        return "equal"
    return " : ".join(f"{100 * one / (sum(shares) or 1):.0f}" for one in shares)


def _of(surveys: tuple[str, ...] | None) -> str:
    return listed(surveys, 4) if surveys else "all surveys"


def _curve(case: _Case) -> str:
    own = case.own
    if own.recruitment == HOCKEY_STICK:
        bend = f"{own.breakpoint:,.0f} t" if own.breakpoint else "the lowest SSB"
        return f"hockey-stick recruitment that bends at {bend}"
    if own.recruitment == BEVERTON_HOLT:
        return f"Beverton-Holt recruitment with steepness {own.steepness:g}"
    if own.recruitment == RECENT_MEAN:
        return "recruitment around its recent mean"
    if own.recruitment == RANDOM_WALK:
        return "recruitment takes a random walk"
    return f"recruitment from a {own.recruitment} curve"


def _drift(case: _Case) -> str:
    own, ways = case.own, []
    if own.q_drift is not None:
        ways.append(
            f"{'falls' if own.q_drift < 0 else 'rises'} {_percent(abs(own.q_drift))} a year"
        )
    if own.q_drift_sd is not None:
        ways.append(f"wanders with SD {own.q_drift_sd:g} a year")
    when = case.during(own.drift_years)
    return f"catchability of {_of(own.drift_surveys)} {' and '.join(ways)} {when}"


def _overrun(case: _Case) -> str:
    excess = (case.own.catch_factor or 1) - 1
    side = "under" if excess < 0 else "over"
    return f"catch {_percent(abs(excess))} {side} the TAC {case.during(case.own.catch_years)}"


_RECRUITS, _STOCK, _SURVEYS, _FISHERY = "Recruitment", "Stock", "Surveys", "Fishery"
EFFECTS = (
    Effect(
        "Stock-recruit curve",
        _RECRUITS,
        ("recruitment", "breakpoint", "steepness"),
        {"recruitment": HOCKEY_STICK},
        _curve,
    ),
    Effect(
        "Recruitment as in chosen years",
        _RECRUITS,
        ("recruitment_basis",),
        {"recruitment_basis": None},
        lambda case: f"recruitment as estimated {case.during(case.own.recruitment_basis)}",
    ),
    Effect(
        "A period of poor or good recruitment",
        _RECRUITS,
        ("recruitment_factor", "recruitment_years"),
        {"recruitment_factor": 0.5},
        lambda case: (
            f"recruits {_changed(case.own.recruitment_factor)} "
            f"{case.during(case.own.recruitment_years)}"
        ),
    ),
    Effect(
        "Autocorrelated recruitment",
        _RECRUITS,
        ("recruitment_rho",),
        {"recruitment_rho": 0.5},
        lambda case: f"recruitment autocorrelated at {case.own.recruitment_rho:g}",
    ),
    Effect(
        "Resampled recruitment",
        _RECRUITS,
        ("recruitment_resampled",),
        {"recruitment_resampled": True},
        lambda case: "recruitment resampled from the past",
    ),
    Effect(
        "Another recruitment SD",
        _RECRUITS,
        ("recruitment_sd",),
        {"recruitment_sd": 0.6},
        lambda case: f"recruitment SD {case.own.recruitment_sd:g}",
    ),
    Effect(
        "Another M, refitted",
        _STOCK,
        ("m_at_age",),
        {"m_at_age": [0.2]},
        lambda case: f"refitted with M of {_across_ages(case.own.m_at_age, '{:g}'.format)}",
        needs=Detail.AT_AGE,
    ),
    Effect(
        "Lorenzen M, refitted",
        _STOCK,
        ("lorenzen_m", "lorenzen_power", "lorenzen_weights"),
        {"lorenzen_m": 0.3},
        lambda case: f"refitted with Lorenzen M, {case.own.lorenzen_m:g} at 1 kg",
        needs=Detail.AT_AGE,
    ),
    Effect(
        "A period of changed M",
        _STOCK,
        ("m", "m_years"),
        {"m": 0.3},
        lambda case: f"M is {case.own.m:g} {case.during(case.own.m_years)}",
    ),
    Effect(
        "A smaller or larger stock",
        _STOCK,
        ("numbers_factor",),
        {"numbers_factor": 0.8},
        lambda case: f"numbers {_changed(case.own.numbers_factor)} in {case.effects_from}",
    ),
    Effect(
        "Another process error",
        _STOCK,
        ("process_sd",),
        {"process_sd": 0.1},
        lambda case: f"process SD {case.own.process_sd:g}",
        needs=Detail.AT_AGE,
    ),
    Effect(
        "Biased indices",
        _SURVEYS,
        ("index_factor", "biased_surveys"),
        {"index_factor": 1.1},
        lambda case: (
            f"index of {_of(case.own.biased_surveys)} {_changed(case.own.index_factor)} "
            f"{case.during()}"
        ),
        needs_surveys=True,
    ),
    Effect(
        "Drifting catchability",
        _SURVEYS,
        ("q_drift", "q_drift_sd", "drift_surveys", "drift_years"),
        {"q_drift": 0.02, "q_drift_sd": None},
        _drift,
        needs_surveys=True,
    ),
    Effect(
        "Noisier or more precise surveys",
        _SURVEYS,
        ("index_sd_factor",),
        {"index_sd_factor": 1.5},
        lambda case: f"survey SDs {_changed(case.own.index_sd_factor)}",
        needs_surveys=True,
    ),
    Effect(
        "Survey gaps",
        _SURVEYS,
        ("gap_surveys", "gap_years"),
        {"gap_surveys": ()},
        lambda case: f"no index from {_of(case.own.gap_surveys)} {case.during(case.own.gap_years)}",
        needs_surveys=True,
    ),
    Effect(
        "Catch over or under the TAC",
        _FISHERY,
        ("catch_factor", "catch_years"),
        {"catch_factor": 1.1},
        _overrun,
    ),
    Effect(
        "Random implementation error",
        _FISHERY,
        ("implementation_sd",),
        {"implementation_sd": 0.1},
        lambda case: f"catch varies about the TAC with SD {case.own.implementation_sd:g}",
    ),
    Effect(
        "Unreported discards",
        _FISHERY,
        ("discard_share", "discard_years"),
        {"discard_share": [0.1]},
        lambda case: (
            f"unreported discards of {_across_ages(case.own.discard_share, _percent)} "
            f"{case.during(case.own.discard_years)}"
        ),
    ),
    Effect(
        "TAC on landings only",
        _FISHERY,
        ("tac_on_landings",),
        {"tac_on_landings": True},
        lambda case: "the TAC limits landings only",
        needs=Detail.AT_AGE,
    ),
    Effect(
        "Unfished plus group",
        _FISHERY,
        ("unfished_plus_group",),
        {"unfished_plus_group": True},
        lambda case: f"plus group not fished {case.during()}",
    ),
    Effect(
        "Other shares for the fleets",
        _FISHERY,
        ("fleet_shares",),
        {"fleet_shares": [1.0]},  # one value makes them equal
        lambda case: f"fleets' shares {_ratios(case.own.fleet_shares)}",
        needs=Detail.AT_LENGTH,
    ),
    Effect(
        "Another retention",
        _FISHERY,
        ("retention",),
        {"retention": OVER_SPREAD},
        lambda case: f"retention by the {case.own.retention}",
        needs=Detail.AT_LENGTH,
    ),
    Effect(
        "An older plus group",
        _STOCK,
        ("plus_age",),
        {"plus_age": 40},
        lambda case: f"plus group at age {case.own.plus_age}",
        needs=Detail.AT_LENGTH,
    ),
    Effect(
        "Another M, not refitted",
        _STOCK,
        ("projected_m",),
        {"projected_m": 0.15},
        lambda case: f"projected with M of {case.own.projected_m:g}",
        needs=Detail.AT_LENGTH,
    ),
)


def effects_of(values: Values, name: str) -> list[Effect]:
    return [effect for effect in EFFECTS if effect.is_in(values, name)]


def sentence(values: Values, name: str) -> str:
    """Such as "Recruits halved in 2022-2029", from a run's typed values."""
    case = _Case(build(OperatingModelSettings, values, f"{FAMILY}{name}."), values["effects_from"])
    parts = [effect.words(case) for effect in effects_of(values, name)]
    if case.own.assessment not in (None, values[SOURCE]):
        parts.insert(0, f"rests on {case.own.assessment}")
    text = "; ".join(parts) or "as assessed"
    return text[0].upper() + text[1:]


def on_top(own: OperatingModelSettings, effects_from: int) -> dict[str, str]:
    """By subject, the effects that come on top of what is taken from the assessment."""
    subjects = {"recruitment_factor": _RECRUITS, "m": "Survival", "numbers_factor": "Start"}
    values = {f"{FAMILY}.{key}": value for key, value in vars(own).items()}
    found: dict[str, list[str]] = {}
    for effect in effects_of(values, ""):
        subject = effect.topic if effect.topic in (_SURVEYS, _FISHERY) else None
        if subject := subjects.get(effect.keys[0], subject):
            found.setdefault(subject, []).append(effect.words(_Case(own, effects_from)))
    return {subject: f"With this change: {'; '.join(said)}." for subject, said in found.items()}


def overview(values: Values) -> dict[str, list[Any]]:
    """The columns of the table `operating_models`."""
    names = list(values["operating_models"])

    def column(key: str, blank: Any = None) -> list[Any]:
        own = (values[f"{FAMILY}{name}.{key}"] for name in names)
        return [blank if one is None else one for one in own]

    return {
        "om": names,
        "description": column("description", ""),
        "sentence": [sentence(values, name) for name in names],
        "weight": column("weight"),
        "set": column("set"),
        "assessment": column(SOURCE, values[SOURCE]),
    }


def relabelled(settings: Values, result: Result) -> Result:
    """A description moves no number, so an edit to it reaches the result without a new run."""
    keys = [
        key for key in result.settings if key.startswith(FAMILY) and key.endswith(".description")
    ]
    now = {key: settings.get(key) for key in keys}
    if now.items() <= result.settings.items() or "operating_models" not in result.tables:
        return result
    table = result.tables["operating_models"]
    table = table.assign(
        description=[now.get(f"{FAMILY}{om}.description") or "" for om in table["om"]]
    )
    tables = {**result.tables, "operating_models": table}
    return replace(result, tables=tables, settings={**result.settings, **now})
