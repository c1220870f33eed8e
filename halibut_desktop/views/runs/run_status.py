"""What a run's page says of its state, and of its result's verdict."""

from collections.abc import Sequence

from halibut_desktop.document.document import Document, State
from halibut_desktop.views.common import theme
from halibut_engine import Result
from halibut_engine.project.advising import ADVISED_CATCH
from halibut_engine.project.imported_fit import verdict_on
from halibut_engine.project.project import Run
from halibut_engine.project.registry import model_named
from halibut_engine.result import ALTERED

_WARNINGS_SHOWN = 3


def alarm(document: Document, run: Run) -> tuple[str, str]:
    """Why its numbers must not be used as they are, if so, and in what colour."""
    result, state, said = run.result, document.state(run), []
    if state is State.FAILED:
        said.append(f"The run failed. {document.failure(run)}")
    if result is not None and not document.is_current(run):
        said.append(
            "This result has been altered since it was saved."
            if result.fingerprint == ALTERED
            else "Out of date: the data or settings have changed since this result."
        )
        said.append("Refitting…" if state is State.RUNNING else "Press Run to refit.")
    if result is not None and not result.converged:
        said.append(result.verdict if len(result.verdict) < 330 else result.verdict[:320] + "…")
    is_bad = state is State.FAILED or (result is not None and not result.converged)
    return " ".join(said), theme.BAD if is_bad else theme.CAUTION


def verdict(result: Result) -> tuple[str, str]:
    """Of a result that is current and has converged, with its colour."""
    symbol, statistics = model_named(result.model).objective_symbol, result.statistics
    nll = f", {symbol} {statistics['nll']:.2f}" if "nll" in statistics else ""
    first = result.verdict.partition(". ")[0].removesuffix(".")
    timed = f"{first} in {result.seconds:.2f} s{nll}."
    said = [result.verdict if ADVISED_CATCH in statistics else timed, verdict_on(result)]
    if result.warnings:
        said.append(_in_brief(result.warnings))
    return " ".join(filter(None, said)), theme.CAUTION if result.warnings else theme.GOOD


def _in_brief(warnings: Sequence[str]) -> str:
    """The first sentence of each of the gravest, which come first."""
    lines = [text.partition(". ")[0].rstrip(".") + "." for text in warnings[:_WARNINGS_SHOWN]]
    if len(warnings) == 1:
        return f"1 warning: {lines[0]}"
    rest = f", the first {len(lines)} here" if len(warnings) > len(lines) else ""
    return "\n• ".join([f"{len(warnings)} warnings{rest}:", *lines])
