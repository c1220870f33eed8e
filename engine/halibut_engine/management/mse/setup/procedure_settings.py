"""The settings of a management procedure. Each kind of rule has its own class."""

from dataclasses import dataclass, replace
from typing import Any, TypeGuard

from halibut_engine.management.mse.setup import conditions
from halibut_engine.management.mse.setup.conditions import (
    COMBINED,
    CONSTANT_CATCH,
    CONSTANT_F,
    DFO_RAMP,
    HARVEST_RATE,
    ICES_RULE,
    MODEL_BASED,
    NAFO_LEAF,
    RULES,
    SLOPE,
    TARGET,
)
from halibut_engine.management.mse.setup.search_settings import PROCEDURE
from halibut_engine.management.rules.advice_rules import BELOW_BLIM, CUT_F, LEAF
from halibut_engine.management.rules.reference_points import DFO, ICES, NAFO, ROLES, Roles
from halibut_engine.models.base import Context, Values
from halibut_engine.population.totals import BIOMASSES
from halibut_engine.settings.conditions import Condition, when, when_on
from halibut_engine.settings.declaring import SURVEY, Setting, build, declared, setting
from halibut_engine.settings.kinds import Choice, Kind, Number

FRAMEWORKS = {ICES_RULE: ICES, NAFO_LEAF: NAFO, DFO_RAMP: DFO}
REFITTED, SHORT_CUT = conditions.REFITTED, "short-cut"
ABOVE_TRIGGER, ALWAYS = "above the trigger", "always"
_TONNES, _SHARE, _RISE = Number(0, 1e10), Number(0, 1), Number(0, 100)
_FACTOR, _WINDOW, _LENGTH = Number(0.001, 100), Number(1, 30, whole=True), Number(1e-6, 10_000)
_BY_LEVEL, _BY_SLOPE = conditions.for_rules(COMBINED, TARGET), conditions.for_rules(COMBINED, SLOPE)
_LIMITED = conditions.for_rules(COMBINED, TARGET, SLOPE, MODEL_BASED)
_BY_SHORT_CUT, _NOISY = when("assessed_by", SHORT_CUT), when_on("noise")
_HAS_LIMITS = Condition(
    "if the TAC has a largest rise or cut",
    lambda run: run["most_up"] is not None or run["most_down"] is not None,
)
_UP, _DOWN = "Largest rise", "Largest cut"
_IN_A_YEAR = "Of the TAC in a year: 0.1 is 10%."


@dataclass(frozen=True)
class Procedure:
    rule: str = setting(
        "Rule", Choice(RULES), "A later procedure takes its defaults from a first one like it."
    )
    size_limit: float | None = setting(
        "Size limit",
        _LENGTH,
        "Smaller fish are discarded, from the year after the fit's last.",
        conditions.AT_LENGTH,
        unit="cm",
        blank="the assessment's",
    )
    release_over: float | None = setting(
        "Release fish over",
        _LENGTH,
        "Larger fish are released alive.",
        conditions.AT_LENGTH,
        unit="cm",
        blank="none",
    )


@dataclass(frozen=True)
class IndexProcedure(Procedure):
    """The rules of Regular et al. (2024), with the constant catch and F that they are set by."""

    gamma: float = setting(
        "Response to the level (γ)",
        Number(0, 10),
        "With 0.15, an index 10% above its target raises the TAC by 1.5%.",
        _BY_LEVEL,
    )
    alpha: float = setting(
        "Target over reference (α)",
        _FACTOR,
        "Each survey's target is this times its reference level.",
        _BY_LEVEL,
    )
    level_years: int = setting(
        "Years in the level", _WINDOW, "The index level is their mean.", _BY_LEVEL
    )
    lambda_up: float = setting(
        "Response to a rise (λ up)",
        Number(0, 20),
        "With 1, an index that rises 5% a year raises the TAC by about 5%.",
        _BY_SLOPE,
    )
    lambda_down: float = setting(
        "Response to a fall (λ down)",
        Number(0, 20),
        "With 2, an index that falls 5% a year cuts the TAC by about 10%.",
        _BY_SLOPE,
    )
    slope_target: float = setting(
        "Neutral slope (X)", Number(-1, 1), "The slope at which the TAC stays the same.", _BY_SLOPE
    )
    slope_years: int = setting(
        "Years in the slope", Number(2, 30, whole=True), "Of the log index.", _BY_SLOPE
    )
    mu: float = setting(
        "TAC multiplier (μ)", _FACTOR, "Multiplies the rule's TAC, before the limits.", _LIMITED
    )
    most_up: float = setting(_UP, _RISE, _IN_A_YEAR, _LIMITED)
    most_down: float = setting(_DOWN, _SHARE, _IN_A_YEAR, _LIMITED)
    catch: float = setting(
        "Constant catch",
        _TONNES,
        "No limit on change applies.",
        conditions.for_rules(CONSTANT_CATCH),
        unit="t",
    )
    f: float | None = setting(
        "Constant F",
        Number(0, 10),
        "The plain mean over the mean F ages.",
        conditions.for_rules(CONSTANT_F),
        blank="the FMSY proxy",
    )


