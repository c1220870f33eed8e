"""A forecast's per-recruit, equilibrium and stock-recruitment curves."""

from halibut_desktop.figures.description import (
    BLUE,
    INK,
    ORANGE,
    Axis,
    Figure,
    Layer,
    Line,
    Mark,
    Panel,
    Points,
    colour_of,
    shown,
)
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.formats.exporting.headings import heading, quantity

_AVERAGED = "With the forecast's selectivity and biology"


def _spawners(result: Result) -> str:
    """SSB, or the biomass that stands in for it where there is no maturity."""
    return result.tables["stock_recruitment"].columns[1]


def _against_f(result: Result, column: str) -> Panel:
    curve, points = result.tables["equilibrium"], result.tables["reference_points"]
    layers: list[Layer] = [Line(numbers(curve, "fbar"), numbers(curve, column), BLUE)]
    for number, (name, row) in enumerate(points.groupby("reference_point", sort=False)):
        x, y = numbers(row, "fbar"), numbers(row, column)
        mark = Mark(f"{name}: mean F {shown(x[0])}, {heading(column)} {shown(y[0])}")
        layers.append(Points(x, y, colour_of(number + 1), name, marks=[mark], size=11))
    name, unit = quantity(column)
    up = Axis("tonnes" if unit == "t" else unit, from_zero=True)
    return Panel(name, Axis(heading("fbar"), from_zero=True), up, layers)


def per_recruit(result: Result) -> Figure:
    columns = "yield_per_recruit", f"{_spawners(result)}_per_recruit"
    return Figure([_against_f(result, column) for column in columns], f"{_AVERAGED}.")


def at_equilibrium(result: Result) -> Figure:
    return Figure(
        [_against_f(result, column) for column in ("catch", _spawners(result))],
        f"{_AVERAGED}, no random error, and this recruitment: {result.settings['curve']}.",
    )


def year_class_points(result: Result) -> list[Points]:
    pairs, spawners = result.tables["stock_recruitment"], _spawners(result)
    x, y = numbers(pairs, spawners), numbers(pairs, "recruitment")
    marks = [
        Mark(f"Year class {year}: {shown(recruits)} thousand from {shown(biomass)} t")
        for year, biomass, recruits in zip(pairs["year_class"], x, y, strict=True)
    ]
    if not marks:
        return []
    latest = f"Year class {pairs['year_class'].iloc[-1]}"
    return [
        Points(x, y, INK, "Estimates", marks=marks),
        Points(x[-1:], y[-1:], ORANGE, latest, "square", marks=marks[-1:], size=11),
    ]


def recruitment(result: Result) -> Figure:
    spawners = _spawners(result)
    layers: list[Layer] = [
        Line(
            numbers(rows, spawners),
            numbers(rows, "recruitment"),
            colour_of(2 * number),
            name[0].upper() + name[1:],
            dashed=name != result.settings["curve"],
        )
        for number, (name, rows) in enumerate(
            result.tables["recruitment_curves"].groupby("curve", sort=False)
        )
    ]
    layers += year_class_points(result)
    across, up = (Axis(heading(column), from_zero=True) for column in (spawners, "recruitment"))
    caption = "The mean is the forecast's."
    if spawners == "ssb":
        caption += " The curves are fitted to the logs of all year classes."
    return Figure([Panel("Stock and recruitment", across, up, layers)], caption, 1)
