"""The few numbers that a reader wants first from a result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from halibut_desktop.figures.description import shown
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Project, Result
from halibut_engine.basics.wording import counted, listed
from halibut_engine.diagnostics.quantities import available, is_estimated
from halibut_engine.formats.exporting import catch_options, scorecard
from halibut_engine.formats.exporting.headings import quantity
from halibut_engine.management.forecast.settings import STATUS_QUO
from halibut_engine.management.rules.reference_points import POINTS, Point
from halibut_engine.management.rules.rounding import ices_rounded, tonnes_text
from halibut_engine.project.advising import ADVISED_CATCH, advice_year
from halibut_engine.project.registry import model_named
from halibut_engine.project.standing import biomass_column, last_fished, standing
from halibut_engine.result import ALTERED

# Unless it is below its limit, a quantity is set against the first of these that the stock has.
_YARDSTICKS = ("btrigger", "usr", "bmsy", "bpa", "blim", "lrp", "fmsy", "removal_reference")
_YARDSTICKS_OF_F = ("flim", "ftarget", "fpa")
_APART = 0.2  # F goes with the model's catch, so that is given too if it is this far from the data


@dataclass(frozen=True)
class Headline:
    key: str  # outlasts a refit: "ssb", "fbar", "advised_catch"
    label: str  # "SSB in 2025"
    value: float
    text: str  # the value, rounded and without its unit: "180,600"
    unit: str = ""
    detail: str = ""  # its interval, or what it rests on
    against: str = ""  # "1.08 × MSY Btrigger"
    is_good: bool | None = None  # of `against`
    ages: str = ""  # "Ages 5-9"
    is_minor: bool = False  # of the fit, and not of the stock

    @property
    def with_unit(self) -> str:
        return f"{self.text} {self.unit}".strip()


def headlines(project: Project, result: Result) -> list[Headline]:
    """In a reader's order. Whoever shows them must also say if the run has not converged."""
    if result.fingerprint == ALTERED:
        return []
    kinds = {
        "performance": _evaluation,
        "proposed_points": _points,
        "catch_options": _forecast,
        "summary": _assessment,
    }
    own = next((kind for table, kind in kinds.items() if table in result.tables), None)
    found = own(project.home_of([result.name]), result) if own else []
    return [one for one in found if math.isfinite(one.value)]


def side_by_side(project: Project, results: Sequence[Result]) -> list[Headline]:
    """One for each assessment, keyed by its name: its biomass, with its F beneath."""
    found = []
    for result in results:
        if own := headlines(project, result):
            f = "".join(f". F {one.text} in {one.label[-4:]}" for one in own if one.key == "fbar")
            label = result.name + " (not converged)" * (not result.converged)
            found.append(replace(own[0], key=result.name, label=label, detail=own[0].label + f))
    return found


def _text(column: str, value: float) -> str:
    return ices_rounded(value) if column == "fbar" else tonnes_text(value)


def _against(value: float, points: list[Point]) -> tuple[str, bool | None]:
    by_key = {one.key: one for one in points}
    breached = [key for key in ("blim", "lrp") if key in by_key and value < by_key[key].value]
    keys = *breached, *_YARDSTICKS, *_YARDSTICKS_OF_F
    point = next((by_key[key] for key in keys if key in by_key), None)
    if point is None:
        return "", None
    ratio = value / point.value
    digits = next((n for n in (2, 3, 4) if round(ratio, n) != 1), 2)  # 1.00 would hide the side
    return f"{ratio:.{digits}f} × {point.name}", ratio >= 1 if point.is_biomass else ratio <= 1