def _point(label: str, help: str, unit: str = "", *applies: Condition) -> Any:
    """It is None until `control_points` has found what stands in for it."""
    return setting(
        label,
        Number(0, 1e12 if unit else 20),
        help,
        *applies,
        unit=unit,
        blank="the stock's, or a proxy",
    )


@dataclass(frozen=True)
class HarvestRateProcedure(Procedure):
    """The interim rule of Cox et al. (2016)."""

    harvest_f: float = _point("Target F", "The TAC is 1 − exp(−F) of the survey's biomass.")
    survey: str = setting("Survey", Kind(), "The one that the rule reads.", refers_to=SURVEY)
    q: float = setting(
        "Catchability (q)",
        Number(1e-30, 1e30),
        "The rule divides the index by it to get the biomass.",
        blank="the fit's",
    )
    level_years: int = setting("Years in the level", _WINDOW, "The index level is their mean.")
    most_up: float = setting(_UP, _RISE, _IN_A_YEAR)
    most_down: float = setting(_DOWN, _SHARE, _IN_A_YEAR)
    first_tac: float | None = setting(
        "First TAC",
        _TONNES,
        "In the year after the known catches. The rule sets those after it.",
        unit="t",
        blank="by the rule",
    )


@dataclass(frozen=True)
class AssessedProcedure(Procedure):
    """It sets the TAC from an assessment and a short forecast."""

    assessed_by: str = setting(
        "Assessment in the loop",
        Choice((SHORT_CUT, REFITTED)),
        "The short-cut puts an error on the true stock, and is quick. Refits take minutes or more.",
        neutral=REFITTED,
    )
    assessment: str | None = setting(
        "Run to refit",
        Kind(),
        "The assessment whose model and settings are fitted to the simulated data.",
        when("assessed_by", REFITTED),
        blank="the evaluation's own",
    )
    error_cv: float = setting(
        "Assessment error (CV)",
        Number(0, 5),
        "Of the estimated stock size: 0.2 is 20%.",
        _BY_SHORT_CUT,
        _NOISY,
    )
    error_rho: float = setting(
        "Error autocorrelation",
        Number(-0.99, 0.99),
        "Between one year's error and the next.",
        _BY_SHORT_CUT,
        _NOISY,
    )
    error_bias: float = setting(
        "Assessment bias",
        Number(-0.9, 10),
        "With 0.1, the median estimate is 10% above the true stock.",
        _BY_SHORT_CUT,
    )
    interval: int = setting(
        "Assess every",
        Number(1, 30, whole=True),
        "In between, the last assessment's forecast runs on.",
        unit="years",
    )


@dataclass(frozen=True)
class ModelProcedure(IndexProcedure, AssessedProcedure):
    """A hockey stick on the estimate of B / BMSY gives F."""

    f_target: float = setting(
        "Target F / FMSY", Number(0, 10), "Applies at and above the trigger. FMSY is re-estimated."
    )
    b_trigger: float = setting(
        "Trigger B / BMSY", Number(0, 10), "Below this, F falls in a straight line."
    )
    b_closure: float = setting("Closure B / BMSY", Number(0, 10), "At and below this, F is zero.")


