"""The way from an accepted assessment to a current one, as projects that each change one thing."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, spans
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Table, role_and_name
from halibut_engine.models.base import SOURCE
from halibut_engine.project import definitions, edits
from halibut_engine.project.advising import Basis
from halibut_engine.project.project import Project, Run
from halibut_engine.project.registry import model_named
from halibut_engine.settings.declaring import owner

FIT, ADVICE = "The assessment", "The forecast"  # the names of each step's runs
_OWN_STEP = (Role.SURVEY, Role.TAGS, Role.LENGTHS, Role.RULE_INDEX)
_LAST_YEAR = "last_year"


class Step(NamedTuple):
    title: str
    project: Project


def alone(project: Project, basis: Basis) -> Project:
    """A live project of just these runs, without their results."""
    runs = [Run(FIT, basis.assessment.model, basis.assessment.settings)]
    if basis.advice:
        runs.append(Run(ADVICE, basis.advice.model, {**basis.advice.settings, SOURCE: FIT}))
    return Project(project.name, project.stock, tuple(runs), definitions=project.definitions)


def steps(start: Project, end: Project) -> list[Step]:
    """Between two projects from `alone`. A change that no run uses makes no step."""
    walk = _Walk(start, end)
    found, before = [], _fingerprint(start)
    for title in walk.changes():
        now = _fingerprint(walk.now)
        if title and (now is None or now != before):
            found.append(Step(title, walk.now))
        before = now
    if before != _fingerprint(end):
        found.append(Step("Other changes", end))
    return found


def _fingerprint(project: Project) -> str | None:
    return project.fingerprint(project.runs[-1])


def _series(table: Table) -> str:
    """The key of the series that it belongs to; none for the catch and the biology."""
    role = role_and_name(table.name)[0] if table.role is Role.PRECISION else table.role
    return "" if role not in _OWN_STEP else table.key if role is table.role else table.name


def _as_it_was(new: Table, old: Table) -> Table:
    """Today's values, for only the years that the old table had come to."""
    last = max(old.years_with_data(), default=0)
    years = [year for year in new.years if year <= old.years[-1]]
    if new.role is Role.TAGS or not years:
        return old
    cut = new.reshaped(years)
    return replace(cut, values=np.where(np.greater(years, last)[:, None], np.nan, cut.values))


def _is_same(one: Table, other: Table) -> bool:
    """Blank rows aside."""
    years = sorted({*one.years, *other.years})
    return one == other if one.role is Role.TAGS else one.reshaped(years) == other.reshaped(years)


def _taken(own: Mapping[str, Any], wanted: Mapping[str, Any], keys: list[str]) -> dict[str, Any]:
    kept = {key: value for key, value in own.items() if key not in keys}
    return kept | {key: wanted[key] for key in keys if key in wanted}


def _differing(one: Mapping[str, Any], other: Mapping[str, Any]) -> list[str]:
    return [key for key in {**other, **one} if one.get(key) != other.get(key)]


