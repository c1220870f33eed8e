"""An evaluation's settings as they stand, and what the tabs that edit them share."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import count
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from halibut_desktop.document.document import Document
from halibut_engine import InputError, Project
from halibut_engine.data.limits import LONGEST_NAME
from halibut_engine.data.roles import Role
from halibut_engine.management.mse.setup.conditions import COMBINED
from halibut_engine.management.mse.setup.procedure_settings import prefix_of
from halibut_engine.management.mse.setup.search_settings import OPERATING_MODEL, PROCEDURE
from halibut_engine.management.performance import objective_settings
from halibut_engine.models.base import SOURCE, Source, source_names
from halibut_engine.project import edits
from halibut_engine.project.project import Run
from halibut_engine.settings.conditions import Scope
from halibut_engine.settings.declaring import SURVEY, Setting, in_labels, owner
from halibut_engine.settings.lists import families, names_in

Changes = Mapping[str, Any]


class Design:
    """Settings that cannot run are shown all the same, with the defaults that they last had."""

    def __init__(self, project: Project, name: str, earlier: "Design | None" = None) -> None:
        self.project, self.run = project, project.find_run(name)
        self.known: dict[str, Setting] = {}
        self.hidden: set[str] = set()
        self.problem = ""
        is_same_run = earlier is not None and earlier.run.identity == self.run.identity
        self._defaults: dict[str, Any] = earlier._defaults if earlier and is_same_run else {}
        try:
            self.known = {one.key: one for one in project.describe(self.run)}
            self.values = project.values(self.run)
        except InputError as error:
            self.problem = self.plain(str(error))
            self.values = {key: self._defaults.get(key) for key in self.known}
            for key in self.known.keys() & self.run.settings.keys():
                with suppress(InputError):
                    self.values[key] = self.known[key].read(self.run.settings[key])
            if self.has_periods:
                usual = objective_settings.own_defaults(self.values)
                self.values |= {key: one for key, one in usual.items() if not self.is_given(key)}
        else:
            self.hidden = set(project.hidden(self.run, self.values))
            self._defaults = {k: v for k, v in self.values.items() if not self.is_given(k)}

    @classmethod
    def of(cls, project: Project, run: Run, earlier: "Design | None") -> "Design":
        is_same = earlier and earlier.project is project and earlier.run is run
        return earlier if earlier and is_same else cls(project, run.name, earlier)

    @property
    def has_periods(self) -> bool:
        """Whether what the statistics rest on is known, even if the settings cannot run."""
        keys = "base_year", "last_year", "interim_year", "short_term", "medium_term", "biomass"
        return all(self.values.get(key) is not None for key in keys)

    def plain(self, message: str) -> str:
        return in_labels(message, list(self.known.values()))

    def is_given(self, key: str) -> bool:
        return self.run.settings.get(key) is not None

    def is_offered(self, key: str) -> bool:
        """What is set stays within reach, although it has no effect."""
        return key in self.known and (key not in self.hidden or self.is_given(key))

    def rule_of(self, procedure: str) -> str:
        own = (
            self.values[prefix_of(one) + "rule"] for one in (procedure, self.names(PROCEDURE)[0])
        )
        return str(next(filter(None, own), COMBINED))

    def applies(self, key: str) -> bool:
        """To its own procedure, whatever a later one would take from it."""
        values = self.values | {"procedures": (owner(key),)}
        try:
            unmet = self.known[key].unmet(Scope(self.project.stock, values, self.run.settings))
        except InputError:  # it depends on an assessment that cannot run
            return True
        return unmet is None or (self.is_given(key) and key in self.hidden)

    def unfitted(self, document: Document) -> list[Run]:
        """The assessments behind it that have no current result."""
        names = source_names(self.values)
        runs = (run for run in document.project.runs if run.name in names)
        return [run for run in runs if not document.is_current(run)]

    def text(self, key: str) -> str:
        value = self.values.get(key)
        return "" if value is None else self.known[key].show(value)

    def surveys(self) -> list[str]:
        """Those that are simulated."""
        switches = (key for key in self.known if key.startswith(SURVEY) and key.endswith(".use"))
        return [owner(key) for key in switches if self.values[key]]

    def source(self, om: str) -> Source | None:
        """The assessment that an operating model rests on, if it can run."""
        name = self.values.get(f"{OPERATING_MODEL}{om}.{SOURCE}") or self.values.get(SOURCE)
        with suppress(InputError):
            return self.project.context(self.run).source({SOURCE: name})
        return None

    def items(self, key: str) -> list[str]:
        """The ages, or the fleets, for which an operating model's setting has a value each."""
        if (source := self.source(owner(key))) is None:
            return []
        if key.endswith(".fleet_shares"):
            used = source.model.tables_used(self.project.stock, source.values)
            return [one.name for one in used if one.role is Role.FLEET and one.years_with_data()]
        ages = range(source.values.get("first_age", 1), source.values["last_age"] + 1)
        return [f"Age {age}" for age in ages]

    def changed(self, changes: Changes) -> Project:
        return self.project.with_run(self.run.name, changes)

    def tidily_changed(self, changes: Changes) -> Project:
        """Without those settings of the changed rows that no longer apply."""
        after = Design(self.changed(changes), self.run.name)
        rows = {key.rpartition(".")[0] for key in changes if owner(key)}
        idle = [
            key
            for key in after.run.settings
            if key.rpartition(".")[0] in rows
            and key not in changes
            and (key not in after.known or key in after.hidden - self.hidden)
        ]
        return after.changed(dict.fromkeys(idle)) if idle else after.project

    def with_copy(self, family: str, name: str, new: str) -> Project:
        """It comes next in the list."""
        names, listing = self.names(family), families(list(self.known.values()))[family]
        names.insert(names.index(name) + 1, new)
        own = {
            f"{family}{new}.{key.rpartition('.')[2]}": self.run.settings[key]
            for key in self.known
            if key.startswith(family) and owner(key) == name and self.is_given(key)
        }
        return self.changed({listing.key: names, **own})

    def names(self, family: str) -> list[str]:
        return names_in(self.known, family)

    def unused_name(self, family: str, stem: str) -> str:
        """Nor is it one whose settings are kept from an earlier list."""
        taken = names_in([*self.known, *self.run.settings], family)
        stem = re.sub(r" \d+$", "", stem)[: LONGEST_NAME - 4].strip()
        tried = (stem if number == 1 else f"{stem} {number}" for number in count(1))
        return next(name for name in tried if name not in taken)

    def renamed(self, project: Project, family: str, new_names: Mapping[str, str]) -> Project:
        for old, new in new_names.items():
            if not new:
                raise InputError(f"{old} needs a name. To take it out, use Delete.")
            if new != old:
                project = edits.rename_listed(project, self.run.name, family, old, new)
        return project

    def without(self, family: str, name: str) -> Project:
        return edits.rename_listed(self.project, self.run.name, family, name, None)


