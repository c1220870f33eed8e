"""A rough result of an evaluation, from a few iterations. It is for looking at, and never kept."""

from dataclasses import replace
from functools import partial

import pandas as pd

from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.threads import one_blas_thread
from halibut_engine.management.mse.setup import procedure_settings
from halibut_engine.management.mse.setup.search_settings import GRID, PROCEDURE, TUNE
from halibut_engine.models.base import SOURCE, Values, source_names
from halibut_engine.project import vetting
from halibut_engine.project.project import Project
from halibut_engine.project.registry import model_named
from halibut_engine.result import Result
from halibut_engine.settings.declaring import owner, store_all

ROUGH_ITERATIONS = 100


def slow_procedures(values: Values) -> list[str]:
    """Those that refit the assessment in the loop."""
    typed = partial(procedure_settings.typed, values)
    return [name for name in values["procedures"] if procedure_settings.refits(typed(name))]


class Previewer:
    """It simulates only the procedures that have changed since it was last asked."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[object, Result]] = {}

    def rough(self, project: Project, name: str, monitor: Monitor) -> Result:
        """Of the procedures that need no refits, as they are set: nothing is tuned."""
        run = project.find_run(name)
        values, context = project.values(run), project.context(run)
        slow = slow_procedures(values)
        quick = tuple(one for one in values["procedures"] if one not in slow)
        values |= {key: None for key in values if key.startswith((TUNE, GRID))}
        values |= {"iterations": min(values["iterations"], ROUGH_ITERATIONS), "procedures": quick}
        fits = [context.source({SOURCE: one}).fingerprint for one in source_names(values)]
        kept = {}
        for procedure in quick:
            own = {
                key: value
                for key, value in values.items()
                if not key.startswith(PROCEDURE) or owner(key) == procedure
            } | {"procedures": (procedure,)}
            inputs = project.stock, fits, own
            if procedure not in self._kept or self._kept[procedure][0] != inputs:
                vetting.refuse_errors(project, run, values)
                with one_blas_thread():
                    self._kept[procedure] = (
                        inputs,
                        model_named(run.model).fit(context, own, monitor),
                    )
            kept[procedure] = self._kept[procedure]
        self._kept = kept
        joined = _joined([result for _, result in kept.values()])
        return replace(joined, name=name, settings=store_all(project.describe(run), values))


def _joined(results: list[Result]) -> Result:
    first = results[0]
    tables = {
        key: pd.concat([one.tables[key] for one in results if key in one.tables], ignore_index=True)
        if "procedure" in table
        else table
        for key, table in first.tables.items()
    }
    return replace(first, tables=tables)
