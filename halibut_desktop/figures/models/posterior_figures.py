"""The pages of a sampled posterior, for any model."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from halibut_desktop.figures.description import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    Axis,
    Bubbles,
    Choice,
    Exhibit,
    Figure,
    Guide,
    Layer,
    Line,
    Mark,
    Panel,
    choosing,
    colour_of,
    shown,
)
from halibut_desktop.figures.listings import given, has, needs, offered, tables
from halibut_desktop.figures.models import estimates
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.diagnostics.quantities import HEADLINE
from halibut_engine.formats.exporting.headings import quantity

_CATCH = "status_quo_catch"
_DERIVED = {"Status-quo catch (t)": _CATCH, "Deviance": "deviance"}
_POINTS = {"p5": "5%", "p25": "25%", "median": "Median", "p75": "75%", "p95": "95%"}


def _trace_choice(result: Result) -> Choice:
    """At first, the main parameters and the one that has mixed least."""
    checks = result.tables["chains"]
    derived = [name for name, column in _DERIVED.items() if column in result.tables["draws"]]
    main = checks[checks["is_main"] | (checks["r_hat"] == checks["r_hat"].max())]
    options, usual = ((*derived, *rows["description"].tolist()) for rows in (checks, main))
    return Choice("quantities", "Quantities", options, usual)


def traces(result: Result, quantities: Sequence[str]) -> Figure:
    checks = {row.description: row for row in result.tables["chains"].itertuples()}
    chains, panels = list(result.tables["draws"].groupby("chain")), []
    for name in quantities:
        row, label = checks.get(name), "Draw"
        if row:
            label += f". R-hat {row.r_hat:.3f}, {row.effective_draws:.0f} effective"
        lines = [
            Line(
                numbers(rows, "draw"),
                numbers(rows, row.parameter if row else _DERIVED[name]),
                colour_of(chain - 1),
                f"Chain {chain}",
                width=0.8,
            )
            for chain, rows in chains
        ]
        panels.append(Panel(name, Axis(label, whole=True), Axis("", log=bool(row)), lines))
    return Figure(panels)


@needs(_CATCH, f"draws.{_CATCH}")
def status_quo_catch(result: Result) -> Figure:
    row, draws = result.tables[_CATCH].iloc[0], numbers(result.tables["draws"], _CATCH)
    # A long tail must not squeeze the rest into a few bars.
    ends = np.quantile(draws, [0, 0.995])
    counts, edges = np.histogram(draws, 30, (ends[0], ends[1]))
    x, y = edges.repeat(2), np.r_[0, (100 * counts / len(draws)).repeat(2), 0]
    layers: list[Layer] = [Line(x, y, BLUE, "Posterior", 0 * y, y, "", 1.5, is_interval=False)]
    colours = GREY, ORANGE, RED, ORANGE, GREY
    labels = "5% and 95%", "25% and 75%", "Median", "25% and 75%", "5% and 95%"
    layers += [
        Guide(row[column], label, True, colour)
        for column, label, colour in zip(_POINTS, labels, colours, strict=True)
    ]
    year = int(row["year"])
    points = "; ".join(f"{name} {shown(row[column])} t" for column, name in _POINTS.items())
    caption = (
        f"With the F and weights of {year - 1}, and mean recruitment. Points: {points.lower()}. "
        "The bars leave out the highest 0.5% of the draws."
    )
    axes = Axis(f"Catch in {year} (t)"), Axis("Share of the draws (%)", from_zero=True)
    return Figure([Panel("Status-quo catch", *axes, layers)], caption, 1, 240)


@needs("f_biomass_correlations")
def f_and_biomass(result: Result) -> Figure:
    rows = result.tables["f_biomass_correlations"].dropna()
    x, y, value = (numbers(rows, name) for name in ("biomass_year", "f_year", "correlation"))
    marks = [
        Mark(f"F in {b:.0f} and biomass in {a:.0f}: {one:.2f}")
        for a, b, one in zip(x, y, value, strict=True)
    ]
    key = (-1, -0.5, 0.5, 1)
    bubbles = Bubbles(x, y, value, np.zeros(len(x), bool), marks, 1.0, key, "Correlation")
    axes = Axis("Year of biomass", whole=True), Axis("Year of F", whole=True)
    names = (quantity(one, result)[0] for one in ("fbar", "exploitable_biomass"))
    caption = "Over the posterior's draws. Up: {}. Across: {}.".format(*names)
    return Figure([Panel("F against biomass", *axes, [bubbles])], caption, 1, 480)


@needs("posterior")
def prior_and_posterior(result: Result) -> Figure:
    main, panels = result.tables["posterior"][result.tables["chains"]["is_main"]], []
    for row in main.itertuples():
        logs = np.log(numbers(result.tables["draws"], row.parameter))
        centre, sd = np.log(row.prior_median), row.prior_sd
        ends = np.array([logs.min(), logs.max(), centre - 2.5 * sd, centre + 2.5 * sd])
        grid = np.linspace(np.nanmin(ends), np.nanmax(ends), 150)
        layers = [
            Line(
                np.exp(grid),
                _normal(grid[:, None], logs, 1.06 * logs.std() * len(logs) ** -0.2).mean(axis=1),
                BLUE,
                "Posterior",
            )
        ]
        if sd == sd:
            layers.append(Line(np.exp(grid), _normal(grid, centre, sd), GREY, "Prior", dashed=True))
        panels.append(
            Panel(
                row.description,
                Axis("", log=True),
                Axis("Density of the log", from_zero=True),
                layers,
            )
        )
    return Figure(
        panels,
        "Where no prior is drawn, it is uniform in the value or its log, or the value is derived.",
        3,
    )


def _normal(x: np.ndarray, mean: np.ndarray | float, sd: float) -> np.ndarray:
    return np.exp(-0.5 * ((x - mean) / sd) ** 2) / (sd * np.sqrt(2 * np.pi))


def exhibits(result: Result) -> list[Exhibit]:
    return [
        *given(
            "posterior" in result.tables,
            Exhibit(
                "Medians and 95% intervals",
                partial(estimates.trends, result, HEADLINE, "posterior_summary"),
            ),
        ),
        *offered(result, "Prior against posterior", prior_and_posterior),
        *offered(result, "Status-quo catch", status_quo_catch),
        *offered(result, "Correlation of F and biomass", f_and_biomass),
        *(
            [choosing("Traces", partial(traces, result), _trace_choice(result))]
            if has(result, "chains")
            else []
        ),
        *tables(result, "posterior", "posterior_summary", _CATCH, "chains"),
    ]