@dataclass(frozen=True)
class AdviceProcedure(AssessedProcedure):
    """An advice body's rule, with reference points that stay fixed."""

    biomass: str = setting(
        "Biomass read", Choice(tuple(BIOMASSES)), "The one that the rule's points measure."
    )
    most_up: float | None = setting(_UP, _RISE, _IN_A_YEAR, blank="no limit")
    most_down: float | None = setting(_DOWN, _SHARE, _IN_A_YEAR, blank="no limit")
    limits_apply: str = setting(
        "Limits apply",
        Choice((ABOVE_TRIGGER, ALWAYS)),
        "If always, they can keep the TAC from falling as fast as the rule would cut it.",
        _HAS_LIMITS,
    )

    @property
    def roles(self) -> Roles:
        """The keys of its points."""
        return ROLES[FRAMEWORKS[self.rule]]

    @property
    def trigger(self) -> float:
        return float(getattr(self, self.roles.trigger))


@dataclass(frozen=True)
class IcesProcedure(AdviceProcedure):
    fmsy: float = _point("Target F (FMSY)", "The mean F at and above the trigger.")
    btrigger: float = _point("Trigger (Btrigger)", "F is reduced below it.", "t")
    blim: float = _point(
        "Limit (Blim)", "The biomass that the advice should leave.", "t", when("below_blim", CUT_F)
    )
    below_blim: str = setting(
        "If it would be under Blim",
        Choice(BELOW_BLIM),
        "In the year after the advice. F is cut until the biomass reaches Blim, or to zero.",
    )


@dataclass(frozen=True)
class NafoProcedure(AdviceProcedure):
    ftarget: float = _point("Target F (Ftarget)", "The mean F of the Healthy zone.")
    btrigger: float = _point("Trigger (Btrigger)", "F is reduced below it.", "t")
    blim: float = _point("Limit (Blim)", "At and below it, F is zero.", "t")
    leaf: str = setting("Leaf curve", Choice(tuple(LEAF)), "The one followed in the Cautious zone.")


@dataclass(frozen=True)
class DfoProcedure(AdviceProcedure):
    removal_reference: float = _point("Removal reference", "The mean F of the Healthy zone.")
    usr: float = _point("Upper reference (USR)", "F is reduced below it.", "t")
    lrp: float = _point("Limit (LRP)", "The Critical zone lies below it.", "t")
    critical_f: float = setting(
        "F in the Critical zone", Number(0, 20), "F falls in a straight line to this at the LRP."
    )


_CLASSES: dict[str, type[Procedure]] = {
    MODEL_BASED: ModelProcedure,
    HARVEST_RATE: HarvestRateProcedure,
    ICES_RULE: IcesProcedure,
    NAFO_LEAF: NafoProcedure,
    DFO_RAMP: DfoProcedure,
}
# The form lists a kind's own settings first, and those that kinds share after them.
_SHARED = (IndexProcedure, AdviceProcedure, AssessedProcedure, Procedure)


def class_of(rule: str) -> type[Procedure]:
    return _CLASSES.get(rule, IndexProcedure)


def refits(rule: Procedure) -> TypeGuard[AssessedProcedure]:
    """Whether the assessment is fitted again in the loop."""
    return isinstance(rule, AssessedProcedure) and rule.assessed_by == REFITTED


def prefix_of(name: str) -> str:
    return f"{PROCEDURE}{name}."


def describe(context: Context, given: Values, names: tuple[str, ...]) -> list[Setting]:
    surveys = Choice(tuple(one.name for one in context.stock.surveys))
    choices = {"assessment": Choice(context.candidates), "survey": surveys}
    known, first_rule = [], None
    for name in names:
        prefix, group = prefix_of(name), f"Procedure {name}"
        rule = declared(Procedure, prefix, group)[0]
        chosen = rule.read(given.get(rule.key)) or first_rule or COMBINED
        first_rule, own = first_rule or chosen, class_of(chosen)
        places = {
            prefix + key: place
            for place, base in enumerate(_SHARED, 1)
            if issubclass(own, base)
            for key in base.__annotations__
        } | {rule.key: -1}
        for one in sorted(declared(own, prefix, group), key=lambda one: places.get(one.key, 0)):
            kind = choices.get(one.key.removeprefix(prefix))
            known.append(replace(one, kind=kind) if kind else one)
    return known


def typed(values: Values, name: str) -> Procedure:
    return build(class_of(values[prefix_of(name) + "rule"]), values, prefix_of(name))
