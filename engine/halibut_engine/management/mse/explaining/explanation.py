"""All that a procedure says of itself: at once for the window, and as tables for a result."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.management.assessment import is_fitted
from halibut_engine.management.mse.explaining import applied, formulas, shapes
from halibut_engine.management.mse.explaining.real_stock import RealStock
from halibut_engine.management.mse.setup import settings as keys
from halibut_engine.management.mse.setup.procedure_kinds import KINDS, PARAMETERS, usual_range
from halibut_engine.management.mse.setup.procedure_settings import Procedure
from halibut_engine.management.mse.setup.proxies import completed
from halibut_engine.management.mse.setup.study import assessed
from halibut_engine.models.base import SOURCE, Context, Values
from halibut_engine.result import Remarks

_PAST = ("year", "catch", "tac", "unlimited_tac", "advised_tac")


class Control(NamedTuple):
    """A control parameter, with a usual range that takes in its value."""

    key: str  # without the procedure's prefix
    label: str
    value: float | None  # None for no limit, or for the FMSY proxy
    low: float
    high: float


@dataclass(frozen=True)
class Explanation:
    title: str
    use: str
    sentence: str
    formula: list[str]  # the equations, and then what their symbols mean
    mathtext: list[str]  # the equations alone
    terms: list[str]  # the rest of `formula`
    notes: list[str]
    controls: list[Control]
    shape: pd.DataFrame
    past: pd.DataFrame
    past_note: str
    next_tac: applied.NextTac | None
    waiting: str = ""  # why there is no past advice yet


def explain(context: Context, values: Values, name: str) -> Explanation:
    """Of one of an evaluation's procedures. It takes milliseconds, and fits nothing."""
    settings, source = keys.typed(context.stock, values), context.source(values)
    real, waiting = None, f"Run {values[SOURCE]} to see what this procedure would have advised."
    if is_fitted(source):
        base, observed = assessed(context, {**values, "uncertainty": False}, Remarks(), UNWATCHED)
        real, waiting = RealStock(context.stock, source, base.state, observed, settings), ""
    rule, said = completed(name, settings.rules[name], settings.defined, real)
    return replace(_explained(rule, real, said), waiting=waiting)


def _controls(rule: Procedure) -> list[Control]:
    own, found = vars(rule), []
    for key in KINDS[rule.rule].controls:
        if ends := usual_range(own, key):
            ends = ends if own[key] is None else (min(ends[0], own[key]), max(ends[1], own[key]))
            found.append(Control(key, PARAMETERS[key].label, own[key], *ends))
    return found


def _explained(rule: Procedure, real: RealStock | None, proxies: str) -> Explanation:
    kind, said = KINDS[rule.rule], formulas.wording(rule)
    advice = applied.next_tac(rule, real) if real else None
    if advice and proxies:
        advice = advice._replace(steps=[proxies, *advice.steps])
    past, note = applied.past_advice(rule, real) if real else (pd.DataFrame(columns=_PAST), "")
    return Explanation(
        kind.title,
        kind.use,
        said.sentence,
        [*said.equations, *said.terms],
        [formulas.as_mathtext(one) for one in said.equations],
        said.terms,
        [proxies] * bool(proxies),
        _controls(rule),
        shapes.shape(rule, advice.values if advice else {}),
        past,
        note,
        advice,
    )


def tables(rules: Mapping[str, Procedure], real: RealStock) -> dict[str, pd.DataFrame]:
    """`rules` have nothing left blank."""
    proxies = real.settings.proxies_taken
    explained = {name: _explained(rule, real, proxies[name]) for name, rule in rules.items()}
    rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for name, one in explained.items():
        assert one.next_tac
        named, (values, steps, by_survey) = {"procedure": name}, one.next_tac
        words = {"rule": rules[name].rule, "title": one.title, "sentence": one.sentence}
        equations = "; ".join(one.formula[: len(one.mathtext)])
        words |= {
            "formula": " ".join([f"{equations}.", *one.terms, *one.notes]),
            "past_note": one.past_note,
        }
        rows["procedures"].append(named | words)
        rows["procedure_values"] += [
            named | {"parameter": key, "label": label, "value": float(value)}
            for key, label, value, _, _ in one.controls
            if value is not None
        ]
        rows["advice"].append(named | {"year": real.settings.advice_year} | values)
        rows["advice_steps"] += [
            named | {"step": step, "in_words": text} for step, text in enumerate(steps, 1)
        ]
        rows["advice_working"] += [named | row for row in by_survey]
    found = {key: pd.DataFrame(own) for key, own in rows.items() if own}
    last = ["unlimited_tac", "tac"]
    found["advice"] = found["advice"][[*found["advice"].columns.drop(last), *last]]
    for key, part in (("procedure_shapes", "shape"), ("past_advice", "past")):
        parts = {name: getattr(one, part) for name, one in explained.items()}
        found[key] = pd.concat(parts, names=["procedure"]).reset_index(0).reset_index(drop=True)
    return found
