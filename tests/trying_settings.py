"""Finding by experiment whether a setting has an effect."""

from contextlib import suppress

import numpy as np

import halibut_engine as engine
from halibut_engine.project import edits
from halibut_engine.settings.kinds import Choice, Guess, Span

_MSE = {"iterations": 8, "last_year": 2016}
CASES = {
    "state-space": ("ssm", {"start": "heavy fishing"}),
    "state-space, stationary young ages and fixed SDs": (
        "ssm",
        {"start": "heavy fishing", "f_young": "stationary", "f_correlated_from": 5}
        | {"survey.S1.sd": 0.2, "survey.S2.use": False},
    ),
    "SAM": ("sam", {"start": "heavy fishing", "survey.S2.use": False}),
    "XSA": ("xsa", {}),
    "XSA without shrinkage": (
        "xsa",
        {"shrinkage_years": 0, "shrinkage_ages": 0, "max_iterations": 50},
    ),
    "ADAPT": ("adapt", {}),
    "B-ADAPT": ("b-adapt", {}),
    "separable": ("separable", {}),
    "separable without a plus group": ("separable", {"plus_group": False, "last_age": 5}),
    "Bayes": ("bayes", {"iterations": 20, "chains": 2}),
    "Bayes with given selection": (
        "bayes",
        {"iterations": 20, "chains": 2, "selection": "0.2, 0.4, 0.6, 0.8, 1, 1"},
    ),
    "forecast": ("forecast", {"iterations": 100, "status_quo_years": 1}),
    "forecast with catches": ("forecast", {"iterations": 100, "intermediate_catch": 9000}),
    "MSE": ("mse", _MSE),
    "MSE without errors": ("mse", _MSE | {"noise": False, "survey.S2.use": False}),
    **{
        f"MSE, {rule}": ("mse", _MSE | {"procedure.Combined.rule": rule})
        for rule in ("target", "slope", "constant catch", "constant F")
    },
    "MSE, model-based": (
        "mse",
        {"iterations": 1, "last_year": 2008, "procedure.Combined.rule": "model-based"},
    ),
    "SCAL": ("scal", {"max_iterations": 3}),
    "SCAL without size limits": ("scal", {"max_iterations": 3, "size_limits": "none"}),
    "HAL": ("hal", {"iterations": 4, "target_fs": "0.1", "tacs": "2400"}),
    "HAL without a rule": ("hal", {"iterations": 4, "target_fs": "none", "tacs": "2400"}),
}
# These show a signal or a grouping whether or not anything depends on it.
_DESCRIPTIVE = {"advice": ["tac"], "advice_working": [], "survey_sd": []}


def with_case(project, model, settings):
    """With the run "Case", and the result of any assessment that it builds on."""
    if like := next((one for one in project.runs if one.model == model), None):
        project = edits.duplicate_run(project, like.name, "Case")
    if model in ("forecast", "mse", "hal"):
        project = project.with_result(engine.run(project))
    return project.with_run("Case", settings, model=model)


def _other_values(setting, value):
    if isinstance(value, bool):
        return [not value]
    if isinstance(setting.kind, Choice):
        return [one for one in setting.kind.options if one != value]
    if isinstance(value, Guess):
        return [1.1 * (value.value or 0.01)]
    if isinstance(value, Span):
        return [f"{value.first + 1}-{value.last}", f"{value.first - 1}-{value.last}"]
    if isinstance(value, int):
        return [value + 1, value - 1]
    if isinstance(value, float):
        return [0.6 * value or 0.02]
    if value and all(isinstance(one, float) for one in value):
        return [[0.8 * one for one in value]]
    return ["0.3", "3", "2-3", "1997", "2010-2012", "S1", ", ".join(["0.5"] * 6), "5000"]


def _numbers(result):
    found = []
    for name, table in result.tables.items():
        found.append(
            table[_DESCRIPTIVE.get(name, table.columns)].select_dtypes(
                ["number", "bool", "boolean"]
            )
        )
    return np.concatenate([one.to_numpy(float, na_value=np.nan).ravel() for one in found])


def moves_result(project, keys):
    """For each setting of the run "Case": whether another value changes the numbers in its tables.

    None if no other value was found that runs.
    """
    run, before = project.find_run("Case"), _numbers(engine.run(project, "Case"))
    values, known = project.values(run), {one.key: one for one in project.describe(run)}
    moved = dict.fromkeys(keys)
    for key in keys:
        for other in _other_values(known[key], values.get(key)):
            with suppress(engine.InputError, engine.FitError):
                after = _numbers(engine.run(project.with_run("Case", {key: other}), "Case"))
                moved[key] = before.shape != after.shape or not np.allclose(
                    before, after, rtol=1e-3, atol=1e-3, equal_nan=True
                )
                break
    return moved
