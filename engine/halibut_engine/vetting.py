"""What the checks say of a run: of its data beforehand, and of its answer afterwards."""

from halibut_engine.data.checks import ERROR, check_stock
from halibut_engine.data.stock import Stock
from halibut_engine.errors import InputError
from halibut_engine.models.base import Values
from halibut_engine.project import Project, Run
from halibut_engine.result import Result


def data_warnings(project: Project, run: Run, values: Values) -> list[str]:
    """A finding that is an error refuses the run."""
    findings = check_stock(Stock(tuple(project.tables_used(run, values))))
    if errors := [finding.message for finding in findings if finding.severity == ERROR]:
        raise InputError(" ".join(errors))
    return [finding.message for finding in findings if finding.check == "unit_slip"]


def vetted(project: Project, result: Result) -> Result:
    return result
