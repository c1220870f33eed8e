"""The Diagnostics page of an assessment, and the summary of its checks."""

from functools import partial

from halibut_desktop.figures.description import Exhibit, Judged, Report, with_choices
from halibut_desktop.figures.diagnostics import check_figures
from halibut_desktop.figures.listings import VERDICT, given, has, needs, offered, tables, verdict
from halibut_desktop.figures.models import residuals
from halibut_engine import Result, diagnostics
from halibut_engine.basics.wording import counted
from halibut_engine.data.stock import Stock
from halibut_engine.diagnostics import CHECKS, LOOK, PASSED

PAGE, SUMMARY = "Diagnostics", "Check of this fit"
QQ, RUNS = "QQ plots", "Runs in the residuals"
_EXHIBITS = {  # of the lines whose titles are not an exhibit's
    "Convergence": VERDICT,
    "Normality of the residuals": QQ,
}


def exhibit_of(check: str | None, result: Result) -> str:
    """The title of what shows this check best; None stands for them all."""
    if check == diagnostics.PROFILE and "profile" in result.tables:
        return _profile_title(result.tables["profile"]["description"].iloc[0])
    return RUNS if check == diagnostics.RESIDUALS else CHECKS.get(check or "", SUMMARY)


def _profile_title(description: str) -> str:
    return f"Profile: {description}"


def exhibits(result: Result, stock: Stock) -> list[Exhibit]:
    profiles, simulated = result.tables.get("profile"), result.tables.get("self_test")
    named = (
        []
        if profiles is None
        else profiles[["parameter", "description"]].drop_duplicates().to_numpy()
    )
    quantities = check_figures.quantity_choice(result)
    plots = [
        *offered(result, CHECKS[diagnostics.JITTER], check_figures.jitter),
        *with_choices(
            offered(result, CHECKS[diagnostics.RETROSPECTIVE], check_figures.retrospective),
            quantities,
        ),
        *offered(result, "Retrospective of survey abundance", check_figures.survey_retrospective),
        *with_choices(
            offered(result, CHECKS[diagnostics.LEAVE_ONE_OUT], check_figures.leave_one_out, stock),
            quantities,
        ),
        *[
            Exhibit(_profile_title(label), partial(check_figures.profile, result, key))
            for key, label in named
        ],
        *offered(result, CHECKS[diagnostics.SELF_TEST], check_figures.self_test),
        *given(
            simulated is not None and simulated["coverage"].notna().any(),
            Exhibit("Self-test: coverage", partial(check_figures.coverage, result)),
        ),
        *offered(result, RUNS, residuals.runs),
        *given(has(result, "residual_tests"), *offered(result, QQ, residuals.qq)),
        *offered(result, CHECKS[diagnostics.HINDCAST], check_figures.hindcast),
    ]
    titles = {VERDICT, *(one.title for one in plots)}
    return [
        verdict(result),
        *offered(result, SUMMARY, summary, titles),
        *plots,
        *tables(result, "mohns_rho", "mase", "residual_tests", "likelihood", "starts"),
        *tables(result, "retrospective", "leave_one_out", "jitter", "profile", "profile_parts"),
        *tables(result, "self_test", "hindcast"),
    ]


@needs("checks")
def summary(result: Result, titles: set[str]) -> Report:
    rows = result.tables["checks"]
    passed, look = (int((rows["outcome"] == word).sum()) for word in (PASSED, LOOK))
    opening = f"{passed} of {counted(passed + look, 'check')} passed"
    advice = "A check that asks for a closer look is a reason to study its plot, not a rejection."
    sections: list[tuple[str, list[str]]] = [(opening, [advice] if look else [])]
    links = _EXHIBITS | {CHECKS[diagnostics.PROFILE]: exhibit_of(diagnostics.PROFILE, result)}
    for row in rows.itertuples():
        title, target = Judged(f"{row.check}: {row.outcome}"), links.get(row.check, row.check)
        title.passed = {PASSED: True, LOOK: False}.get(row.outcome)
        title.link = (PAGE, target) if target in titles and row.threshold else None
        sections.append(
            (title, [row.finding, *[f"Threshold: {row.threshold}"] * bool(row.threshold)])
        )
    return Report(sections)
