"""The pages of reference points that were found by simulation."""

from dataclasses import replace
from functools import partial

import pandas as pd

from halibut_desktop.figures.description import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    RED,
    Axis,
    Exhibit,
    Figure,
    Guide,
    Layer,
    Line,
    Listing,
    Panel,
    Points,
    shown,
)
from halibut_desktop.figures.listings import listing, verdict
from halibut_desktop.figures.management.reference_figures import year_class_points
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.formats.exporting.headings import heading, quantity
from halibut_engine.management.eqsim.settings import (
    AT_BLIM,
    BEVERTON_HOLT,
    BIOMASS_POINTS,
    FOR_FLIM,
    FOR_FMSY,
    FOR_FP05,
    HOCKEY_STICK,
    POINTS,
    RICKER,
)

_TARGET = Axis("Target F (per year)", from_zero=True)
_GUIDES = {"fmsy": GREEN, "fp05": ORANGE, "flim": PALETTE[3], "blim": RED, "btrigger": GREY}
_CURVES = {AT_BLIM: BLUE, HOCKEY_STICK: GREEN, RICKER: PALETTE[3], BEVERTON_HOLT: PALETTE[6]}
_SIMULATIONS = {FOR_FMSY: BLUE, FOR_FP05: ORANGE, FOR_FLIM: PALETTE[3]}


def _guides(result: Result, *keys: str, vertical: bool = True) -> list[Guide]:
    found = {key: result.statistics[key] for key in keys}
    return [
        Guide(value, POINTS[key], vertical, _GUIDES[key])
        for key, value in found.items()
        if pd.notna(value)
    ]


def _banded(rows: pd.DataFrame, across: str, column: str, label: str = "") -> Line:
    x, y, low, high = (
        numbers(rows, one) for one in (across, column, f"{column}_low", f"{column}_high")
    )
    return Line(x, y, BLUE, label, low, high)


def _simulation(result: Result, name: str) -> pd.DataFrame:
    table = result.tables["long_term"]
    return table[table["simulation"] == name]


def _against_f(result: Result, column: str, layers: list[Layer], top: float = 0) -> Panel:
    name, unit = quantity(column, result)
    limits = (0, 1.05 * top) if top > 0 else None
    up = Axis("tonnes" if unit == "t" else unit, from_zero=True, limits=limits)
    return Panel(name, _TARGET, up, layers)


def risks(result: Result) -> Figure:
    layers: list[Layer] = [Guide(0.05), Guide(0.5)]
    for name, colour in _SIMULATIONS.items():
        rows = _simulation(result, name)
        layers.append(Line(numbers(rows, "fbar"), numbers(rows, "risk"), colour, name))
    up = Axis("Share of the years", from_zero=True)
    layers += _guides(result, "fp05", "flim")
    caption = (
        "Fp05 is where the advice rule's risk reaches 5%. Flim is where the risk reaches 50% with "
        "no advice error, no trigger, and a hockey stick bent at Blim."
    )
    return Figure([Panel(heading("risk", result), _TARGET, up, layers)], caption, 1)


def long_term(result: Result, name: str) -> Figure:
    rows, panels = _simulation(result, name), []
    for column in ("landings", "catch", "ssb", "recruitment"):
        layers: list[Layer] = [_banded(rows, "fbar", column, "Median")]
        layers += _guides(result, "fmsy", "fp05", "flim")
        top = rows[f"{column}_high"].max()
        if column == "ssb":  # the unfished stock would flatten all that matters
            layers += _guides(result, "blim", "btrigger", vertical=False)
            fished = rows[~(rows["fbar"] < result.statistics["fmsy_lower"])]
            top = max(fished["ssb_high"].max(), result.statistics["btrigger"])
        panels.append(_against_f(result, column, layers, top))
    rule = "F is cut below MSY Btrigger" if name == FOR_FP05 else "The target F is constant"
    return Figure(
        panels, f"{rule}, with advice error. The last years of all replicates are pooled."
    )


