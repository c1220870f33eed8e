"""The year's steps, each with its state and the one thing to do about it."""

from typing import NamedTuple

from halibut_desktop.document.document import Document, State
from halibut_engine import Finding, InputError
from halibut_engine.basics.wording import counted
from halibut_engine.data.checks import ERROR
from halibut_engine.diagnostics import LOOK, PASSED
from halibut_engine.project import advising, new_year
from halibut_engine.project.advising import ADVISED_CATCH, Basis
from halibut_engine.project.project import Run

_UNFINISHED = (State.NOT_RUN, State.OUT_OF_DATE, State.FAILED, State.NOT_CONVERGED, State.RUNNING)


class Step(NamedTuple):
    state: State
    text: str
    button: str
    command: str  # one of the menus' actions
    is_possible: bool = True

    @property
    def is_done(self) -> bool:
        return self.state not in _UNFINISHED


def data(document: Document, findings: list[Finding]) -> Step:
    project = document.project
    if not any(table.years_with_data() for table in project.stock.tables):
        return Step(State.NOT_RUN, "No data yet.", "Import…", "import")
    if errors := sum(one.severity == ERROR for one in findings):
        return Step(State.FAILED, f"{counted(errors, 'error')} to mend.", "Show", "show_findings")
    try:
        year = new_year.newest_year(project)
        empty = [one for one in new_year.still_to_do(project) if one.cell]
    except InputError:
        return Step(State.FAILED, "There is no catch.", "Import…", "import")
    if empty:
        text = f"{year} has gaps in {counted(len(empty), 'table')}."
        return Step(State.WARNING, text, "Fill in", "show_to_do")
    if findings:
        text = f"To {year}, with {counted(len(findings), 'warning')}."
        return Step(State.WARNING, text, "Review", "show_findings")
    return Step(State.DONE, f"To {year}. No problems found.", "Add year", "add_next_year")


def fit(document: Document, run: Run | None) -> Step:
    if run is None:
        return Step(State.NOT_RUN, "No assessment yet.", "Choose a model", "choose_model")
    state = document.state(run)
    if state in (State.NOT_RUN, State.OUT_OF_DATE):
        if document.fingerprint(run) is None:
            return Step(state, "It cannot run as it is.", "See why", "show_assessment")
        is_new = state is State.NOT_RUN
        text = "Not fitted yet." if is_new else "Out of date."
        return Step(state, text, "Fit" if is_new else "Refit", "run")
    warnings = len(run.result.warnings) if run.result else 0
    text = {
        State.RUNNING: "Running…",
        State.FAILED: "The run failed.",
        State.NOT_CONVERGED: "Not converged.",
        State.WARNING: f"Converged, with {counted(warnings, 'warning')}.",
    }.get(state, "Converged.")
    return Step(state, text, "Open", "show_assessment")


def checks(document: Document, run: Run | None) -> Step:
    if run is None or run.result is None:
        return Step(State.NOT_RUN, "They follow the fit.", "Check", "check_fit", False)
    if "checks" not in run.result.tables:
        return Step(State.NOT_RUN, "Not made yet.", "Check", "check_fit")
    if not document.is_current(run):
        return Step(State.OUT_OF_DATE, "Out of date.", "Check again", "check_fit")
    outcomes = run.result.tables["checks"]["outcome"]
    passed, look = (int((outcomes == word).sum()) for word in (PASSED, LOOK))
    text = f"{passed} of {passed + look} passed."
    return Step(State.WARNING if look else State.DONE, text, "Open", "show_checks")


def advice(document: Document, basis: Basis | None) -> Step:
    if basis is None or basis.advice is None:
        is_fitted = basis is not None and basis.assessment.result is not None
        text = "No forecast yet." if is_fitted else "It follows the fit."
        return Step(State.NOT_RUN, text, "Forecast", "advise", is_fitted)
    state, result = document.state(basis.advice), basis.advice.result
    if result is None or state in _UNFINISHED:
        is_due = state in (State.NOT_RUN, State.OUT_OF_DATE)
        text = state.value.capitalize() + ("…" if state is State.RUNNING else ".")
        return Step(state, text, "Work out" if is_due else "Open", "advise")
    if advising.lacks_body(result):
        text = "Catch options only, with no advice body."
        if advising.FRAMEWORK in document.project.definitions:
            return Step(State.WARNING, text, "Advise", "advise")
        return Step(State.WARNING, text, "Choose one", "show_definitions")
    if (catch := result.statistics.get(ADVISED_CATCH)) is None or catch != catch:
        return Step(State.WARNING, "The rule gives no catch.", "Open", "advise")
    return Step(state, f"{catch:,.0f} t in {advising.advice_year(result)}.", "Open", "advise")


def paper(document: Document, written: str, is_current: bool) -> Step:
    """`written` is the name of its file, if there is one."""
    if written and is_current:
        return Step(State.DONE, f"Written as {written}.", "Open", "show_paper")
    if written:
        return Step(State.OUT_OF_DATE, "Its runs have changed.", "Refresh…", "refresh_paper")
    is_fitted = any(run.result for run in document.project.runs)
    return Step(State.NOT_RUN, "Not written yet.", "Open", "show_paper", is_fitted)
