"""Changing a figure from a script."""

from collections.abc import Mapping, Sequence
from typing import Any

import halibut_engine as engine
from halibut_engine import InputError, Project, Result
from halibut_engine.basics.wording import listed
from halibut_engine.project.figure_changes import HISTORY, TABLE, Card
from halibut_engine.project.registry import is_management


def page_of(project: Project, names: str | Sequence[str]) -> tuple[Card, list[Result]]:
    """With the results that it is drawn from. A run that has none is run."""
    names = [names] if isinstance(names, str) else list(dict.fromkeys(names))
    if len(names) == 1 and names[0] not in project.all_run_names:
        if names[0] in project.table_names:
            return Card(TABLE, (names[0],)), []
        if names[0] == HISTORY:
            return Card(HISTORY), []
    if not names:
        raise InputError("Name a run, or several to compare.")
    runs = [project.home_of(names).find_run(name) for name in names]
    if len(runs) > 1 and (others := [one.name for one in runs if is_management(one.model)]):
        raise InputError(f"Only assessments can be compared, unlike {listed(others)}.")
    return Card.of_runs(names), [one.result or engine.run(project, one.name) for one in runs]


def change_figure(
    project: Project, runs: str | Sequence[str], title: str, changes: Mapping[str, Any] | None
) -> Project:
    """Change a figure of one run, or of the comparison of several.

    A value of None takes one change back, and `changes=None` takes back all.
    """
    from halibut_desktop.figures import cards, editing

    page, results = page_of(project, runs)
    exhibit = cards.find(project, page.titled(title), results)
    after = {} if changes is None else editing.edited(exhibit, changes)
    return project.with_figure(page.titled(exhibit.title), after)
