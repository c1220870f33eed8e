"""How long a run will take, known before it starts."""

from halibut_engine.basics.errors import InputError
from halibut_engine.management import mse
from halibut_engine.management.mse.refits import pace
from halibut_engine.management.mse.refits.pace import Workload
from halibut_engine.project.project import Project


def workload(project: Project, name: str, cluster: str | None = None) -> Workload:
    """It has no fits unless an assessment is in the loop, or if the run cannot start."""
    run = project.find_run(name)
    if run.model != mse.MODEL.kind:
        return Workload()
    try:
        values = project.values(run)
    except InputError:
        return Workload()
    assessment = project.context(run).source(values).values
    return pace.expected(mse.settings.typed(project.stock, values), assessment, cluster)
