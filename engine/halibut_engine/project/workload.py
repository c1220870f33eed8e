"""How long a run will take, known before it starts."""

from halibut_engine.basics.errors import InputError
from halibut_engine.management.mse.refits import run_time
from halibut_engine.management.mse.refits.run_time import Workload
from halibut_engine.management.mse.setup.settings import typed
from halibut_engine.models.base import SOURCE, Source
from halibut_engine.project.project import Project
from halibut_engine.project.registry import model_named


def workload(project: Project, name: str, cluster: str | None = None) -> Workload:
    """It has no fits unless an assessment is in the loop, or if the run cannot start."""
    run = project.find_run(name)
    if not model_named(run.model).tunable:
        return Workload()
    try:
        values = project.values(run)
    except InputError:
        return Workload()
    context = project.context(run)

    def refitted(own: str | None) -> tuple[str, Source]:
        return own or values[SOURCE], context.source({SOURCE: own or values[SOURCE]})

    return run_time.expected(typed(project.stock, values), refitted, cluster)