class _Walk:
    """Each generator changes `now`, and then gives that change's title; none for blank rows."""

    def __init__(self, start: Project, end: Project) -> None:
        self.now, self._end = start, end
        self._same_model = start.runs[0].model == end.runs[0].model
        self._follow_renamed()

    def changes(self) -> Iterator[str]:
        yield from self._revised_data()
        yield from self._new_data()
        yield from self._removed_data()
        yield from self._settings(FIT)
        yield from self._definitions()
        if self.now.runs[1:]:
            yield from self._settings(ADVICE)

    def _follow_renamed(self) -> None:
        for old in self.now.stock.surveys:
            for new in self._end.stock.surveys:
                is_free = not (self._end.stock.get(old.key) or self.now.stock.get(new.key))
                renamed = replace(old, name=new.name)
                if is_free and _is_same(_as_it_was(new, old), renamed):
                    self.now = edits.replace_table(self.now, old.key, renamed)
                    break

    def _put(self, tables: list[Table]) -> None:
        self.now = replace(self.now, stock=self.now.stock.with_tables(tables))

    def _take_settings(self, name: str, keys: list[str]) -> None:
        run = self.now.find_run(name)
        settings = _taken(run.settings, self._end.find_run(name).settings, keys)
        self.now = self.now.put_run(replace(run, settings=settings))

    def _take_definitions(self, keys: list[str]) -> None:
        taken = _taken(self.now.definitions, self._end.definitions, keys)
        self.now = replace(self.now, definitions=taken)

    def _revised_data(self) -> Iterator[str]:
        for old in self.now.stock.tables:
            new = self._end.stock.get(old.key)
            if new and not _is_same(revised := _as_it_was(new, old), old):
                self._put([revised])
                yield f"Revised: {new.title}"

    def _new_data(self) -> Iterator[str]:
        """The catch and its biology come together, as neither can be fitted without the other."""
        series: dict[str, list[Table]] = {}
        for table in self._end.stock.tables:
            series.setdefault(_series(table), []).append(table)
        for key, tables in series.items():
            had = {one.key: old for one in tables if (old := self.now.stock.get(one.key))}
            kept = [one for one in tables if one.key in had]
            years = {
                year
                for one in kept
                for year in set(one.years_with_data()) - set(had[one.key].years_with_data())
            }
            is_changed = any(not _is_same(one, had[one.key]) for one in kept)
            title = tables[0].title if key else "Catch and biology"
            self._put(kept)
            if is_changed and not key:
                self._move_last_year()
            yield f"New {spans(years) or 'rows'}: {title}" if is_changed else ""
            for table in tables:
                if table.key not in had:
                    self._add(table)
                    yield f"Added: {table.title}"

    def _move_last_year(self) -> None:
        """A last year that is fixed would hide the new data until its own step."""
        if self.now.runs[0].settings.get(_LAST_YEAR) is not None:
            self._take_settings(FIT, [_LAST_YEAR])

    def _add(self, table: Table) -> None:
        """With its own settings."""
        self._put([table])
        if table.role in (Role.SURVEY, Role.FLEET):
            self._take_definitions([k for k in self._end.definitions if owner(k) == table.name])
            if self._same_model:
                keys = [key for key in self._end.runs[0].settings if owner(key) == table.name]
                self._take_settings(FIT, keys)

    def _removed_data(self) -> Iterator[str]:
        for table in self.now.stock.tables:
            if not self._end.stock.get(table.key):
                self.now = edits.replace_table(self.now, table.key, None)
                yield f"Removed: {table.title}"

    def _settings(self, name: str) -> Iterator[str]:
        run, wanted = self.now.find_run(name), self._end.find_run(name)
        if run.model != wanted.model:
            self.now = self.now.put_run(replace(run, model=wanted.model, settings=wanted.settings))
            yield f"Model: {model_named(wanted.model).label}, with its settings"
            return
        for key in _differing(run.settings, wanted.settings):
            label, was = self._shown(name, key)
            self._take_settings(name, [key])
            now = self._shown(name, key)
            change = f" from {was} to {now[1]}" if was and now[1] else ""
            change = change if len(change) < 25 else ""
            yield f"{'Setting' if name == FIT else 'Forecast'}: {label or now[0] or key}{change}"

    def _shown(self, name: str, key: str) -> tuple[str, str]:
        """A setting's label and value, as far as they can be told."""
        run, label, value = self.now.find_run(name), "", ""
        with suppress(InputError, KeyError):
            one = {one.key: one for one in self.now.describe(run)}[key]
            label = one.label + (f" of {owner(key)}" if owner(key) else "")
            value = one.show(self.now.values(run)[key])
        return label, value

    def _definitions(self) -> Iterator[str]:
        """Reference points come together, since one alone may put them out of order."""
        labels = {one.key: one.label for one in definitions.describe(self._end.stock)}
        keys = _differing(self.now.definitions, self._end.definitions)
        points = [key for key in keys if key in definitions.ADVICE_KEYS]
        past = [key for key in points if key.startswith("past_")]
        points = [key for key in points if key not in past]
        for key in keys:
            if key not in definitions.ADVICE_KEYS:
                self._take_definitions([key])
                yield f"Definition: {labels.get(key, key)}" + " in use" * bool(owner(key))
        if points:
            self._take_definitions(points)
            named = dict.fromkeys(labels.get(k.removesuffix("_basis"), k) for k in points)
            yield f"Reference points: {listed(named, 3)}"
        if past:
            self._take_definitions(past)
            yield "Past TACs and advice"
