"""An evaluation that is conditioned on its assessments, and ready to simulate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.threads import parallel_map
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.management.mse.closed_loop.procedures import Observed, with_references
from halibut_engine.management.mse.setup import operating_model
from halibut_engine.management.mse.setup.conditioning import (
    Conditioning,
    condition,
    mortality_table,
    observed_indices,
)
from halibut_engine.management.mse.setup.operating_model import OperatingModel
from halibut_engine.management.mse.setup.proxies import with_proxies
from halibut_engine.management.mse.setup.settings import MseSettings, typed
from halibut_engine.models.base import SOURCE, Context, Source, Values, source_names
from halibut_engine.result import Remarks

_EARLIER_YEARS = 45  # more than any rule can look back
_NOT_CONDITIONING = ("procedure", "tune.", "grid.", "iterations", "seed")  # how their keys begin


@dataclass(frozen=True)
class Evaluation:
    settings: MseSettings
    models: list[OperatingModel]
    observed: Observed
    stock: Stock
    sources: Mapping[str, Source]  # every run that it names
    base: Conditioning  # on the run's own assessment, as it is

    @property
    def source(self) -> Source:
        return self.base.source

    @property
    def has_discards(self) -> bool:
        return any(model.dynamics.has_discards for model in self.models)


class _Kept(NamedTuple):
    stock: Stock
    key: object
    base: Conditioning
    observed: Observed
    models: list[OperatingModel]
    remarks: Remarks


_latest: list[_Kept] = []  # so that trying another procedure conditions nothing anew


def assessed(
    context: Context, values: Values, remarks: Remarks, monitor: Monitor
) -> tuple[Conditioning, Observed]:
    """The run's own assessment, and the indices that the rules have to go on."""
    stock, settings = context.stock, typed(context.stock, values)
    base = condition(
        stock, values[SOURCE], context.source(values), settings, None, remarks, monitor
    )
    first = min(base.state.years[0], base.state.years[-1] - _EARLIER_YEARS)
    years = range(first, max(settings.last_year, settings.advice_year) + 1)
    indices = observed_indices(stock, base, years, remarks)
    if (indices == 0).any():
        remarks.warn("An observed index of zero has no log, so the rules take it for missing.")
    return base, with_references(years, indices, settings)


def prepare(context: Context, values: Values, remarks: Remarks, monitor: Monitor) -> Evaluation:
    stock, settings = context.stock, typed(context.stock, values)
    sources = {name: context.source({SOURCE: name}) for name in source_names(values)}
    key = (
        {name: source.fingerprint for name, source in sources.items()},
        {key: one for key, one in values.items() if not key.startswith(_NOT_CONDITIONING)},
    )
    kept = next((one for one in tuple(_latest) if one.stock is stock and one.key == key), None)
    if kept is None:
        said = Remarks()
        kept = _Kept(stock, key, *_conditioned(context, values, sources, said, monitor), said)
        _latest[:] = [kept]
    for text in kept.remarks.warnings:
        remarks.warn(text)
    for text in kept.remarks.notes:
        remarks.note(text)
    observed = replace(kept.observed)  # without the weights of earlier procedures
    settings = with_proxies(settings, kept.base.state, observed, remarks)
    return Evaluation(settings, kept.models, observed, stock, sources, kept.base)


def _conditioned(
    context: Context,
    values: Values,
    sources: Mapping[str, Source],
    remarks: Remarks,
    monitor: Monitor,
) -> tuple[Conditioning, Observed, list[OperatingModel]]:
    stock, settings = context.stock, typed(context.stock, values)
    base, observed = assessed(context, values, remarks, monitor.part(0, 0.4))
    fits: dict[tuple[str, Table | None], Conditioning] = {(base.name, None): base}

    def conditioned(key: tuple[str, Table | None]) -> Conditioning:
        run, mortality = key
        return condition(stock, run, sources[run], settings, mortality, Remarks(), monitor.silent())

    def add(keys: list[tuple[str, Table | None]], stage: Monitor, label: str) -> None:
        new = [key for key in dict.fromkeys(keys) if key not in fits]
        fits.update(zip(new, parallel_map(conditioned, new, stage, label), strict=True))

    runs = {name: own.assessment or base.name for name, own in settings.effects.items()}
    add([(run, None) for run in runs.values()], monitor.part(0.4, 0.6), "Fitting")
    keys = {
        name: (run, mortality_table(name, settings.effects[name], fits[run, None].state, remarks))
        for name, run in runs.items()
    }
    add(list(keys.values()), monitor.part(0.6, 1), "Reconditioning")

    projected = observed.indices[:, : settings.last_year - observed.years[0] + 1].copy()
    scales = {
        run: _index_scale(stock, fits[run, None], base, observed) for run in set(runs.values())
    }
    models = [
        operating_model.build(name, fits[key], settings, projected, scales[key[0]])
        for name, key in keys.items()
    ]
    return base, observed, models


def _index_scale(stock: Stock, own: Conditioning, base: Conditioning, observed: Observed) -> Floats:
    """A run that fits other ages of a survey has its index on another scale than the rules read."""
    scales = np.ones(len(observed.names))
    if own is base:
        return scales
    theirs = observed_indices(stock, own, observed.years, Remarks())
    for at, name in enumerate(observed.names):
        both = np.flatnonzero((theirs[at] > 0) & (observed.indices[at] > 0))[-10:]
        if not len(both):
            raise InputError(
                f"{own.name} and {base.name} have no year of Survey {name} in common. "
                f"Do not use it (survey.{name}.use)."
            )
        scales[at] = np.exp(np.log(observed.indices[at, both] / theirs[at, both]).mean())
    return scales
