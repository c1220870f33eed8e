"""Each kind of procedure: its title, when to use it, and its control parameters."""

from typing import NamedTuple

from halibut_engine.management.mse.setup import conditions as rules
from halibut_engine.management.mse.setup.procedure_settings import class_of, prefix_of
from halibut_engine.management.mse.setup.search_settings import MULTIPLES, RANGES
from halibut_engine.models.base import Values
from halibut_engine.settings.declaring import declared


class ProcedureKind(NamedTuple):
    title: str
    use: str
    controls: tuple[str, ...]  # the keys that can be tuned, with the usual choice first


_LIMITS = ("most_up", "most_down")
_LEVEL, _SLOPE = ("gamma", "alpha"), ("lambda_up", "lambda_down", "slope_target")
KINDS = {
    rules.COMBINED: ProcedureKind(
        "Survey level and trend",
        "Use it to set the TAC from surveys alone, by both how high they are and where they are "
        "heading.",
        ("mu", *_LEVEL, *_SLOPE, *_LIMITS),
    ),
    rules.TARGET: ProcedureKind(
        "Survey level",
        "Use it to steer the surveys towards a level that they had in good years.",
        ("mu", *_LEVEL, *_LIMITS),
    ),
    rules.SLOPE: ProcedureKind(
        "Survey trend",
        "Use it to keep a stock about where it is, when no target level is agreed.",
        ("mu", *_SLOPE, *_LIMITS),
    ),
    rules.HARVEST_RATE: ProcedureKind(
        "Share of a survey's biomass",
        "Use it when one survey measures the fishable biomass well, and its catchability is known.",
        ("harvest_f", *_LIMITS),
    ),
    rules.ICES_RULE: ProcedureKind(
        "ICES advice rule",
        "Use it to test FMSY and MSY Btrigger, or a management plan of the same shape.",
        ("fmsy", "btrigger", "blim", *_LIMITS),
    ),
    rules.NAFO_LEAF: ProcedureKind(
        "NAFO leaf",
        "Use it to test a curve of the leaf in NAFO's precautionary approach framework.",
        ("ftarget", "btrigger", "blim", *_LIMITS),
    ),
    rules.DFO_RAMP: ProcedureKind(
        "DFO ramp",
        "Use it to test an F that falls through the Cautious zone of DFO's precautionary approach.",
        ("removal_reference", "usr", "lrp", "critical_f", *_LIMITS),
    ),
    rules.MODEL_BASED: ProcedureKind(
        "Hockey stick on B/BMSY",
        "Use it when each assessment estimates FMSY and BMSY again, and the rule follows them.",
        ("f_target", "b_trigger", "b_closure", "mu", *_LIMITS),
    ),
    rules.CONSTANT_CATCH: ProcedureKind(
        "Constant catch",
        "Use it as a yardstick: it shows what happens if management never responds.",
        ("catch",),
    ),
    rules.CONSTANT_F: ProcedureKind(
        "Constant F",
        "Use it as a yardstick: it shows what perfect knowledge of the stock would give.",
        ("f",),
    ),
}
PARAMETERS = {
    one.key: one
    for rule in reversed(KINDS)
    for one in declared(class_of(rule))
    if one.key in RANGES
}
# Of each rule that has them, a control that must not be above another.
ORDERED = {
    rules.MODEL_BASED: [("b_closure", "b_trigger")],
    rules.NAFO_LEAF: [("blim", "btrigger")],
    rules.ICES_RULE: [("blim", "btrigger")],
    rules.DFO_RAMP: [("lrp", "usr"), ("critical_f", "removal_reference")],
}


def usual_range(own: Values, parameter: str) -> tuple[float, float] | None:
    """`own` are a procedure's values, without their prefix. None if a proxy is yet to be found."""
    low, high = RANGES[parameter]
    if parameter in MULTIPLES:
        if (value := own[MULTIPLES[parameter]]) is None:
            return None
        low, high = (_rounded(end * value) for end in (low, high)) if value else (0.0, 1.0)
    if (own["rule"], parameter) == (rules.MODEL_BASED, "mu"):
        return RANGES["f_target"]  # here it does not compound from year to year
    for lower, upper in ORDERED.get(own["rule"], ()):
        if parameter in (lower, upper) and None in (own[lower], own[upper]):
            return None
        if parameter == upper:
            low, high = max(low, own[lower]), max(high, 2 * own[lower])
        elif parameter == lower:
            high = min(high, own[upper])
    return low, high


def own_values(values: Values, name: str) -> dict[str, object]:
    """A procedure's, without their prefix."""
    prefix = prefix_of(name)
    return {
        one.key: values[prefix + one.key] for one in declared(class_of(values[prefix + "rule"]))
    }


def _rounded(value: float) -> float:
    return float(f"{value:.7g}")


def symbol(parameter: str) -> str:
    """Its letter, such as μ, or else its label."""
    return PARAMETERS[parameter].label.rpartition(" (")[2].removesuffix(")")