class Draft:
    """A design as it would be if a slider were let go. It is worked out off the window's thread."""

    def __init__(self, design: Design, key: str = "", value: float | None = None) -> None:
        self.design, self.key, self.value = design, key, value

    @cached_property
    def values(self) -> dict[str, Any]:
        design = self.design
        if design.problem and not self.key:
            raise InputError(design.problem)
        if not self.key:
            return design.values
        project = design.changed({self.key: self.value})
        others = {  # which would otherwise take their defaults from this one
            key: value
            for key, value in design.values.items()
            if key.startswith(PROCEDURE) and owner(key) != owner(self.key) and not design.problem
        }
        return project.values(project.find_run(design.run.name)) | others


class DesignTab(QWidget):
    refused = Signal(str)
    design: Design

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document

    def show_design(self, design: Design) -> None:
        self.design = design
        self.redraw()

    def redraw(self) -> None:
        raise NotImplementedError

    def commit(self) -> None:
        """Take whatever is still being typed."""
        raise NotImplementedError

    def edit(self, label: str, after: Callable[[Design], Project]) -> bool:
        """One step of Undo. If it is refused, the tab goes back to what a run would use."""
        run = self._document.find(self.design.run.identity)
        if run is None:
            return False
        self.design = Design.of(self._document.project, run, self.design)
        try:
            project = after(self.design)
        except InputError as error:
            self.redraw()
            self.refused.emit(self.design.plain(str(error)))
            return False
        self.refused.emit("")
        if project == self._document.project:
            self.redraw()
        self._document.edit(label, project)
        return True

    def change(self, label: str, changes: Changes) -> bool:
        return self.edit(label, lambda design: design.tidily_changed(changes))
