"""The options that ICES, NAFO and DFO set out. The first of each is the advice."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from halibut_engine.basics.wording import exact_text
from halibut_engine.management.forecast.projection import project
from halibut_engine.management.forecast.settings import STATUS_QUO
from halibut_engine.management.forecast.starting_point import StartingPoint
from halibut_engine.management.forecast.targets import Aim, Option, Target
from halibut_engine.management.rules.advice_rules import CUT_F, LEAF, dfo_f, ices_f, leaf_f
from halibut_engine.management.rules.reference_points import ICES, NAFO, ROLES, Point
from halibut_engine.management.rules.rounding import ices_rounded, tonnes_text
from halibut_engine.management.rules.status import BIOMASS_NAMES
from halibut_engine.population.totals import BIOMASSES
from halibut_engine.result import Remarks

ZERO_F = "F = 0"
_STEP, _MOST_STEPS = 0.01, 100  # through the FMSY range


def options(
    start: StartingPoint, points: Mapping[str, Point], last_tac: float | None, remarks: Remarks
) -> list[Option]:
    framework = start.settings.framework
    for one in points.values():
        if one.is_default:
            remarks.note(f"{one.name} is not given, so it is taken as {one.basis}: {one.shown}.")
    if framework == ICES:
        return _Ices(start, points, remarks).options(last_tac)
    found = _nafo(start, points) if framework == NAFO else _dfo(start, points)
    found.append(_yielding(STATUS_QUO, _status_quo_f(start)))
    if last_tac is not None:
        found.append(Option(f"TAC of {start.advice_year - 1}", (_tac(start, last_tac),)))
    return found


def fmsy_range(start: StartingPoint, points: Mapping[str, Point]) -> list[Option]:
    if not points.keys() >= {"fmsy_lower", "fmsy_upper"}:
        return []
    low, high = points["fmsy_lower"].value, points["fmsy_upper"].value
    step = _STEP * np.ceil((high - low) / _STEP / _MOST_STEPS).clip(1)
    inner = np.arange(np.ceil(low / step), high / step) * step
    steps = sorted({round(f, 10) for f in (low, *inner.tolist(), high, points["fmsy"].value)})
    return [_held(f"F = {exact_text(f)}", Aim(Target.MEAN_F, f)) for f in steps]


def _held(name: str, aim: Aim) -> Option:
    """The F of the advice year goes on, so that the next SSB follows from that F alone."""
    return Option(name, (aim, Aim(Target.SAME_F)))


def _tac(start: StartingPoint, tonnes: float) -> Aim:
    return Aim(Target[start.settings.tac_of.upper()], tonnes)


def _yielding(name: str, f: float | Callable[[float], float]) -> Option:
    """Each year's yield is set at this F, or by this rule, and is then taken as a TAC."""
    aim = Aim(Target.RULE, rule=f) if callable(f) else Aim(Target.MEAN_F, f)
    return Option(name, (aim._replace(as_tac=True),))


def _status_quo_f(start: StartingPoint) -> float:
    return _central(start, Option("", (Aim(Target.MULTIPLIER, 1.0),)), "fbar", 0)


def _central(start: StartingPoint, option: Option, name: str, ahead: int) -> float:
    """So many years after the advice year."""
    return float(start.central(project(start, option)[name][len(start.intermediate) + ahead]))


