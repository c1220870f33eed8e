"""How a project's runs come by the stock's definitions, and keep what they were fitted with."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from halibut_engine.basics.errors import InputError
from halibut_engine.management.rules.reference_points import check_order
from halibut_engine.models.base import SOURCE, Values, source_names
from halibut_engine.project import definitions
from halibut_engine.project.registry import MODELS, is_management
from halibut_engine.settings.declaring import read_all, store_all, survey_prefix

if TYPE_CHECKING:
    from halibut_engine.project.project import Project, Run


def first_assessment(project: "Project") -> tuple["Run", Values] | None:
    """Its mean F stands for the stock's, as far as that is not defined."""
    for run in project.runs:
        with suppress(InputError):
            if not is_management(run.model) and "fbar_ages" in (values := project.values(run)):
                return run, values
    return None


def in_force(project: "Project") -> dict[str, Any]:
    """What a new run is given: the definitions, and what stands in for those not made."""
    first = first_assessment(project)
    usual = {key: first[1][key] for key in definitions.SUMMARY_KEYS} if first else {}
    used = {survey_prefix(survey.name) + "use": True for survey in project.stock.surveys}
    return usual | used | definitions.typed(project.stock, project.definitions)


def like_the_first(project: "Project", run: "Run") -> dict[str, Any]:
    """The settings that give a new run the first assessment's mean F, where none is defined."""
    keys = definitions.undefined(project.definitions)
    known = [one for one in project.describe(run) if one.key in keys]
    if not known or (first := first_assessment(project)) is None:
        return {}
    shared = store_all(known, first[1])
    plain = replace(run, settings={k: v for k, v in run.settings.items() if k not in keys})
    try:
        nearest = replace(project, definitions={**project.definitions, **shared}).values(plain)
    except InputError:  # it cannot run yet
        return shared
    return _holding(project, plain, nearest)


def leading_assessment(project: "Project", run: "Run") -> dict[str, str]:
    """A new evaluation rests on the first state-space run, such as an imported SAM fit.

    It is named in the run, since a stored run that names none means the model that it `prefers`.
    """
    candidates = project.context(run).candidates if MODELS[run.model].prefers else ()
    names = (r.name for r in project.runs if r.name in candidates and MODELS[r.model].refitter)
    leading = next(names, None)
    return {SOURCE: leading} if leading and leading != candidates[0] else {}


def redefined(project: "Project", changes: Values) -> "Project":
    known = definitions.describe(project.stock)
    typed = read_all(known, changes, "definition")
    for one in known:
        definitions.check(project.stock, one, typed.get(one.key))
    kept = {key: value for key, value in project.definitions.items() if key not in changes}
    after = replace(project, definitions=kept | store_all(known, typed))
    if not definitions.ADVICE_KEYS.isdisjoint(typed):
        check_order(definitions.typed(project.stock, after.definitions))
    if definitions.ADVICE_KEYS.issuperset(changes):
        return after
    old = {key: one for key, one in project.definitions.items() if key in definitions.ADVICE_KEYS}
    new = {key: one for key, one in after.definitions.items() if key not in definitions.ADVICE_KEYS}
    for run in _with_results(project):
        with suppress(InputError):  # it cannot run, so it has no values to keep
            held = _holding(replace(after, definitions=old | new), run, project.values(run))
            run = replace(run, settings={**run.settings, **held})
            after = after.put_run(replace(run, settings={**run.settings, **anchors(after, run)}))
    return after


def overriding_keys(project: "Project", run: "Run") -> list[str]:
    """Of a run's own values for whatever the stock defines."""
    known = [one for one in project.describe(run) if one.definition in project.definitions]
    return [one.key for one in known if one.key in run.settings]


def anchors(project: "Project", run: "Run") -> dict[str, Any]:
    """The settings that keep what is not defined as it is, if the run follows what is.

    Automatic exploitable ages start where mean F does, and would otherwise move with it.
    """
    own, undefined = overriding_keys(project, run), definitions.undefined(project.definitions)
    following = replace(run, settings={k: v for k, v in run.settings.items() if k not in own})
    try:
        now, then = project.values(run), project.values(following)
    except InputError:
        return {}
    moved = [one for one in project.describe(run) if one.key in undefined]
    return store_all([one for one in moved if now[one.key] != then[one.key]], now)


def outcome(before: "Project", after: "Project") -> tuple[dict[str, list[str]], list[str]]:
    """Of `redefined`: the runs that were held, with the keys that hold them, and those changed."""
    held, followed = {}, []
    for old, run in zip(before.runs, after.runs, strict=True):
        idle = definitions.undefined({**before.definitions, **after.definitions})
        if keys := [key for key in run.settings if key not in (*old.settings, *idle)]:
            held[run.name] = keys
        elif after.fingerprint(run) != before.fingerprint(old):
            followed.append(run.name)
    return held, followed


def _holding(project: "Project", run: "Run", values: Values) -> dict[str, Any]:
    """The fewest settings that a run must add to have these values, whatever the stock defines."""
    defined = {one.key for one in definitions.describe(project.stock)} - definitions.ADVICE_KEYS
    known = [one for one in project.describe(run) if one.definition in defined]
    held = store_all([one for one in known if run.settings.get(one.key) is None], values)
    for key in reversed(list(held)):
        fewer = {other: value for other, value in held.items() if other != key}
        with suppress(InputError):
            if project.values(replace(run, settings={**run.settings, **fewer})) == values:
                held = fewer
    return held


def _with_results(project: "Project") -> list["Run"]:
    """The runs that have a result, or that another with a result builds on."""
    names = {run.name for run in project.runs if run.result}
    for run in project.runs:
        with suppress(InputError):
            if run.result and is_management(run.model):
                names.update(source_names(project.values(run)))
    return [run for run in project.runs if run.name in names]
