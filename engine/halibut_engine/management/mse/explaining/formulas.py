"""A procedure as one sentence, and as formulas with its own values."""

import re
from typing import NamedTuple

from halibut_engine.management.mse.setup.conditions import (
    COMBINED,
    CONSTANT_CATCH,
    CONSTANT_F,
    SLOPE,
    TARGET,
)
from halibut_engine.management.mse.setup.procedure_kinds import symbol
from halibut_engine.management.mse.setup.procedure_settings import (
    ALWAYS,
    AdviceProcedure,
    AssessedProcedure,
    DfoProcedure,
    HarvestRateProcedure,
    IcesProcedure,
    IndexProcedure,
    ModelProcedure,
    NafoProcedure,
    Procedure,
    refits,
)
from halibut_engine.management.rules.advice_rules import CUT_F
from halibut_engine.management.rules.status import BIOMASS_NAMES
from halibut_engine.population.totals import BIOMASSES

_LEAVES = {"upper edge": "3x / (1 + 2x)", "middle": "x", "lower edge": "x / (3 − 2x)"}


class Wording(NamedTuple):
    sentence: str
    equations: list[str]
    terms: list[str]  # what the symbols are, and what else applies


def number(value: float) -> str:
    text = f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.6g}"
    return text.replace("-", "−")


def percent(share: float) -> str:
    return f"{number(100 * share)}%"


def biomass_name(rule: AdviceProcedure) -> str:
    return BIOMASS_NAMES[BIOMASSES[rule.biomass]]


def wording(rule: Procedure) -> Wording:
    """A point whose proxy is not yet known goes by its name."""
    if isinstance(rule, ModelProcedure):
        said = _hockey_stick(rule)
    elif isinstance(rule, AdviceProcedure):
        said = _advice_rule(rule)
    elif isinstance(rule, HarvestRateProcedure):
        said = _harvest_rate(rule)
    else:
        assert isinstance(rule, IndexProcedure)
        said = _constant(rule) if rule.rule in (CONSTANT_CATCH, CONSTANT_F) else _index_rule(rule)
    rest = [limits(rule), _assessed(rule) if isinstance(rule, AssessedProcedure) else ""]
    sizes = [
        f"a size limit of {number(rule.size_limit)} cm" if rule.size_limit else "",
        f"fish over {number(rule.release_over)} cm released" if rule.release_over else "",
    ]
    sized = " and ".join(filter(None, sizes))
    sentence = "; ".join(filter(None, [said.sentence + (sized and f", with {sized}"), *rest]))
    terms = [*said.terms, *(f"{one[0].upper()}{one[1:]}." for one in rest if one)]
    return Wording(f"{sentence}.", said.equations, terms)


def as_mathtext(equation: str) -> str:
    """For matplotlib. An equation holds no text of the user's."""
    text = re.sub(r"[A-Za-z]{2,}(?: [A-Za-z]{2,})*", _upright, equation)
    text = re.sub(r"(?<=\d),(?=\d)", "{,}", text).replace("−", "-").replace("×", r"\times ")
    text = re.sub(r"\((y(?: [-+] 1)?)\)", r"_{\1}", text)
    text = re.sub(r"(?<=T)([₁₂])", lambda found: f"_{'₁₂'.index(found[1]) + 1}", text)
    return "$" + text.replace(", ", r",\ ") + "$"


def _upright(found: re.Match[str]) -> str:
    words = found[0].replace(" ", r"\ ")
    return (
        rf"\ \mathrm{{{words}}}\ "
        if found[0] in ("if", "else", "or else")
        else rf"\mathrm{{{words}}}"
    )


def limits(rule: Procedure) -> str:
    """As a clause; empty if there are none."""
    up, down = (vars(rule).get(key) for key in ("most_up", "most_down"))
    if rule.rule in (CONSTANT_CATCH, CONSTANT_F) or (up is None and down is None):
        return ""
    ways = (("rises", up), ("falls", down))
    parts = [f"{verb} by at most {percent(most)}" for verb, most in ways if most is not None]
    change = f"changes by at most {percent(up)}" if up and up == down else " and ".join(parts)
    is_eased = isinstance(rule, AdviceProcedure) and rule.limits_apply != ALWAYS
    return f"the TAC {change} a year" + " while F is at its target" * is_eased


def _assessed(rule: AssessedProcedure) -> str:
    often = "every year" if rule.interval == 1 else f"every {rule.interval} years"
    if refits(rule):
        return f"the assessment is refitted {often}"
    bias = f" and a bias of {'+' * (rule.error_bias > 0)}{percent(rule.error_bias)}"
    return (
        f"a short-cut assessment is made {often}, with a CV of {percent(rule.error_cv)}"
        + bias * bool(rule.error_bias)
    )


def _value(rule: Procedure, key: str, unit: str = "") -> str:
    value = vars(rule)[key]
    return symbol(key) if value is None else number(value) + unit


def _times(factor: float) -> str:
    return f"{number(factor)} × " * (factor != 1)


