"""New data from a simulated stock, made by the observation blocks of a SAM fit."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.data.biology import Biology
from halibut_engine.models.common.blocks import Lognormal
from halibut_engine.models.common.refitting import Sampled, Samples, Stream, SurveyDraws, Truth
from halibut_engine.models.state_space.records import kept
from halibut_engine.models.state_space.sam.components import Components
from halibut_engine.models.state_space.sam.inputs import SamInputs
from halibut_engine.models.state_space.sam.observations import observations
from halibut_engine.models.state_space.sam.parameters import Parameters
from halibut_engine.models.state_space.sam.refits import SamRefits
from halibut_engine.models.state_space.states import Fishing, States
from halibut_engine.numerics.variables import Point, Variables
from halibut_engine.result import Remarks, Result

_NONE = 1e-100  # stands for a zero, which has no log
_LATEST = 5  # a survey goes on at the ages that it had in any of this many of its last years


class _Record(NamedTuple):
    """The blocks, with the true stock as data. Threads share it."""

    inputs: SamInputs
    variables: Variables
    states: States
    blocks: dict[str, Lognormal]
    x: Floats


@dataclass(frozen=True)
class SamObserver:
    refits: SamRefits
    links: dict[str, float]
    component_shares: Floats  # in the last year, where they stay
    n_years: int  # from that year

    @classmethod
    def of(cls, refits: SamRefits, fit: Result, n_years: int) -> "SamObserver":
        table, rows = fit.tables["parameters"], fit.tables.get("components")
        links = dict(zip(table["parameter"], table["link_estimate"].tolist(), strict=True))
        shares = [1.0] if rows is None else rows.loc[rows["year"] == rows["year"].max(), "share"]
        return cls(refits, links, np.array(shares), n_years)

    def sampled(
        self, truth: Truth, surveys: Mapping[str, SurveyDraws | None], stream: Stream | None
    ) -> Samples:
        key = (self.refits.name, self.n_years, *self.links.values(), *self.component_shares)
        record = kept(key, self._recorded)
        inputs, first = record.inputs, len(self.refits.history.years) - 1
        rows = slice(first, first + len(truth.numbers))
        at = _at(record, truth, rows)

        def drawn(table: str, own: SurveyDraws | None = None, columns: slice = slice(0)) -> Floats:
            block = record.blocks[table]
            if own is None and stream:
                values = block.simulate(at, stream(table))[rows]
            else:
                errors = np.zeros(inputs.observed[table].shape)
                if own:
                    errors[rows] = own.errors[:, columns]
                values = block.with_errors(at, errors)[rows] * (
                    own.factor[:, columns] if own else 1
                )
            return np.where(values < np.sqrt(_NONE), 0.0, values)

        indices = {}
        for survey in inputs.surveys:
            if (name := survey.table.name) in surveys:
                start = (survey.ages or inputs.ages)[0] - inputs.ages[0]
                columns = slice(start, start + survey.values.shape[1])
                values = drawn(survey.table.key, surveys[name], columns)
                indices[name] = Sampled(values, survey.ages, inputs.is_open_ended(survey))
        caught = {
            one.table.name: truth.reported * np.nan_to_num(drawn(one.table.key))
            for one in inputs.fleets
        }
        catch = np.sum(list(caught.values()), axis=0)
        return Samples(
            Sampled(catch, inputs.ages, inputs.plus),
            (catch * truth.biology.catch_weights).sum(axis=1),
            indices,
            {name: Sampled(one, inputs.ages, inputs.plus) for name, one in caught.items() if name},
        )

    def _inputs(self) -> SamInputs:
        """With a value wherever there will be one."""
        past = self.refits.history

        def ones(values: Floats) -> Floats:
            seen = ~np.isnan(values)
            latest = seen[seen.any(axis=1)][-_LATEST:].any(axis=0)
            return np.tile(np.where(latest, 1.0, np.nan), (self.n_years, 1))

        catch = Sampled(np.ones((self.n_years, len(past.ages))), past.ages, past.plus)
        indices = {
            one.table.name: Sampled(ones(one.values), one.ages, past.is_open_ended(one))
            for one in past.surveys
        }
        fleets = dict.fromkeys(self.refits.fleets, catch)
        samples = Samples(catch, np.ones(self.n_years), indices, fleets)
        biology = Biology(*(one[[-1] * self.n_years] for one in vars(past.biology).values()))
        return self.refits.with_listed_years(self.refits.with_samples(samples, biology))

    def _recorded(self) -> _Record:
        settings, inputs, variables = self.refits.settings, self._inputs(), Variables()
        parameters, logs = Parameters(variables, settings.fixed), np.zeros(inputs.catch.shape)
        biology = replace(inputs, changing=tuple(vars(inputs.biology))).biology_in(variables)
        fleets = [
            Fishing(
                variables.data(logs),
                one.fished,
                one.catch_weights if one.table.name else biology.catch_weights,
            )
            for one in inputs.fleets
        ]
        states = States(biology, inputs.plus, variables.data(logs), fleets)
        components = Components(parameters, settings, inputs)
        blocks, _ = observations(
            parameters, settings, inputs, states, components.log_shares, logs[0], Remarks()
        )
        variables.start_at(variables.start(), self.links)
        x, shares = variables.start(), self.component_shares
        if components.logits is not None:
            variables.put(x, components.logits, np.log(shares[1:] / shares[0]))
        lognormal = {one.table: one for one in blocks if isinstance(one, Lognormal)}
        return _Record(inputs, variables, states, lognormal, x)


def _at(record: _Record, truth: Truth, rows: slice) -> Point:
    states, x = record.states, record.x.copy()
    logs = zip(
        (states.log_n, *(one.log_f for one in states.fleets)),
        (truth.numbers, *truth.f_by_fleet.values()),
        strict=True,
    )
    for cells, values in logs:
        record.variables.put(x, cells[rows], np.log(np.maximum(values, _NONE)))
    for part in fields(Biology):
        cells, values = (getattr(one.biology, part.name) for one in (states, truth))
        record.variables.put(x, cells[rows], values)
    return Point(record.variables, x)
