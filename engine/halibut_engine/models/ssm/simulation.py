"""New observations of a fitted stock, for the self-test."""

from dataclasses import replace

import numpy as np
import pandas as pd

from halibut_engine.arrays import Floats
from halibut_engine.models.base import Context
from halibut_engine.models.ssm import report, starts
from halibut_engine.models.ssm.catches import with_logit_errors
from halibut_engine.models.ssm.fit import fit_inputs
from halibut_engine.models.ssm.inputs import Inputs
from halibut_engine.models.ssm.likelihood import Formulation
from halibut_engine.monitor import Monitor
from halibut_engine.numerics.laplace import rows_at
from halibut_engine.numerics.terms import ABSENT, Term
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

    def __call__(
        self, random: np.random.Generator, monitor: Monitor
    ) -> tuple[pd.DataFrame, Result]:
        truth, inputs = self.draw(random)
        return truth, fit_inputs(self._form, inputs, self._context, Remarks(), monitor)

    def draw(self, random: np.random.Generator) -> tuple[pd.DataFrame, Inputs]:
        """The true summary, and observations wherever there were real ones."""
        model, inputs, x = self._model, self._inputs, self._states(random)
        numbers, f, caught = model.population.at(x)
        terms = [part.term for _, part in model.observed]
        rows = {id(term): own for term, own in zip(terms, rows_at(terms, x), strict=True)}

        def observe(term: Term) -> Floats:
            own = rows[id(term)]
            return np.exp(random.normal(term.offset - own.residual, own.sd))

        surveys = []
        for part in model.surveys:
            values, drawn = part.survey.values.copy(), observe(part.term)
            values[part.year, part.column] = np.where(drawn < part.detection_limit, 0.0, drawn)
            surveys.append(replace(part.survey, values=values))
        catch, landings = inputs.catch.copy(), inputs.landings.copy()
        if model.landings:
            landings[model.landings.year] = observe(model.landings.term)
        if model.catch:
            catch[model.catch.year, model.catch.age] = observe(model.catch.term)
        if model.composition:
            sd = float(rows[id(model.composition.term)].sd[0])
            seen, errors = ~np.isnan(catch), random.normal(0, sd, catch.shape[::-1]).T
            catch = np.where(
                seen,
                with_logit_errors(np.where(seen, inputs.as_recorded(caught), 0.0), errors),
                np.nan,
            )
            catch[catch < self._form.least_catch] = 0.0
        certain = np.zeros((len(numbers), 2 * numbers.shape[1], 2 * numbers.shape[1]))
        truth = report.summarise(inputs, self._form.settings, numbers, f, certain)
        return truth, replace(inputs, catch=catch, landings=landings, surveys=surveys)

    def _states(self, random: np.random.Generator) -> Floats:
        """The first draw that the real zeros allow, or else the nearest.

        The normal approximation cannot see a bound far from the mode. After a long run of zero
        catches, it would now and then give that age an F in the hundreds.
        """
        effects = [sd.effect for sd in self._model.sds if sd.effect != ABSENT]
        terms = [part.term for _, part in self._model.observed]
        tried = []
        for _ in range(_MOST_DRAWS):
            x = self._laplace.draw(random)
            x[effects] = self._laplace.accepted.x[effects]
            excess = max(
                np.max(-rows.residual / rows.sd, where=np.asarray(term.censored), initial=0.0)
                for term, rows in zip(terms, rows_at(terms, x), strict=True)
            )
            if excess < _RULED_OUT:
                return x
            tried.append((excess, x))
        return min(tried, key=lambda one: one[0])[1]