def _constant(rule: IndexProcedure) -> Wording:
    if rule.rule == CONSTANT_CATCH:
        catch = number(rule.catch)
        return Wording(f"The TAC is {catch} t in every year", [f"TAC = {catch}"], [])
    f, named = ("FMSY", "the FMSY proxy") if rule.f is None else (number(rule.f),) * 2
    return Wording(
        f"The stock is known exactly, and is fished at {'F = ' * (rule.f is not None)}{named}",
        [f"F = {f}"],
        ["The TAC is the true stock's catch at that F."],
    )


def _index_rule(rule: IndexProcedure) -> Wording:
    neutral = f"(m {'−' if rule.slope_target > 0 else '+'} {number(abs(rule.slope_target))})"
    by_level = f"TAC(y − 1) × (1 + {number(rule.gamma)} × (J − 1))"
    by_slope = f"TAC(y − 1) × (1 + λ × {neutral if rule.slope_target else 'm'})"
    response = f"λ = {number(rule.lambda_up)} if m > 0, else {number(rule.lambda_down)}"
    level = (
        f"J is the surveys' level: their mean over {rule.level_years} years, divided by "
        f"{_times(rule.alpha)}their reference level."
    )
    slope = f"m is the surveys' trend: the slope of the log index over {rule.slope_years} years."
    towards = f"their {rule.level_years}-year level against a target"
    trend, result = f"their {rule.slope_years}-year trend", f"TAC(y) = {_times(rule.mu)}"
    by, equations, terms = {
        TARGET: (towards, [result + by_level], [level]),
        SLOPE: (trend, [result + by_slope, response], [slope]),
        COMBINED: (
            f"{towards} and {trend}",
            [result + "(T₁ + T₂) / 2", f"T₁ = {by_level}", f"T₂ = {by_slope}", response],
            [level, slope],
        ),
    }[rule.rule]
    times = f", and is then multiplied by {number(rule.mu)}" * (rule.mu != 1)
    return Wording(f"The TAC follows the surveys, by {by}{times}", equations, terms)


def _harvest_rate(rule: HarvestRateProcedure) -> Wording:
    f, q = _value(rule, "harvest_f"), "q" if rule.q is None else number(rule.q)
    first = [] if rule.first_tac is None else [f"The first TAC is {number(rule.first_tac)} t."]
    return Wording(
        f"The TAC takes F = {f} from the biomass that {rule.survey} shows over "
        f"{rule.level_years} years",
        [f"TAC = (1 − exp(−{f})) × I / {q}"],
        [f"I is the mean index of {rule.survey} over {rule.level_years} years.", *first],
    )


def _hockey_stick(rule: ModelProcedure) -> Wording:
    target, closure, trigger = _times(rule.f_target), number(rule.b_closure), number(rule.b_trigger)
    times = f", times {number(rule.mu)}" * (rule.mu != 1)
    return Wording(
        f"F is {target}FMSY from {trigger} BMSY up, and falls to zero at {closure} BMSY",
        [f"F = {target}FMSY × x", _share("B/BMSY", closure, trigger)],
        [
            "B is the forecast biomass in the TAC's year. FMSY and BMSY come from the assessment.",
            f"The TAC is the forecast catch at that F{times}.",
        ],
    )


def _share(biomass: str, limit: str, trigger: str) -> str:
    if limit == trigger:
        return f"x = 0 if {biomass} < {trigger}, else 1"
    return f"x = min(1, max(0, ({biomass} − {limit}) / ({trigger} − {limit})))"


def _advice_rule(rule: AdviceProcedure) -> Wording:
    name, keys = biomass_name(rule), rule.roles
    b = "SSB" if name == "SSB" else "B"
    f, limit, trigger = (_value(rule, key) for key in (keys.target_f, keys.limit, keys.trigger))
    low, high = (_value(rule, key, " t") for key in (keys.limit, keys.trigger))
    named = name if name == "SSB" else name.lower()
    terms = [
        f"{b} is the forecast {'spawning biomass' if b == name else named} in the TAC's year, in "
        "tonnes. The TAC is the forecast catch at that F."
    ]
    start = f"F is {f} while {named} is at least {high}, and falls"
    if isinstance(rule, IcesProcedure):
        is_cut = rule.below_blim == CUT_F
        cut = f"F is cut further if that would leave less than {low} a year later."
        return Wording(
            f"{start} in proportion below that"
            + f"; it is cut further if less than {low} would be left" * is_cut,
            [f"F = {f} × min(1, {b} / {trigger})"],
            terms + [cut] * is_cut,
        )
    share = _share(b, limit, trigger)
    if isinstance(rule, NafoProcedure):
        return Wording(
            f"{start} along the leaf's {rule.leaf} to zero at {low}",
            [f"F = {f} × {_LEAVES[rule.leaf]}", share],
            terms,
        )
    assert isinstance(rule, DfoProcedure)
    least = number(rule.critical_f)
    ramp = f"{least} + ({f} − {least})" if rule.critical_f else f
    return Wording(
        f"{start} in a straight line to {least if rule.critical_f else 'zero'} at {low}",
        [f"F = {ramp} × x", share],
        terms,
    )
