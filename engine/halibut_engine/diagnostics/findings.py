"""What the checks found, in plain words, each against a stated threshold."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import pandas as pd
from scipy.special import bdtr

from halibut_engine import diagnostics as names
from halibut_engine.basics.wording import counted, listed
from halibut_engine.diagnostics import CHECKS, LOOK, NOT_JUDGED, PASSED
from halibut_engine.diagnostics.jitter import SAME
from halibut_engine.diagnostics.profile import LIMIT
from halibut_engine.diagnostics.quantities import available
from halibut_engine.diagnostics.refits import objective_of
from halibut_engine.diagnostics.retrospective import convention_in_words
from halibut_engine.result import Result

_RHO = (-0.15, 0.20)  # Hurtado-Ferro et al. (2015), for long-lived species
_SHIFT, _BIAS, _CHANCE = 0.2, 0.1, 0.05
_WORDS = {
    "exploitable_biomass": "exploitable biomass",
    "ssb": "SSB",
    "biomass": "total biomass",
    "fbar": "mean F",
}
_NO_REFIT = "No refit converged."


class Judgement(NamedTuple):
    passed: bool | None
    finding: str
    threshold: str


def _advised_on(result: Result) -> list[str]:
    return available(["exploitable_biomass", "ssb", "fbar"], result)


def _convergence(result: Result) -> Judgement:
    rows = result.tables.get("parameters", pd.DataFrame(columns=["status", "description"]))
    bound = rows.loc[rows["status"] == "at bound", "description"].tolist()
    said = result.verdict + (f" At a bound: {listed(bound, 3, '; ')}." if bound else "")
    threshold = "The model's own verdict, with no parameter at a bound."
    return Judgement(result.converged and not bound, said, threshold)


def _retrospective(result: Result) -> Judgement:
    threshold = f"ρ from {_RHO[0]} to {_RHO[1]:.2f}, and every peel converges."
    rows = result.tables["mohns_rho"].set_index("quantity").loc[_advised_on(result)]
    if rows["rho"].isna().all():
        return Judgement(False, _NO_REFIT, threshold)
    rho = ", ".join(f"{value:+.3f} for {_WORDS[name]}" for name, value in rows["rho"].items())
    lost = _lost(result, names.RETROSPECTIVE)
    steady = rows["rho"].between(*_RHO).all()
    said = "change little" if steady else "are revised in one direction"
    return Judgement(
        steady and not lost,
        f"Estimates {said} as years are added. Over peels {rows['peels'].iloc[0]}, Mohn's ρ is "
        f"{rho}. {convention_in_words(result)}{lost}",
        threshold,
    )


def _lost(result: Result, check: str) -> str:
    starts = f"{CHECKS[check]}: "
    failed = any(one.startswith(starts) and "not converge" in one for one in result.warnings)
    return " Some refits did not converge: see the warnings." * failed


def _leave_one_out(result: Result) -> Judgement:
    threshold = f"No change above {_SHIFT:.0%} in the last year's biomass or F."
    last, rows = result.tables["summary"].iloc[-1], result.tables["leave_one_out"]
    rows = rows[rows["converged"].astype(bool) & (rows["year"] == last["year"])]
    judged = _advised_on(result)
    shifts = (rows.set_index("survey")[judged] / last[judged] - 1).stack().dropna()
    if not len(shifts):
        return Judgement(False, _NO_REFIT, threshold)
    (survey, name), lost = shifts.abs().idxmax(), _lost(result, names.LEAVE_ONE_OUT)
    steady = abs(shifts[survey, name]) <= _SHIFT
    return Judgement(
        steady and not lost,
        f"{'No one survey decides the result' if steady else 'The result leans on one survey'}. "
        f"The largest change is {shifts[survey, name]:+.1%} in {_WORDS[name]} in "
        f"{last['year']:.0f}, without {survey}.{lost}",
        threshold,
    )


def _jitter(result: Result) -> Judgement:
    threshold = f"No start does better by {SAME}, and half or more return to this optimum."
    rows = result.tables["jitter"]
    change = rows.loc[rows["converged"], "change"]
    same, better = int((change.abs() <= SAME).sum()), int((change < -SAME).sum())
    said = f"{same} of {counted(len(rows), 'scattered start')} returned to this optimum"
    others = {
        "found a better one": better,
        "found a worse one": int((change > SAME).sum()),
        "did not converge": len(rows) - len(change),
    }
    said += "".join(f"; {count} {words}" for words, count in others.items() if count)
    return Judgement(not better and 2 * same >= len(rows), said + ".", threshold)


def _profile(result: Result) -> Judgement:
    key, said, rises = objective_of(result), [], []
    for label, rows in result.tables["profile"].groupby("description", sort=False):
        if not len(rows := rows[rows["converged"]]):
            said.append(f"{label}: no refit converged.")
            rises.append(float("inf"))
            continue
        best = rows.loc[rows["change"].idxmin()]
        rises.append(max(0.0, -best["change"]))
        edge = ", the end of the range" * (best["value"] in rows["value"].iloc[[0, -1]].tolist())
        own = f"the run's {best['fitted']:.3g}" if best["fitted"] == best["fitted"] else "the run"
        said.append(
            f"{label}: no value tried fits better than {own}."
            if rises[-1] <= SAME
            else f"{label}: the best value tried is {best['value']:.3g}{edge}. Its {key} is "
            f"{rises[-1]:.2f} below that of {own}."
        )
    text = " ".join(said) + _lost(result, names.PROFILE)
    if key != "nll":
        return Judgement(None, text, "None, since this model does not maximise a likelihood.")
    return Judgement(max(rises) <= LIMIT, text, f"No value lowers the nll by more than {LIMIT}.")


def _self_test(result: Result) -> Judgement:
    threshold = (
        f"Median errors within {_BIAS:.0%} or within chance of zero, and coverage within chance "
        "of 95%."
    )
    rows = result.tables["self_test"]
    if not len(rows):
        return Judgement(False, _NO_REFIT, threshold)
    last = rows.groupby("quantity").tail(1).set_index("quantity").loc[_advised_on(result)]
    count, coverage = int(last["simulations"].iloc[0]), last["coverage"].dropna()
    errors = ", ".join(f"{value:+.1%} for {_WORDS[name]}" for name, value in last["bias"].items())
    said = (
        f"In {counted(count, 'simulated data set')}, the median error in {last['year'].iloc[0]} is "
        f"{errors}."
    )
    covers = True
    if len(coverage):
        covers = bdtr(round(coverage.min() * count), count, 0.95) >= _CHANCE
        shares = ", ".join(f"{share:.0%}" for share in coverage)
        said += f" The 95% intervals held the truth in {shares} of them."
    chance = 1.96 * 1.25 * last["mc_error"]  # a median varies 1.25 times as much as a mean
    passed = covers and (last["bias"].abs() <= chance.clip(lower=_BIAS)).all()
    if passed and (last["bias"].abs() > _BIAS).any():
        said += " Errors this large could be chance: more simulations would tell."
    return Judgement(passed, said + _lost(result, names.SELF_TEST), threshold)


def _residual_test(column: str, fault: str, sound: str, test: str) -> Callable[[Result], Judgement]:
    def judge(result: Result) -> Judgement:
        rows = result.tables["residual_tests"].dropna(subset=column)
        threshold = f"{test}, p ≥ {_CHANCE} for each source. One in 20 fails by chance."
        if not len(rows):
            return Judgement(None, "There are too few residuals to test.", threshold)
        failed = rows.loc[rows[column] < _CHANCE, "source"].tolist()
        said = f"{fault} in {len(failed)} of {counted(len(rows), 'source')}: {listed(failed)}."
        return Judgement(not failed, said if failed else sound, threshold)

    return judge


def _hindcast(result: Result) -> Judgement:
    threshold = "MASE under 1 for each survey."
    skill = result.tables["mase"].set_index("source")["mase"].dropna()
    if not len(skill):
        return Judgement(None, "No survey value could be predicted.", threshold)
    poor = [f"{source} ({value:.2f})" for source, value in skill[skill >= 1].items()]
    said = f"A year ahead, the model beats the last values. MASE is at most {skill.max():.2f}."
    if poor:
        said = (
            f"A year ahead, the model does no better than the last value for {len(poor)} of "
            f"{counted(len(skill), 'survey')}: {listed(poor)}."
        )
    return Judgement(not poor, said + _lost(result, names.HINDCAST), threshold)


_RUNS = _residual_test(
    "runs_p", "Years of one sign run together", "No source has long runs of one sign.", "Runs test"
)
_NORMAL = _residual_test(
    "normality_p", "Residuals are not normal", "All residuals look normal.", "Shapiro-Wilk test"
)
_JUDGES = [  # a title, the table that it needs, and who judges that
    ("Convergence", "summary", _convergence),
    (CHECKS[names.JITTER], "jitter", _jitter),
    (CHECKS[names.RETROSPECTIVE], "mohns_rho", _retrospective),
    (CHECKS[names.LEAVE_ONE_OUT], "leave_one_out", _leave_one_out),
    (CHECKS[names.PROFILE], "profile", _profile),
    (CHECKS[names.SELF_TEST], "self_test", _self_test),
    ("Runs in the residuals", "residual_tests", _RUNS),
    ("Normality of the residuals", "residual_tests", _NORMAL),
    (CHECKS[names.HINDCAST], "mase", _hindcast),
]


def table(result: Result, skipped: Mapping[str, str]) -> pd.DataFrame:
    """`skipped` says, by title, why a check does not apply."""
    found = {title: judge(result) for title, needs, judge in _JUDGES if needs in result.tables}
    found |= {
        title: Judgement(None, why, "") for title, why in skipped.items() if title not in found
    }
    rows = [
        (title, NOT_JUDGED if passed is None else PASSED if passed else LOOK, *words)
        for title, (passed, *words) in found.items()
    ]
    return pd.DataFrame(rows, columns=["check", "outcome", "finding", "threshold"])
