"""New observations of a fitted stock, for the self-test."""

import numpy as np
import pandas as pd

from halibut_engine.basics.monitor import Monitor
from halibut_engine.models.base import Context
from halibut_engine.models.common.blocks import NormalObservations
from halibut_engine.models.state_space import report, starts
from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.models.state_space.likelihood import Formulation
from halibut_engine.numerics.estimation import Estimate
from halibut_engine.numerics.variables import Point
from halibut_engine.result import Remarks, Result

_MOST_DRAWS = 100
_RULED_OUT = 4.0  # SDs above the bound that an observed zero sets


class Simulation:
    """The true states are drawn given the real data, so they are as rough as the model says.

    The fitted states themselves are smoother than any real stock, and states drawn freely from the
    processes would wander far from this one.
    """

    def __init__(self, form: Formulation, context: Context, monitor: Monitor) -> None:
        self._form, self._context = form, context
        self._inputs = form.prepare(context.stock, Remarks())
        fitted = starts.attempts(form, self._inputs, context, Remarks(), monitor.silent())[0]
        self._model, self._laplace = fitted.model, fitted.laplace
        self._summary = report.summary(self._inputs, form.settings, self._model.states)

    def __call__(
        self, random: np.random.Generator, monitor: Monitor
    ) -> tuple[pd.DataFrame, Result]:
        """The true summary, and a fit whose only table is its own."""
        (truth, inputs), form, remarks = self.draw(random), self._form, Remarks()
        fit = starts.attempts(form, inputs, self._context, remarks, monitor)[0]
        estimate = Estimate(fit.laplace, fit.optimum, monitor)
        summary = report.summary_table(inputs, form.settings, fit.model.states, estimate)
        return truth, fit.model.result(form.kind, estimate, {"summary": summary}, remarks)

    def draw(self, random: np.random.Generator) -> tuple[pd.DataFrame, Inputs]:
        """The true summary, and observations wherever there were real ones."""
        truth = self._states(random)
        summary = pd.DataFrame({name: truth(cells) for name, cells in self._summary.items()})
        summary.insert(0, "year", self._inputs.years)
        return summary, self._inputs.with_observed(self._model.simulate(truth, random))

    def _states(self, random: np.random.Generator) -> Point:
        """The first draw that the real zeros allow, or else the nearest.

        The normal approximation cannot see a bound far from the mode. After a long run of zero
        catches, it would now and then give that age an F in the hundreds.
        """
        variables, tried = self._model.variables, []
        densities = [
            one.density for one in self._model.observations if isinstance(one, NormalObservations)
        ]
        for _ in range(_MOST_DRAWS):
            x = self._laplace.draw(random)
            x[variables.n_states :] = self._laplace.accepted.x[variables.n_states :]
            point = Point(variables, x)
            excess = max(np.max(-point(one.bound) * one.z(point), initial=0) for one in densities)
            if excess < _RULED_OUT:
                return point
            tried.append((excess, point))
        return min(tried, key=lambda one: one[0])[1]
