"""The pages of a sampled posterior, for any model."""

from functools import partial

import numpy as np

from halibut_desktop.figures.description import (
    BLUE,
    GREY,
    Axis,
    Exhibit,
    Figure,
    Line,
    Panel,
    colour_of,
)
from halibut_desktop.figures.listings import given, needs, offered, tables
from halibut_desktop.figures.models import estimates
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.diagnostics.quantities import HEADLINE


@needs("chains")
def traces(result: Result) -> Figure:
    checks, chains = result.tables["chains"], list(result.tables["draws"].groupby("chain"))
    panels = []
    for row in checks[checks["is_main"] | (checks["r_hat"] == checks["r_hat"].max())].itertuples():
        lines = [
            Line(
                numbers(rows, "draw"),
                numbers(rows, row.parameter),
                colour_of(chain - 1),
                f"Chain {chain}",
                width=0.8,
            )
            for chain, rows in chains
        ]
        axis = Axis(f"Draw. R-hat {row.r_hat:.3f}, {row.effective_draws:.0f} effective", whole=True)
        panels.append(Panel(row.description, axis, Axis("", log=True), lines))
    return Figure(panels, "The main parameters, and the one that has mixed least.")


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
        *offered(result, "Traces", traces),
        *tables(result, "posterior", "posterior_summary", "chains"),
    ]
