"""What only a VPA has: XSA's estimates of survivors, and B-ADAPT's catch multipliers."""

from itertools import cycle

import numpy as np

from halibut_desktop.figures.description import (
    BLUE,
    GREY,
    INK,
    YEARS,
    Axis,
    Exhibit,
    Figure,
    Guide,
    Layer,
    Line,
    Mark,
    Panel,
    Points,
    Symbol,
    shown,
)
from halibut_desktop.figures.listings import needs, offered, tables
from halibut_desktop.figures.models.estimates import estimate_line
from halibut_desktop.figures.models.observations import numbers, table_colour
from halibut_engine import Result
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import survey_key

_SHRINKAGES: list[tuple[str, Symbol]] = [(INK, "square"), (GREY, "ring")]


@needs("survivors", "survivor_estimates")
def survivors(result: Result, stock: Stock) -> Figure:
    overall = result.tables["survivors"].set_index("age")["survivors"]
    sources = list(result.tables["survivor_estimates"].groupby("source", sort=False))
    ratios: list[Layer] = [Guide(1)]
    weights: list[Layer] = []
    fitted, shrinkages = set(result.tables["residuals"]["table"]), cycle(_SHRINKAGES)
    for number, (source, rows) in enumerate(sources):
        key = survey_key(source)
        as_survey: tuple[str, Symbol] = table_colour(stock, key), "circle"
        colour, symbol = as_survey if key in fitted else next(shrinkages)
        marks = [
            Mark(
                f"{source}, age {row.age}: {shown(row.survivors)} thousand survivors, internal SE "
                f"{row.se_internal:.2f}, weight {row.scaled_weight:.1%}"
            )
            for row in rows.itertuples()
        ]
        age, share = numbers(rows, "age"), numbers(rows, "scaled_weight")
        ratio = numbers(rows, "survivors") / overall[rows["age"]].to_numpy()
        error = np.exp(numbers(rows, "se_internal"))
        beside = age + 0.6 * (number - (len(sources) - 1) / 2) / len(sources)
        ratios.append(
            Points(beside, ratio, colour, source, symbol, ratio / error, ratio * error, marks, 7)
        )
        weights += [
            Line(age, share, colour, width=1.2),
            Points(age, share, colour, source, symbol, marks=marks),
        ]
    ages = Axis(f"Age in {result.settings['last_year']}", whole=True)
    return Figure(
        [
            Panel("Each source's survivors", ages, Axis("Over the mean of all", log=True), ratios),
            Panel("Its weight in that mean", ages, Axis("Scaled weight", from_zero=True), weights),
        ],
        "A bar is one internal standard error either way.",
        1,
    )


@needs("catch_multipliers.multiplier")
def catch_multipliers(result: Result) -> Figure:
    summary = result.tables["summary"]
    years = numbers(summary, "year")
    multiplier = estimate_line(result.tables["catch_multipliers"], "multiplier")
    catches: list[Layer] = [
        Line(years, numbers(summary, "predicted_landings"), BLUE, "Estimate"),
        Points(years, numbers(summary, "landings"), INK, "Reported", size=5),
    ]
    times = Axis("Times the reported catch", log=True)
    return Figure(
        [
            Panel("Catch multiplier", YEARS, times, [Guide(1), multiplier]),
            Panel("Catch", YEARS, Axis("tonnes", from_zero=True), catches),
        ],
        "The reported catch is the sum of its numbers times their weights.",
        1,
    )


def exhibits(result: Result, stock: Stock) -> list[Exhibit]:
    return [
        *offered(result, "Survivors by source", survivors, stock),
        *offered(result, "Catch multipliers", catch_multipliers),
        *tables(result, "survivors", "survivor_estimates", "catch_multipliers"),
    ]
