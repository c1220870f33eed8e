"""The stock's path through SSB, against recruitment or against F."""

from functools import partial

import numpy as np

from halibut_desktop.figures.description import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    RED,
    Axis,
    Choice,
    Exhibit,
    Figure,
    Guide,
    Layer,
    Line,
    Mark,
    Panel,
    Points,
    choosing,
    shown,
)
from halibut_desktop.figures.listings import has, needs
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.diagnostics.quantities import is_estimated

_OF_THE_CURVE, _PROXY = "Yield curve", "35% of SSB0"
BMSY = Choice("bmsy", "BMSY from", [_OF_THE_CURVE, _PROXY], _OF_THE_CURVE)


def _path(years: np.ndarray, x: np.ndarray, y: np.ndarray) -> list[Layer]:
    marks = [
        Mark(f"{year:.0f}: {shown(a)}, {shown(b)}") for year, a, b in zip(years, x, y, strict=True)
    ]
    last = Points(x[-1:], y[-1:], ORANGE, f"{years[-1]:.0f}", "square", marks=marks[-1:], size=12)
    first = Points(x[:1], y[:1], INK, f"{years[0]:.0f}", "ring", marks=marks[:1], size=12)
    return [Line(x, y, BLUE, width=1), Points(x, y, BLUE, marks=marks), first, last]


def _lag(result: Result) -> int:
    """The age of recruits."""
    return int(result.tables["n"]["age"].min())


def recruitment_exhibits(result: Result) -> list[Exhibit]:
    is_known = has(result, "n.age") and all(is_estimated(result, c) for c in ("ssb", "recruitment"))
    if not (years := [f"{year:.0f}" for year in _year_classes(result)[:, 0]] if is_known else []):
        return []
    since = Choice("since", "Recruits since", years, years[0])
    return [choosing("Stock and recruitment", partial(stock_and_recruitment, result), since)]


def _year_classes(result: Result) -> np.ndarray:
    """A row for each: the year of its recruitment, its parents' SSB, and its number."""
    years, ssb, recruits = (
        numbers(result.tables["summary"], one) for one in ("year", "ssb", "recruitment")
    )
    lag = _lag(result)
    rows = np.column_stack([years[lag:], ssb[: max(0, len(ssb) - lag)], recruits[lag:]])
    return rows[np.isfinite(rows).all(axis=1)]


def stock_and_recruitment(result: Result, since: str) -> Figure:
    rows, lag = _year_classes(result), _lag(result)
    years, ssb, recruits = rows[rows[:, 0] >= int(since)].T
    half = recruits.max() / 2
    limit = ssb[recruits >= half].min()
    guides = [
        Guide(half, "Half the highest recruitment", colour=GREY),
        Guide(limit, "Lowest SSB that gave as many", True, RED),
    ]
    later = {0: "", 1: " a year later"}.get(lag, f" {lag} years later")
    axes = Axis("SSB (t)", from_zero=True), Axis(f"Recruits{later} (thousands)", from_zero=True)
    caption = (
        f"Recruits of {since}-{years[-1]:.0f}. The lowest SSB that gave at least half the highest "
        f"recruitment is {shown(limit)} t."
    )
    layers = [*guides, *_path(years, ssb, recruits)]
    return Figure([Panel("Stock and recruitment", *axes, layers)], caption, 1, 260)


@needs("summary.ssb", "summary.fbar", "reference_points")
def phase(result: Result, bmsy: str = _OF_THE_CURVE) -> Figure:
    years, ssb, f = (numbers(result.tables["summary"], one) for one in ("year", "ssb", "fbar"))
    msy, unfished = (result.tables["reference_points"].iloc[at] for at in (0, -1))
    level = 0.35 * unfished["ssb"] if bmsy == _PROXY else msy["ssb"]
    guides = [
        Guide(0.4 * level, "0.4 BMSY", True, RED),
        Guide(0.8 * level, "0.8 BMSY", True, ORANGE),
        Guide(level, "BMSY", True, GREEN),
        Guide(msy["fbar"], "FMSY", colour=PALETTE[7]),
    ]
    rates = result.tables["parameters"].set_index("parameter")["estimate"]
    if "m" in rates:
        guides.append(Guide(rates["m"], "M" + " of females" * ("m_male" in rates), colour=INK))
    axes = Axis("SSB (t)", from_zero=True), Axis("Total F (per year)", from_zero=True)
    basis = "35% of unfished SSB" if bmsy == _PROXY else "the SSB at the yield curve's peak"
    panel = Panel("Phase plot", *axes, [*guides, *_path(years, ssb, f)])
    return Figure([panel], f"BMSY is {basis}, {shown(level)} t.", 1, 260)
