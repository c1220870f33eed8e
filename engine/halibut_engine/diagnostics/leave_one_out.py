"""Refits without each survey in turn."""

from halibut_engine.basics.monitor import Monitor
from halibut_engine.diagnostics import Options
from halibut_engine.diagnostics.refits import (
    NotApplicable,
    Subject,
    Tables,
    Variant,
    failures,
    series,
)
from halibut_engine.result import Remarks


def tables(subject: Subject, options: Options, remarks: Remarks, monitor: Monitor) -> Tables:
    names = [survey.name for survey in subject.surveys]
    if len(names) < 2:
        raise NotApplicable("Leaving a survey out needs a run with two surveys or more.")
    changes = [subject.without(survey, Variant()) for survey in subject.surveys]
    refits = subject.refit_all(changes, monitor, "Leaving surveys out")
    if failed := failures([f"without {name}" for name in names], refits):
        remarks.warn(failed)
    return {"leave_one_out": series(subject.fit, "survey", names, refits)}
