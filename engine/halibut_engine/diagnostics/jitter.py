"""Refits from scattered start values, to see whether the search finds a better optimum."""

from dataclasses import replace

import numpy as np

from halibut_engine.basics.memory import Demand, reserved
from halibut_engine.basics.monitor import Monitor
from halibut_engine.diagnostics import Options
from halibut_engine.diagnostics.refits import (
    NotApplicable,
    Subject,
    Tables,
    Variant,
    objective_of,
    outcomes,
)
from halibut_engine.numerics.random_streams import generator
from halibut_engine.result import Remarks, Result

SCATTER = 0.5  # the SD on each parameter's log or logit scale
_POWERS = (
    "^(?:variance_)?power[:_]"  # these multiply a log of about ten, so they move a tenth as far
)
SAME = 0.01  # objectives that differ by less are one optimum


def tables(subject: Subject, options: Options, remarks: Remarks, monitor: Monitor) -> Tables:
    fit = subject.fit
    if not subject.model.warm_starts:
        raise NotApplicable(f"{subject.model.label} has no start values to scatter.")
    size = sum(table.memory_usage(deep=True).sum() for table in fit.tables.values())
    with reserved(Demand(options.jitters, 3 * size, "the number of jittered starts (jitters)")):
        starts = [
            _scattered(fit, generator(options.seed, n, "jitter")) for n in range(options.jitters)
        ]
        refits = subject.refit_all([Variant(start=one) for one in starts], monitor, "Jitter")
    table = outcomes(fit, refits)
    table.insert(0, "start", np.arange(len(table)) + 1)
    best = table.loc[table["converged"], "change"].min()
    if best < -SAME:
        remarks.warn(
            f"another start found a better optimum, with {objective_of(fit)} lower by {-best:.3g}."
        )
    return {"jitter": table.assign(seed=options.seed)}


def _scattered(fit: Result, random: np.random.Generator) -> Result:
    """The stock's size moves too, against F, since optima differ most in that."""
    tables, size = dict(fit.tables), np.exp(random.normal(0, SCATTER))
    for name, column in (("n", "n"), ("f", "f"), ("fleet_at_age", "f")):
        if name in tables:
            factor = size if column == "n" else 1 / size
            tables[name] = tables[name].assign(**{column: tables[name][column] * factor})
    links = tables["parameters"]["link_estimate"]
    is_power = tables["parameters"]["parameter"].str.contains(_POWERS)
    moved = links + random.normal(0, SCATTER, len(links)) * np.where(is_power, 0.1, 1.0)
    tables["parameters"] = tables["parameters"].assign(link_estimate=moved)
    return replace(fit, tables=tables)
