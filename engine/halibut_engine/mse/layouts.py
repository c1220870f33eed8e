"""The likelihood of one simulated year, laid out once and refilled with each iteration's data.

Laying it out takes half as long as a refit, and holds Python's lock, which stalls other threads.
"""

from collections import OrderedDict
from dataclasses import dataclass
from threading import Lock

import numpy as np

from halibut_engine.models.ssm import catches
from halibut_engine.models.ssm.inputs import Inputs
from halibut_engine.models.ssm.likelihood import Likelihood, formulation
from halibut_engine.models.ssm.settings import SsmSettings
from halibut_engine.models.ssm.warm_start import lasting_name
from halibut_engine.mse.digests import digest
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.terms import Tape
from halibut_engine.numerics.variables import Variables
from halibut_engine.result import Remarks

_MOST_KEPT = 50
_kept: OrderedDict[tuple[object, ...], "Layout"] = OrderedDict()
_lock = Lock()


@dataclass(frozen=True)
class Layout:
    """Threads share it, so nothing in it may be changed or evaluated."""

    model: Likelihood
    laplace: Laplace
    names: list[str]  # of the free parameters

    @classmethod
    def of(cls, settings: SsmSettings, inputs: Inputs) -> "Layout":
        model = formulation(settings).build(inputs, 1.0, Remarks())
        laplace = Laplace(model.variables, model.terms, np.empty((0, 1), np.int64))
        return cls(
            model, laplace, [lasting_name(one.name) for one in model.variables.free.values()]
        )


class Layouts:
    """Those of one assessment, whose real data are `history`."""

    def __init__(self, settings: SsmSettings, history: Inputs) -> None:
        self.settings, self._name = settings, digest(settings, history)

    def refilled(self, inputs: Inputs) -> tuple[Layout, Tape]:
        """A layout made for data of the same pattern, and the tape that these data would give."""
        key = (self._name, *(one.tobytes() for one in self._pattern(inputs)))
        with _lock:
            layout = _kept.get(key)
        layout = layout or Layout.of(self.settings, inputs)
        with _lock:
            _kept[key] = layout
            _kept.move_to_end(key)
            if len(_kept) > _MOST_KEPT:
                _kept.popitem(last=False)
        return layout, self._tape(layout, inputs)

    def _pattern(self, inputs: Inputs) -> list[np.ndarray]:
        """All that the terms depend on, other than what `_tape` fills in."""
        biology, caught = inputs.biology, inputs.catch > 0
        parts = [
            biology.natural_mortality,
            biology.catch_weights > 0,
            np.isnan(inputs.landings),
            np.isnan(inputs.catch),
            np.logical_or.accumulate(caught[:, ::-1], axis=1),  # up to the oldest age caught
        ]
        for survey in inputs.surveys:
            breaks = self.settings.surveys[survey.table.name].q_breaks
            periods = [0, *sorted(one - inputs.years[0] for one in breaks if one in inputs.years)]
            parts += [np.isnan(survey.values), np.logical_or.reduceat(survey.values > 0, periods)]
        if not all(survey.ages for survey in inputs.surveys):
            parts += vars(biology).values()
        return parts

    def _tape(self, layout: Layout, inputs: Inputs) -> Tape:
        """The observed rows come first: the landings, the catch at age, and then the surveys."""
        model, tape = layout.model, layout.laplace.tape
        landings, composition = (
            make(Variables(), self.settings, inputs, model.population)
            for make in (catches.landings, catches.composition)
        )
        assert landings is not None
        rows = [(one.term.offset, one.term.censored) for one in (landings, composition) if one]
        for part, survey in zip(model.surveys, inputs.surveys, strict=True):
            values = survey.values[part.year, part.column]
            rows.append((np.log(np.where(values == 0, part.detection_limit, values)), values == 0))
        offsets, censored = (np.concatenate(one) for one in zip(*rows, strict=True))
        log_weights = np.asarray(landings.term.pools[0].offset)
        return tape._replace(
            row_offset=_starting_with(offsets, tape.row_offset),
            row_censored=_starting_with(censored, tape.row_censored),
            cell_offset=_starting_with(log_weights[log_weights != -np.inf], tape.cell_offset),
        )


def _starting_with(first: np.ndarray, rest: np.ndarray) -> np.ndarray:
    return np.concatenate([first, rest[len(first) :]])
