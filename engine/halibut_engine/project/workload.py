"""How long a run will take, known before it starts."""

from halibut_engine.basics.errors import InputError
from halibut_engine.management.mse.refits import run_time
from halibut_engine.management.mse.refits.run_time import Workload
from halibut_engine.management.mse.setup.settings import typed
from halibut_engine.models.base import SOURCE, Source
from halibut_engine.project.project import Project
from halibut_engine.project.registry import model_named

_LONG = 5.0  # seconds; a shorter fit needs no word beforehand


def workload(project: Project, name: str, cluster: str | None = None) -> Workload:
    """It has no fits unless an assessment is in the loop, or if the run cannot start."""
    run = project.find_run(name)
    model = model_named(run.model)
    if model.needs and not model.tunable:
        return Workload()
    try:
        values = project.values(run)
    except InputError:
        return Workload()
    if not model.tunable:
        seconds, advice = model.expected_time(project.stock, values)
        return Workload(seconds=seconds, doubts=advice) if seconds > _LONG else Workload()
    context = project.context(run)

    def refitted(own: str | None) -> tuple[str, Source]:
        return own or values[SOURCE], context.source({SOURCE: own or values[SOURCE]})

    return run_time.expected(typed(project.stock, values), refitted, cluster)
