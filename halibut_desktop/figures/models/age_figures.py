"""The stock's make-up by age, and its departures from survival."""

from functools import partial

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import (
    BLUE,
    YEARS,
    Axis,
    Choice,
    Exhibit,
    Figure,
    Guide,
    Layer,
    Line,
    Panel,
    Points,
    choosing,
    colour_of,
    shades,
)
from halibut_desktop.figures.listings import given, has
from halibut_desktop.figures.models import observations
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result

PROCESS = "Process error"
_STACKED, _PANELS, _SHARED = "Stacked", "By age", "Shared axes"
_MOST_KEYED = 16  # ages in a legend


def proportions(result: Result) -> dict[str, pd.DataFrame]:
    """Of abundance and, if the weights are known, of biomass; as years by ages."""
    cells = result.tables["n"]
    amounts = {"Abundance": cells}
    for table in ("biology", "growth"):
        if has(result, f"{table}.stock_weights"):
            weights = result.tables[table]
            keys = [one for one in ("year", "sex", "age") if one in weights and one in cells]
            weighed = cells.merge(weights[[*keys, "stock_weights"]], on=keys)
            amounts["Biomass"] = weighed.assign(n=weighed["n"] * weighed["stock_weights"])
    found = {}
    for name, rows in amounts.items():
        wide = rows.groupby(["year", "age"])["n"].sum(min_count=1).unstack()
        found[name] = wide.div(wide.sum(axis=1, skipna=False), axis=0)
    return found


def _age_colours(ages: list[str]) -> list[tuple[str, str]]:
    """Each age's colour, and its label if the legend has room for it."""
    step = -(-len(ages) // _MOST_KEYED)
    return [
        (shade, age if at % step == 0 or age == ages[-1] else "")
        for at, (age, shade) in enumerate(zip(ages, shades(len(ages)), strict=True))
    ]


def stock_proportions(result: Result, layout: str) -> Figure:
    found, names = proportions(result), observations.model_age_names(result)
    ages = {age: f"Age {names.get(age, age)}" for age in found["Abundance"].columns}
    years, panels = found["Abundance"].index.to_numpy(float), []
    if layout == _PANELS:
        for age, title in ages.items():
            lines = [
                Line(years, numbers(wide, age), colour_of(at), name)
                for at, (name, wide) in enumerate(found.items())
            ]
            panels.append(Panel(title, YEARS, Axis("Proportion", from_zero=True), lines))
        return Figure(panels, columns=3)
    for name, wide in found.items():
        tops, lines = wide.cumsum(axis=1), []
        for age, (shade, label) in zip(ages, _age_colours([*ages.values()]), strict=True):
            top = numbers(tops, age)
            band = top - numbers(wide, age), top
            lines.append(
                Line(years, top, shade, label, *band, "", 1.4, name=ages[age], is_interval=False)
            )
        panels.append(Panel(name, YEARS, Axis("Cumulative proportion", limits=(0, 1.02)), lines))
    return Figure(panels, "Each band is one age, with the youngest at the bottom.", 1, 240)


def process_errors(result: Result, layout: str) -> Figure:
    rows = observations.rows_of(result, PROCESS)
    rows = rows.assign(error=np.log(rows["observed"] / rows["predicted"]))
    names = observations.model_age_names(result)
    ages = {f"Age {names.get(age, age)}": own for age, own in rows.groupby("age")}
    reach = 1.1 * float(rows["error"].abs().max()) or 1.0
    axis, panels = Axis("Process error", limits=(-reach, reach)), []
    shared: list[Layer] = [Guide(0)]
    for (title, own), (shade, label) in zip(ages.items(), _age_colours([*ages]), strict=True):
        x, y = numbers(own, "year"), numbers(own, "error")
        shared.append(Line(x, y, shade, label, width=1.4, name=title))
        points = Points(x, y, BLUE, marks=observations.marks(own), size=3)
        panels.append(Panel(title, YEARS, axis, [Guide(0), Line(x, y, width=1.4), points]))
    caption = "The log of N over the survivors of its cohort."
    if layout == _SHARED:
        return Figure([Panel("All ages", YEARS, axis, shared)], caption, 1, 260)
    return Figure(panels, caption, 3)


def proportion_exhibits(result: Result) -> list[Exhibit]:
    layout = Choice("layout", "Layout", [_STACKED, _PANELS], _STACKED)
    how = "A strong year class is a wide band that climbs through the ages."
    figure = partial(stock_proportions, result)
    return given(has(result, "n.n"), choosing("Stock proportions at age", figure, layout, how=how))


def process_exhibits(result: Result) -> list[Exhibit]:
    layout = Choice("layout", "Layout", [_PANELS, _SHARED], _PANELS)
    how = "Above zero, more fish appeared than survival explains. Look for years shared by ages."
    return given(
        (result.tables["residuals"]["source"] == PROCESS).any(),
        choosing("Process errors at age", partial(process_errors, result), layout, how=how),
    )
