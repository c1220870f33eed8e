"""The science of Halibut Desktop, for scripts and notebooks.

Only the names listed here are public, as the manual's page on Python describes them. Every
submodule is private and may change between releases.
"""

from halibut_engine.api import (
    check,
    expected_seconds,
    export_inputs,
    export_lowestoft,
    export_sam,
    export_template,
    export_workbook,
    import_project,
)
from halibut_engine.basics.errors import Cancelled, FitError, InputError
from halibut_engine.data.checks import Finding
from halibut_engine.formats.stored.project_file import open_project, save_project
from halibut_engine.project.accepting import accept, copy_accepted, release
from halibut_engine.project.adoption import adopt
from halibut_engine.project.bridging import bridge
from halibut_engine.project.guiding import models_for
from halibut_engine.project.new_year import start_next_year
from halibut_engine.project.outline import Outline, Part
from halibut_engine.project.project import Project
from halibut_engine.project.runs import run
from halibut_engine.project.studies import compare, diagnose, sweep
from halibut_engine.project.suggesting import simpler_models, suggest
from halibut_engine.result import Result
from halibut_engine.version import VERSION as __version__

__all__ = [
    "Cancelled",
    "Finding",
    "FitError",
    "InputError",
    "Outline",
    "Part",
    "Project",
    "Result",
    "__version__",
    "accept",
    "adopt",
    "bridge",
    "check",
    "compare",
    "copy_accepted",
    "diagnose",
    "expected_seconds",
    "export_inputs",
    "export_lowestoft",
    "export_sam",
    "export_template",
    "export_workbook",
    "import_project",
    "models_for",
    "open_project",
    "release",
    "run",
    "save_project",
    "simpler_models",
    "start_next_year",
    "suggest",
    "sweep",
]
