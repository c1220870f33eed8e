"""A likelihood with random effects, and the tables that follow from its blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.basics.monitor import Monitor
from halibut_engine.data.roles import Role
from halibut_engine.models.base import Context
from halibut_engine.models.common.blocks import Lognormal, Observations, Process
from halibut_engine.models.common.tables import parameter_row, residual_table, with_interval
from halibut_engine.numerics.densities.normal import Normal
from halibut_engine.numerics.estimation import Estimate, search
from halibut_engine.numerics.graph.expression import Expression
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.one_step import one_step_residuals
from halibut_engine.numerics.parameters import Parameter
from halibut_engine.numerics.variables import Point, Variables
from halibut_engine.result import Remarks, Result

_FISHERY = [Role.CATCH.value, Role.LANDINGS.value]  # their residuals follow those of the surveys


@dataclass(frozen=True)
class Likelihood:
    variables: Variables
    observations: Sequence[Observations]  # in the order in which a year's are predicted
    processes: Sequence[Process]

    @property
    def blocks(self) -> list[Observations | Process]:
        return [*self.observations, *self._all_processes]

    @property
    def _all_processes(self) -> list[Process]:
        lognormal = [one for one in self.observations if isinstance(one, Lognormal)]
        return [*self.processes, *(process for one in lognormal for process in one.missing)]

    @property
    def heavy_rows(self) -> list[tuple[Normal, Ints]]:
        """The densities that have heavy tails, with the year of each row."""
        lognormal = [one for one in self.observations if isinstance(one, Lognormal)]
        rows = [(one.in_turn, one.year) for one in lognormal if one.heavy_tails]
        return rows + [(one.density, one.year) for one in self.processes if np.any(one.heavy_tails)]

    def laplace(self, monitor: Monitor) -> Laplace:
        rows = np.concatenate([block.nll.ravel() for block in self.blocks])
        return Laplace(self.variables, rows.sum(), monitor)

    def fit(
        self,
        kind: str,
        years: Sequence[int],
        summary: Mapping[str, Expression],
        context: Context,
        monitor: Monitor,
    ) -> Result:
        """From one start. `summary` names what is reported for each year, with its interval."""
        if context.start is not None:
            earlier = context.start.tables["parameters"]
            links = dict(zip(earlier["parameter"], earlier["link_estimate"], strict=True))
            self.variables.start_at(self.variables.start(), links)
        self.variables.hold(context.held)
        laplace = self.laplace(monitor)
        optimum = search(laplace, 500, monitor.part(0, 0.5))
        estimate = Estimate(laplace, optimum, monitor.part(0.5, 1), context.quick)
        tables = self.tables(estimate)
        by_year = pd.DataFrame({"year": years} | with_intervals(estimate, summary))
        totals = tables["residuals"][tables["residuals"]["table"] == Role.LANDINGS.value]
        by_year["landings"] = by_year["year"].map(totals.set_index("year")["observed"])
        return self.result(kind, estimate, {"summary": by_year} | tables, Remarks())

    def simulate(self, at: Point, random: np.random.Generator) -> dict[str, Floats]:
        """New values, by their tables' keys."""
        surveys_first = sorted(self.observations, key=lambda block: block.table in _FISHERY)
        return {block.table: block.simulate(at, random) for block in surveys_first}

    def result(
        self,
        kind: str,
        estimate: Estimate,
        tables: Mapping[str, pd.DataFrame],
        remarks: Remarks,
        unsearched: int = 0,
    ) -> Result:
        """`unsearched` counts the parameters whose estimates needed no search."""
        optimum, verdict = estimate.optimum, estimate.verdict
        n_parameters = len(optimum.theta) + unsearched
        return Result(
            model=kind,
            converged=verdict.converged,
            verdict=verdict.text,
            statistics={
                "nll": optimum.nll,
                "parameters": n_parameters,
                "aic": 2 * optimum.nll + 2 * n_parameters,
                "max_gradient": optimum.max_gradient,
                "observations": sum(len(block.year) for block in self.observations),
                "random_effects": self.variables.n_random,
                "iterations": optimum.iterations,
            },
            tables=tables,
            warnings=(*verdict.warnings, *remarks.warnings),
            notes=tuple(remarks.notes),
        )

    def tables(self, estimate: Estimate) -> dict[str, pd.DataFrame]:
        return {
            "parameters": self._parameters(estimate),
            "residuals": self._residuals(estimate),
            "likelihood": self._parts(estimate),
        }

    def _parameters(self, estimate: Estimate) -> pd.DataFrame:
        """Those of the whole model come before those of one survey or age."""
        errors = np.sqrt(np.diag(estimate.verdict.covariance))
        free = iter(zip(errors, estimate.optimum.at_bound, strict=True))
        rows = [
            parameter_row(one, link, *((0.0, False) if one.fixed else next(free)))
            for one, link in zip(
                self.variables.parameters, estimate(self.variables.links), strict=True
            )
        ]
        return pd.DataFrame(sorted(rows, key=lambda row: ":" in row["parameter"]))

    def _residuals(self, estimate: Estimate) -> pd.DataFrame:
        ahead: Sequence[Floats | float] = [np.nan] * len(self.observations)
        if not estimate.quick:
            timed = [one for one in self._all_processes if one.years]
            densities = [one.as_normal(estimate) for one in self.observations]
            densities += [one.density for one in timed]
            years = [one.year for one in self.observations] + [one.year for one in timed]
            ahead = one_step_residuals(estimate, densities, years, len(self.observations))
            pairs = zip(self.observations, ahead, strict=True)
            ahead = [own if one.has_one_step else np.nan for one, own in pairs]
        order = {table: at for at, table in enumerate(_FISHERY)}
        sources = sorted(
            zip(self.observations, ahead, strict=True), key=lambda one: order.get(one[0].table, -1)
        )
        listed: list[tuple[Observations | Process, Floats | float]] = [
            (one, np.nan) for one in self.processes if one.log_size is not None
        ]
        return residual_table(
            [
                block.residuals(estimate) | {"one_step": np.broadcast_to(own, block.year.shape)}
                for block, own in chain(sources, listed)
            ]
        )

    def _parts(self, estimate: Estimate) -> pd.DataFrame:
        parts: dict[str, tuple[int, float]] = {}
        for block in self.blocks:
            (count, total), nll = parts.get(block.title, (0, 0.0)), estimate(block.nll)
            parts[block.title] = count + nll.size, total + nll.sum()
        rows = [(title, *part) for title, part in parts.items()]
        rows.append(("Laplace correction", 0, estimate.optimum.nll - sum(row[2] for row in rows)))
        return pd.DataFrame(rows, columns=["part", "rows", "nll"])


def log_parameter(variables: Variables, name: str, label: str, start: float) -> Expression:
    """The log of a positive parameter, which is kept within a factor of 1000 of its start."""
    link, reach = np.log(start), np.log(1000)
    return variables.parameter(Parameter(name, label, link, link - reach, link + reach))


def with_intervals(estimate: Estimate, quantities: Mapping[str, Expression]) -> dict[str, Floats]:
    """Columns for positive quantities of one shape, with lognormal intervals."""
    stacked = np.stack(list(quantities.values()))
    columns: dict[str, Floats] = {}
    for name, value, error in zip(
        quantities, estimate(stacked), estimate.errors(stacked), strict=True
    ):
        columns |= with_interval(name, value, error / np.where(value == 0, np.nan, value))
    return columns
