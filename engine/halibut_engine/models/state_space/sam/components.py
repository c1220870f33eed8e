"""Spawning components: surveys that each see a changing share of SSB, period by period (eq. 17)."""

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Numeric
from halibut_engine.models.common.blocks import Process
from halibut_engine.models.common.likelihood import with_intervals
from halibut_engine.models.state_space.sam.inputs import SamInputs
from halibut_engine.models.state_space.sam.parameters import Parameters, Row, around
from halibut_engine.models.state_space.sam.settings import SamSettings
from halibut_engine.numerics.densities.correlated import equally_correlated
from halibut_engine.numerics.densities.normal import Normal
from halibut_engine.numerics.estimation import Estimate
from halibut_engine.numerics.parameters import Parameter, Scale

_ADVICE = "Let the components share an SD (component_sds), or fix this."


def _log_softmax(logits: Numeric) -> Numeric:
    """Of zero and these, along the last axis."""
    every = np.concatenate([np.zeros((*logits.shape[:-1], 1)), logits], axis=-1)
    return every - np.log(np.exp(every).sum(axis=-1, keepdims=True))


class Components:
    def __init__(self, parameters: Parameters, settings: SamSettings, inputs: SamInputs) -> None:
        surveys = [one for one in inputs.surveys if settings.surveys[one.table.name].component]
        self._names, self._years = [one.table.name for one in surveys], inputs.years
        self.processes: list[Process] = []
        self.logits: Numeric | None = None  # of each component but the first
        self._log_shares: Numeric = np.zeros((len(inputs.years), 1))
        if surveys[1:]:
            listed = {year for one in surveys for year in one.table.years if year in inputs.years}
            self._walk(parameters, settings, len(listed))
        self.log_shares: dict[str, Numeric] = {}
        for at, survey in enumerate(surveys):
            name, periods = survey.table.name, []
            for period in survey.ages[1:]:
                names = f"period:{name}:{period}", f"{name}, period {period} over the first"
                periods.append(
                    parameters.add("logAlphaSCB", around(*names, 0.0, 12, "Leave that period out."))
                )
            by_period = _log_softmax(np.stack(periods)) if periods else 0.0
            self.log_shares[name] = self._log_shares[:, at : at + 1] + by_period

    def _walk(self, parameters: Parameters, settings: SamSettings, n_years: int) -> None:
        """As in SAM, its years count back from the model's last. Earlier ones share the first."""
        size, first = len(self._names) - 1, len(self._years) - n_years
        self.logits = logits = parameters.variables.states(np.zeros((n_years, size)), first=first)
        keys = np.array(settings.component_sds or ())[:size]

        def root(key: int, *_: str) -> Parameter:
            return around(
                f"component_sd:{key}",
                f"Root of the SD of the shares' steps, key {key}",
                -0.3,
                3,
                _ADVICE,
            )

        log_sd = 2 * parameters.keyed("logSdLogP", [Row("", "", keys, None)], root).at(keys)
        steps = logits[1:] - logits[:-1]
        density = Normal(steps, 0, log_sd)
        if size > 1:
            bounds = -0.999 / (size - 1), 0.999
            rho = Parameter(
                "rho_components",
                "Correlation of the shares' steps",
                0.5,
                *bounds,
                Scale.NONE,
                advice=_ADVICE,
            )
            density = equally_correlated(parameters.add("rhop", rho), size).normal(steps, log_sd)
        self.processes.append(Process("Component shares", density, self._years[first + 1 :]))
        self._log_shares = _log_softmax(logits)[np.maximum(np.arange(len(self._years)) - first, 0)]

    def report(self, estimate: Estimate, tables: dict[str, pd.DataFrame]) -> None:
        if self.processes:
            columns = with_intervals(estimate, {"share": np.exp(self._log_shares.T).ravel()})
            columns["share_high"] = columns["share_high"].clip(max=1)
            keys = {
                "survey": np.repeat(self._names, len(self._years)),
                "year": np.tile(self._years, len(self._names)),
            }
            tables["components"] = pd.DataFrame(keys | columns)