class _Ices:
    def __init__(self, start: StartingPoint, points: Mapping[str, Point], remarks: Remarks) -> None:
        self._start, self._points, self._remarks = start, points, remarks
        self._column = BIOMASSES[start.settings.biomass]
        self._ssb = BIOMASS_NAMES[self._column]
        self._next = f"{self._ssb} ({start.advice_year + 1})"

    def options(self, last_tac: float | None) -> list[Option]:
        start, points, year = self._start, self._points, self._start.advice_year
        self._check_points()
        rule = self._rule("fmsy")
        is_below = _central(start, rule, self._column, 0) < points["btrigger"].value
        found = [self._advice(rule, is_below), *self._range_ends(is_below)]
        found.append(_held(ZERO_F, Aim(Target.MEAN_F, 0.0)))
        plain = ["fmsy", "fmsy_lower", "fmsy_upper"] * is_below + ["fpa", "flim"]
        found += [
            _held(f"F = {points[key].name}", Aim(Target.MEAN_F, points[key].value))
            for key in plain
            if key in points
        ]
        found += [
            _held(f"{self._next} = {points[key].name}", Aim(Target.BIOMASS, points[key].value))
            for key in ("blim", "bpa", "btrigger")
            if key in points
        ]
        found.append(_held(f"{self._next} = {self._ssb} ({year})", Aim(Target.SAME_BIOMASS)))
        last_f = _central(start, rule, "fbar", -1)
        found.append(_held(f"F = F ({year - 1})", Aim(Target.MEAN_F, last_f)))
        if start.intermediate[-1] != Aim(Target.MULTIPLIER, 1.0):
            found.append(_held(STATUS_QUO, Aim(Target.MULTIPLIER, 1.0)))
        if last_tac is not None:
            change = start.settings.tac_change or 0.0
            for step in dict.fromkeys((-change + 0.0, 0.0, change)):
                name = f"TAC of {year - 1}" + f" {step:+g}%" * bool(step)
                found.append(_held(name, _tac(start, last_tac * (1 + step / 100))))
        return found

    def _rule(self, key: str) -> Option:
        rule = partial(ices_f, f=self._points[key].value, trigger=self._points["btrigger"].value)
        return _held(self._points[key].name, Aim(Target.RULE, rule=rule))

    def _scaled(self, name: str) -> str:
        return f"{name} × {self._ssb} ({self._start.advice_year}) / MSY Btrigger"

    def _advice(self, rule: Option, is_below: bool) -> Option:
        start, blim = self._start, self._points["blim"]
        named = rule._replace(name=f"MSY approach: {self._scaled('FMSY') if is_below else 'FMSY'}")
        left = _central(start, rule, self._column, 1)
        if left >= blim.value:
            return named
        said = (
            f"The rule's F of {ices_rounded(_central(start, rule, 'fbar', 0))} would leave "
            f"{self._next} at {tonnes_text(left)} t, below {blim}."
        )
        if start.settings.below_blim != CUT_F:
            self._remarks.warn(f"{said} It is not cut for that (below_blim).")
            return named
        closed = _held("MSY approach: zero catch", Aim(Target.MEAN_F, 0.0))
        if _central(start, closed, self._column, 1) <= blim.value:
            self._remarks.warn(f"{said} Even F = 0 cannot reach it, so the advice is zero catch.")
            return closed
        self._remarks.warn(f"{said} F is cut until it reaches Blim.")
        return _held(f"MSY approach: {self._next} = Blim", Aim(Target.BIOMASS, blim.value))

    def _range_ends(self, is_below: bool) -> list[Option]:
        keys = [key for key in ("fmsy_lower", "fmsy_upper") if key in self._points]
        if is_below and "fmsy_upper" in keys and not self._start.settings.upper_below_trigger:
            keys.remove("fmsy_upper")
        ends = map(self._rule, keys)
        return [one._replace(name=self._scaled(one.name) if is_below else one.name) for one in ends]

    def _check_points(self) -> None:
        """Such points are unusual but can be real, so they are not refused."""
        for low, high in (("bpa", "btrigger"), ("fmsy", "fpa"), ("fmsy_upper", "fpa")):
            one, other = self._points.get(low), self._points.get(high)
            if one and other and one.value > other.value:
                self._remarks.warn(f"{one} is above {other}, which is unusual. Check them.")


def _nafo(start: StartingPoint, points: Mapping[str, Point]) -> list[Option]:
    settings = start.settings
    limit, trigger, ftarget, _ = (points[key].value for key in ROLES[NAFO])
    curves = [
        _yielding(
            f"Leaf, {curve}",
            partial(leaf_f, ftarget=ftarget, limit=limit, trigger=trigger, curve=curve),
        )
        for curve in sorted(LEAF, key=settings.leaf.__ne__)
    ]
    closed = Option(ZERO_F, (Aim(Target.MEAN_F, 0.0),))
    if _central(start, curves[0], BIOMASSES[settings.biomass], 0) < trigger:
        return [*curves, closed]
    base = points.get("fmsy", points["flim"])
    multiples = [
        _yielding(f"{exact_text(one)} × " * (one != 1) + base.name, one * base.value)
        for one in settings.fmsy_multiples or ()
    ]
    return [curves[0]._replace(name="Ftarget, by the rule"), closed, *multiples]


def _dfo(start: StartingPoint, points: Mapping[str, Point]) -> list[Option]:
    lrp, usr, most = (points[key].value for key in ("lrp", "usr", "removal_reference"))
    rule = partial(dfo_f, f=most, lrp=lrp, usr=usr, critical_f=start.settings.critical_f or 0.0)
    return [
        _yielding("Harvest rule", rule),
        Option(ZERO_F, (Aim(Target.MEAN_F, 0.0),)),
        _yielding("Removal reference", most),
    ]