def _assessment(project: Project, result: Result) -> list[Headline]:
    summary, points = result.tables["summary"], standing(project, result).points
    years, found = numbers(summary, "year"), []
    is_fished = years <= last_fished(result)
    wanted = [biomass_column(project, result), "fbar", "recruitment"]
    for column in available(wanted, result):
        values = numbers(summary, column)
        if not len(known := np.flatnonzero(~np.isnan(values) & (is_fished | (column != "fbar")))):
            continue
        value, (name, unit) = float(values[known[-1]]), quantity(column, result)
        name, _, ages = name.partition(", ")
        ends = [
            float(numbers(summary, end)[known[-1]]) if end in summary else math.nan
            for end in (f"{column}_low", f"{column}_high")
        ]
        texts = [_text(column, end) if end < 1e12 else f"{end:.1e}" for end in ends]
        found.append(
            Headline(
                column,
                f"{name} in {years[known[-1]]:.0f}",
                value,
                _text(column, value),
                {"thousands": "thousand", "per year": ""}.get(unit, unit),
                f"95%: {texts[0]} to {texts[1]}" if ends[0] < ends[1] else "",
                *(_against(value, points.get(column, [])) if result.converged else ("", None)),
                ages=ages.capitalize(),
            )
        )
    if is_estimated(result, "landings"):
        caught = numbers(summary, "landings")
        last = np.flatnonzero(~np.isnan(caught))[-1]
        value, label = (
            float(caught[last]),
            f"{quantity('landings', result)[0]} in {years[last]:.0f}",
        )
        own = summary["predicted_landings"].iloc[last] if "predicted_landings" in summary else value
        detail = f"The model has {tonnes_text(own)} t" if abs(own - value) > _APART * value else ""
        found.append(Headline("landings", label, value, tonnes_text(value), "t", detail))
    if "nll" in result.statistics:
        nll, aic = result.statistics["nll"], result.statistics.get("aic", math.nan)
        symbol, detail = model_named(result.model).objective_symbol, f"AIC {aic:.2f}" * (aic == aic)
        found.append(Headline("nll", symbol, nll, f"{nll:.2f}", detail=detail, is_minor=True))
    return found


def _forecast(project: Project, result: Result) -> list[Headline]:
    """Of the advice, or else of fishing on as before."""
    options, year = result.tables["catch_options"], advice_year(result)
    is_advice, names = ADVISED_CATCH in result.statistics, options["option"].tolist()
    row = options.iloc[0 if is_advice or STATUS_QUO not in names else names.index(STATUS_QUO)]
    changes = {"advice_change": "on the last advice", "tac_change": "on the last TAC"}
    against = next(
        (
            f"{ices_rounded(row[key], sign=True)}% {words}"
            for key, words in changes.items()
            if math.isfinite(row.get(key, math.nan))
        ),
        "",
    )
    catch, f = float(row["catch"]), float(row["fbar"])
    found = [
        Headline(
            ADVISED_CATCH if is_advice else "catch",
            f"{'Advice for' if is_advice else 'Catch in'} {year}",
            catch,
            tonnes_text(catch),
            "t",
            str(row["option"]),
            against,
        ),
        Headline("fbar", f"Mean F in {year}", f, ices_rounded(f)),
    ]
    column = catch_options.biomass_column(result)
    value = float(row.get(f"next_{column}", math.nan))
    change = float(row.get("biomass_change", math.nan))
    against = f"{ices_rounded(change, sign=True)}% on {year}" * math.isfinite(change)
    label = f"{quantity(column)[0]} in {year + 1}"
    return [*found, Headline(f"next_{column}", label, value, tonnes_text(value), "t", "", against)]


def _points(project: Project, result: Result) -> list[Headline]:
    names = {"fmsy": "FMSY", "fp05": "Fp05", "flim": "Flim", "blim": "Blim"}
    found = []
    for key, name in (names | {"btrigger": "MSY Btrigger"}).items():
        value = float(result.statistics.get(key, math.nan))
        unit = POINTS[key].unit if key in POINTS else ""
        found.append(Headline(key, name, value, shown(value), unit))
    return found


def _evaluation(project: Project, result: Result) -> list[Headline]:
    rows = result.tables["performance"]
    procedures, oms = rows["procedure"].nunique(), rows["om"].nunique()
    found = []
    if passing := scorecard.passing(result):
        names, label = (
            [one for one in passing if passing[one]],
            "Procedures that meet every criterion",
        )
        detail = f"{listed(names, 3) or 'None'}, over the reference set"
        found.append(
            Headline("passing", label, len(names), f"{len(names)} of {procedures}", detail=detail)
        )
    else:
        found.append(Headline("procedures", "Procedures", procedures, str(procedures)))
    each = counted(int(result.statistics.get("iterations", 0)), "iteration")
    return [*found, Headline("oms", "Operating models", oms, str(oms), detail=f"{each} each")]
