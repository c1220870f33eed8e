"""Making the reference points that a run proposes the stock's own."""

from typing import Any

from halibut_engine.basics.errors import InputError
from halibut_engine.models.base import SOURCE
from halibut_engine.project import defining, definitions
from halibut_engine.project.project import Project
from halibut_engine.result import Result

PROPOSED = "proposed_points"  # key, value, and a basis unless the run was given the value


def adopt(project: Project, result: Result) -> Project:
    """The project with a result's reference points as the stock's, each with its basis.

    A point that the result lacks stays as it was. The run then follows the stock's values.
    """
    name = result.name
    if PROPOSED not in result.tables:
        raise InputError(f"{name} has no reference points to adopt. Those come from an EqSim run.")
    if not project.is_current(result):
        raise InputError(f"The result of {name} is out of date. Run it again first.")
    if not result.converged:
        raise InputError(f"The assessment behind {name} has not converged. Mend that first.")
    _require_the_stocks_mean_f(project, result)
    changes: dict[str, Any] = {}
    for row in result.tables[PROPOSED].to_dict("records"):
        key, basis = row["key"], row["basis"]
        if basis or project.definitions.get(key) != row["value"]:
            changes |= {key: row["value"], f"{key}_basis": basis or f"Chosen in the run {name}"}
    own = [key for key in project.find_run(name).settings if key in changes]
    return project.with_definitions(changes).with_run(name, dict.fromkeys(own))


def _require_the_stocks_mean_f(project: Project, result: Result) -> None:
    run = project.find_run(result.settings[SOURCE])
    usual = {key: one for key, one in defining.in_force(project).items() if key.startswith("fbar_")}
    known, values = project.describe(run), project.values(run)
    if ways := list(definitions.departures(project.stock, usual, known, values, run.settings)):
        raise InputError(
            f"These values of F would not mean what the stock's mean F does, since {run.name} has "
            f"{'; '.join(ways)}. Make the assessment and the stock's definitions agree first."
        )