def yield_curve(result: Result) -> Figure:
    rows, found = _simulation(result, FOR_FMSY), result.statistics
    f = numbers(rows, "fbar")
    layers: list[Layer] = [Line(f, numbers(rows, "smoothed_landings"), BLUE, "Smoothed landings")]
    if (rows["catch"] != rows["landings"]).any():
        layers.append(Line(f, numbers(rows, "catch"), GREY, "Median catch", width=1.2))
    layers.append(Points(f, numbers(rows, "landings"), INK, "Median landings", size=4))
    layers += [
        Guide(found[key], "FMSY range", True, BLUE)
        for key in ("fmsy_lower", "fmsy_upper")
        if pd.notna(found[key])
    ]
    caption = (
        "FMSY is the peak of the smoothed landings, and its range gives 95% of them. "
        "Neither may exceed Fp05."
    )
    layers += _guides(result, "fp05", "fmsy")
    return Figure([_against_f(result, "landings", layers)], caption, 1)


def recruitment(result: Result) -> Figure:
    spread = _banded(result.tables["resampled_curves"], "ssb", "recruitment")
    layers: list[Layer] = [
        replace(spread, width=0.1, band_label="95% of the replicates' curves", name="Their median")
    ]
    for name, rows in result.tables["recruitment_curves"].groupby("curve", sort=False):
        is_used, label = name in result.settings["curves"], name[0].upper() + name[1:]
        x, y = numbers(rows, "ssb"), numbers(rows, "recruitment")
        width = 2.5 if is_used else 1.2
        layers.append(Line(x, y, _CURVES[name], label, width=width, dashed=not is_used))
    blim, trigger = _guides(result, "blim", "btrigger")
    layers += [*year_class_points(result), trigger, replace(blim, setting="blim")]
    across, up = (Axis(heading(one, result), from_zero=True) for one in ("ssb", "recruitment"))
    caption = "Solid curves are simulated; dashed ones are for comparison. "
    caption += "Click and drag Blim to move it, with Bpa and MSY Btrigger in proportion."
    return Figure([Panel("Stock and recruitment", across, up, layers)], caption, 1)


def _proposed(result: Result) -> Listing:
    rows = result.tables["proposed_points"]
    values = [
        shown(value) + " t" * (key in BIOMASS_POINTS)
        for key, value in zip(rows["key"], rows["value"], strict=True)
    ]
    frame = rows.assign(value=values, basis=rows["basis"].replace("", "Given")).drop(columns="key")
    return Listing(frame, ["Reference point", "Value", "Basis"], "F is per year.")


def _captioned(result: Result, name: str, caption: str) -> Listing:
    return replace(listing(result, name), caption=caption)


def pages(result: Result) -> dict[str, list[Exhibit]]:
    medians = "Medians, each from the simulation that gives its F."
    forms = (
        "With S for SSB, the hockey stick is a min(S, b), Ricker's curve a S exp(-b S), and "
        "Beverton and Holt's a S / (1 + b S). A curve that fits as a straight line is left out."
    )
    return {
        "Reference points": [
            Exhibit("Values and their basis", partial(_proposed, result)),
            Exhibit("FMSY and its range", partial(yield_curve, result)),
            Exhibit("Fp05 and Flim", partial(risks, result)),
            Exhibit(
                "Table: Yield and SSB at each F", partial(_captioned, result, "f_points", medians)
            ),
        ],
        "Recruitment": [
            Exhibit("Stock and recruitment", partial(recruitment, result)),
            Exhibit("Table: Fitted curves", partial(_captioned, result, "recruitment_fits", forms)),
        ],
        "Long term": [
            Exhibit("Long term at constant F", partial(long_term, result, FOR_FMSY)),
            Exhibit("Long term under the advice rule", partial(long_term, result, FOR_FP05)),
        ],
        "Notes": [verdict(result)],
    }
