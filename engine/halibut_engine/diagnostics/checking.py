"""Running the chosen checks, and adding what they find to the result."""

from collections.abc import Sequence
from dataclasses import replace

from halibut_engine import diagnostics as names
from halibut_engine.basics.monitor import Monitor
from halibut_engine.diagnostics import (
    CHECKS,
    Options,
    findings,
    hindcast,
    jitter,
    leave_one_out,
    profile,
    residual_tests,
    retrospective,
    self_test,
)
from halibut_engine.diagnostics.refits import NotApplicable, Subject
from halibut_engine.result import Remarks, Result

_WORK = {
    names.RETROSPECTIVE: retrospective.tables,
    names.LEAVE_ONE_OUT: leave_one_out.tables,
    names.JITTER: jitter.tables,
    names.PROFILE: profile.tables,
    names.SELF_TEST: self_test.tables,
    names.RESIDUALS: residual_tests.tables,
    names.HINDCAST: hindcast.tables,
}


def checked(
    subject: Subject, checks: Sequence[str] | None, options: Options, monitor: Monitor
) -> Result:
    """With no `checks`, all that apply. A check's earlier tables and remarks are replaced."""
    result, skipped = subject.fit, _skipped_before(subject.fit)
    costs = {
        names.RETROSPECTIVE: options.peels,
        names.LEAVE_ONE_OUT: len(subject.surveys) + 1,
        names.JITTER: 2 * options.jitters,
        names.PROFILE: 9 * max(1, len(options.profile)),
        names.SELF_TEST: 3 * options.simulations,
        names.HINDCAST: options.peels,
    }
    chosen = {
        check: max(1, costs.get(check, 1)) for check in (CHECKS if checks is None else checks)
    }
    done, whole = 0, sum(chosen.values())
    for check, cost in chosen.items():
        stage, remarks = monitor.part(done / whole, (done + cost) / whole), Remarks()
        done += cost
        try:
            tables = _WORK[check](subject, options, remarks, stage)
        except NotApplicable as why:
            if checks is not None:
                raise
            skipped[CHECKS[check]] = str(why)
            continue
        result = replace(
            result,
            tables={**result.tables, **tables},
            warnings=_renewed(result.warnings, CHECKS[check], remarks.warnings),
            notes=_renewed(result.notes, CHECKS[check], remarks.notes),
        )
    return replace(result, tables={**result.tables, "checks": findings.table(result, skipped)})


def _skipped_before(result: Result) -> dict[str, str]:
    if (rows := result.tables.get("checks")) is None:
        return {}
    rows = rows[rows["threshold"] == ""]
    return dict(zip(rows["check"], rows["finding"], strict=True))


def _renewed(said: tuple[str, ...], title: str, new: list[str]) -> tuple[str, ...]:
    kept = [one for one in said if not one.startswith(f"{title}: ")]
    return (*kept, *(f"{title}: {one}" for one in new))
