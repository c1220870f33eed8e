"""A project: one stock's tables, and the runs made on them. Projects never change in place."""

import hashlib
import json
import operator
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING, Any

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, quoted, suggestion
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table, check_name
from halibut_engine.models.base import Context, Source, Values, source_keys, source_names
from halibut_engine.project import defining, definitions, figure_changes
from halibut_engine.project.imported_fit import ImportedFit
from halibut_engine.project.outline import Outline
from halibut_engine.project.registry import DEFAULT_KIND, MODELS, model_named
from halibut_engine.result import ALTERED, Result
from halibut_engine.settings import lists as setting_lists
from halibut_engine.settings.conditions import Condition, Scope
from halibut_engine.settings.declaring import Setting, owner, read_all, store_all

if TYPE_CHECKING:
    import pandas as pd

_identities = count()
_sources: deque[tuple[tuple[object, ...], Source]] = deque(maxlen=8)
ABOUT = ("group", "description", "notes")


@dataclass(frozen=True)
class Run:
    name: str
    model: str
    settings: Mapping[str, Any] = field(default_factory=dict)  # only what the user chose
    result: Result | None = field(default=None, compare=False)
    imported_fit: ImportedFit | None = field(default=None, repr=False)  # that it is to repeat
    # Survives renaming, so that a fit under way still finds its run. It is not saved.
    identity: int = field(default_factory=lambda: next(_identities), compare=False, repr=False)
    # The user's own words. They are no part of the fingerprint.
    group: str = ""
    description: str = field(default="", repr=False)
    notes: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        check_name(self.name, "A run")
        if self.group:
            check_name(self.group, "A group")

    @property
    def about(self) -> dict[str, str]:
        """Those of its group, description and notes that it has."""
        return {key: text for key in ABOUT if (text := getattr(self, key))}


@dataclass(frozen=True)
class Project:
    """The manual's page on Python lists the public methods; the rest may change."""

    name: str
    stock: Stock = field(default_factory=Stock, repr=False)
    runs: tuple[Run, ...] = field(default=(), repr=False)
    description: str = field(default="", repr=False)
    # The stock's own choices, under the keys of the settings that take them, and stored likewise.
    definitions: Mapping[str, Any] = field(default_factory=dict, repr=False)
    # Frozen copies, oldest first. Each holds an assessment and perhaps its advice, with results.
    accepted: tuple["Project", ...] = field(default=(), repr=False)
    accepted_on: str = field(default="", repr=False)  # the date, if this is such a copy
    figures: figure_changes.Figures = field(default_factory=dict, repr=False)  # the user's changes
    paper: Outline = field(default_factory=Outline, repr=False)

    def __post_init__(self) -> None:
        names = self.all_run_names
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"There is already a run named {quoted(name)}.")

    @property
    def table_names(self) -> list[str]:
        return [table.key for table in self.stock.tables]

    @property
    def run_names(self) -> list[str]:
        return [run.name for run in self.runs]

    @property
    def accepted_names(self) -> list[str]:
        return [name for frozen in self.accepted for name in frozen.run_names]

    @property
    def all_run_names(self) -> list[str]:
        return [*self.run_names, *self.accepted_names]

    def home_of(self, names: Iterable[str]) -> "Project":
        """The project whose data these runs were made from: an accepted one, or else this."""
        wanted = list(names)
        for frozen in self.accepted:
            if own := [name for name in wanted if name in frozen.run_names]:
                if others := [name for name in wanted if name not in own]:
                    raise InputError(
                        f"{own[0]} is accepted, and has data of its own, so it cannot be exported "
                        f"together with {listed(others)}. Take them one at a time."
                    )
                return frozen
        return self

    def table(self, name: str) -> "pd.DataFrame":
        """A copy of an input table, with years as its index and ages as its columns."""
        from halibut_engine.data.frames import to_frame

        return to_frame(self.stock[name])

    def with_table(self, name: str, frame: "pd.DataFrame", **details: Any) -> "Project":
        """Add or replace a table. The details are `unit`, `timing`, `duration`, `measure`
        and `includes_discards`."""
        from halibut_engine.data.frames import from_frame

        table = from_frame(name, frame, self.stock.get(name), **details)
        return replace(self, stock=self.stock.with_tables([table]))

    def with_run(
        self, name: str, settings: Mapping[str, Any] | None = None, *, model: str = DEFAULT_KIND
    ) -> "Project":
        """Add a run, or change the settings of the one with this name. None restores a default."""
        if name in self.all_run_names:
            return self.put_run(self._changed(self.find_run(name), settings or {}))
        given = settings or {}
        given = {**model_named(model).first_settings(self.definitions, given), **given}
        given = {**defining.leading_assessment(self, Run(name, model)), **given}
        run = self._changed(Run(name, model), given)
        shared = {
            key: one for key, one in defining.like_the_first(self, run).items() if key not in given
        }
        return self.put_run(replace(run, settings={**shared, **run.settings}))

    def with_about(
        self,
        name: str,
        *,
        group: str | None = None,
        description: str | None = None,
        notes: str | None = None,
    ) -> "Project":
        """Change a run's group, one-line description or notes. Empty text removes one."""
        run = self.find_run(name)
        run = replace(
            run,
            group=run.group if group is None else group.strip(),
            description=run.description if description is None else " ".join(description.split()),
            notes=run.notes if notes is None else notes.strip(),
        )
        return self.put_run(run)

    def with_definitions(self, changes: Mapping[str, Any]) -> "Project":
        """Change the stock's definitions. None removes one.

        A run that has a result keeps what it was fitted with, and then says that it differs.
        """
        return defining.redefined(self, changes)

    def with_figure(self, card: figure_changes.Card, changes: figure_changes.Changes) -> "Project":
        """In place of the card's changes. Those of an accepted run are kept with it."""
        home = self.home_of(card.runs)
        after = replace(home, figures=figure_changes.with_changes(home.figures, card, changes))
        accepted = tuple(after if one is home else one for one in self.accepted)
        return after if home is self else replace(self, accepted=accepted)

    def with_paper(self, outline: Outline | None = None, **changes: Any) -> "Project":
        """Take this outline, or change the paper's `title`, `authors`, `abstract` or `runs`."""
        if unknown := changes.keys() - vars(self.paper).keys():
            raise InputError(f"A paper has no {listed(sorted(unknown))}.")
        paper = replace(outline or self.paper, **changes)
        for name in paper.runs if paper.runs != self.paper.runs else ():
            self.home_of([name]).find_run(name)
        return replace(self, paper=replace(paper, renamings=self.paper.renamings))

    def with_result(self, result: Result) -> "Project":
        if self.home_of([result.name]).accepted_on and self.is_current(result):
            return self  # an accepted run keeps the result that it has
        return self.put_run(replace(self.find_run(result.name), result=result))

    def with_imported_fit(self, name: str, fit: ImportedFit) -> "Project":
        """Every result of the run, as it now is or is later changed, will be compared with it."""
        run = self.find_run(name)
        fit = replace(fit, fingerprint=self.fingerprint(run) or "")
        return self.put_run(replace(run, imported_fit=fit))

    def result(self, name: str) -> Result | None:
        """The stored result of a run, which may be out of date."""
        return self.home_of([name]).find_run(name).result

    def is_current(self, result: Result) -> bool:
        """Whether the result's run still has the data and settings that it was made from."""
        home = self.home_of([result.name])
        if result.name not in home.run_names:
            return False
        return result.fingerprint == home.fingerprint(home.find_run(result.name))

    def find_run(self, name: str) -> Run:
        for run in self.runs:
            if run.name == name:
                return run
        if name in self.accepted_names:
            raise InputError(
                f"{name} is accepted, so it cannot be changed or refitted. Copy it into a live run."
            )
        names = self.all_run_names
        hint = suggestion(name, names) or f" It has: {listed(names, 30) or 'none'}."
        raise InputError(f"The project has no run named {quoted(name)}.{hint}")

    def put_run(self, run: Run) -> "Project":
        if run.result and run.model in MODELS:
            run = replace(run, result=MODELS[run.model].relabelled(run.settings, run.result))
        runs = {one.identity: one for one in (*self.runs, run)}
        return replace(self, runs=tuple(runs.values()))

    def unused_run_name(self, stem: str) -> str:
        names = (stem if number == 1 else f"{stem} {number}" for number in count(1))
        return next(name for name in names if name not in self.all_run_names)

    def context(self, run: Run) -> Context:
        model = model_named(run.model)
        known = [one for one in self.runs if one.model in MODELS]
        known.sort(key=lambda one: model.prefers not in MODELS[one.model].gives)
        candidates = tuple(one.name for one in known if model.can_build_on(MODELS[one.model]))
        return Context(self.stock, candidates, self._source)

    def _source(self, name: str) -> Source:
        """An evaluation asks for it with each operating model, so the latest few are kept."""
        run = self.find_run(name)
        made_from = run, self.stock, self.definitions, self.accepted_on
        for parts, source in tuple(_sources):
            if all(map(operator.is_, parts, made_from)):
                return source
        try:
            values = self.values(run)
        except InputError as error:
            raise InputError(f"The assessment {name} cannot run. {error}") from None
        frozen = self.fingerprint(run) if self.accepted_on else None
        fingerprint = frozen or self._fingerprint(run, values)
        current = run.result if run.result and run.result.fingerprint == fingerprint else None
        source = Source(model_named(run.model), values, fingerprint, current)
        _sources.append((made_from, source))
        return source

    def describe(self, run: Run) -> list[Setting]:
        return model_named(run.model).describe(self.context(run), run.settings)

    def values(self, run: Run) -> dict[str, Any]:
        """The typed value of each of a run's settings: its own, the stock's, or the default."""
        if not any(run is one for one in self.runs):
            return self._worked_out(run)
        if run.name not in self._values:
            self._values[run.name] = self._worked_out(run)
        return dict(self._values[run.name])

    @cached_property
    def _values(self) -> dict[str, dict[str, Any]]:
        """Of its own runs. An evaluation asks for its assessments' many times over."""
        return {}

    def _worked_out(self, run: Run) -> dict[str, Any]:
        known = self.describe(run)
        unlisted = setting_lists.dormant(known, run.settings)
        own = read_all(known, {k: v for k, v in run.settings.items() if k not in unlisted})
        defined = definitions.taken(known, definitions.typed(self.stock, self.definitions))
        return model_named(run.model).complete(self.context(run), defined | own)

    def __getstate__(self) -> dict[str, Any]:
        return {one.name: getattr(self, one.name) for one in fields(self)}

    def idle(self, run: Run, values: Values) -> dict[str, Condition]:
        """The settings that have no effect with these values, each with the condition it lacks."""
        is_own = any(run is one for one in self.runs) and values == self._values.get(run.name)
        if is_own and run.name in self._idle:
            return dict(self._idle[run.name])
        scope = Scope(self.stock, values, run.settings)
        unmet = {one.key: one.unmet(scope) for one in self.describe(run)}
        found = {key: condition for key, condition in unmet.items() if condition}
        if is_own:
            self._idle[run.name] = dict(found)
        return found

    @cached_property
    def _idle(self) -> dict[str, dict[str, Condition]]:
        return {}

    def hidden(self, run: Run, values: Values) -> list[str]:
        """The settings that are not worth offering."""
        return [
            key
            for key, unmet in self.idle(run, values).items()
            if unmet.hides and not unmet.also_for
        ]

    def names_for(self, run: Run) -> list[str]:
        """Of the tables, surveys, operating models and procedures that a run's lists may hold."""
        keys = [*(one.key for one in self.describe(run)), *run.settings]
        return list(filter(None, dict.fromkeys([*self.table_names, *map(owner, keys)])))

    def _changed(self, run: Run, changes: Mapping[str, Any]) -> Run:
        before, changes = (
            self.describe(run),
            model_named(run.model).spelled_out(run.settings, changes),
        )
        names = [*self.names_for(run), *map(owner, changes)]
        unlisted = setting_lists.dormant(before, run.settings)
        kept = {key: value for key, value in run.settings.items() if key not in changes}
        changes = {k: v for k, v in changes.items() if not (v is None and k in unlisted)}
        changes = setting_lists.split_lists(before, changes, names)
        for family, listing in setting_lists.families(before).items():
            for old, new in setting_lists.renamings(
                setting_lists.names_in((one.key for one in before), family),
                list(listing.read(changes.get(listing.key)) or ()),
                setting_lists.names_in([*kept, *changes], family),
            ).items():
                kept = setting_lists.renamed(before, kept, family, old, new)
        # A list of names, as of procedures, decides which other settings there are.
        known = self.describe(replace(run, settings={**kept, **changes}))
        gone = {one.key for one in before} - {one.key for one in known}
        gone -= set(setting_lists.dormant(known, kept))
        kept = {key: value for key, value in kept.items() if key not in gone}
        typed = read_all(known, setting_lists.split_lists(known, changes, names))
        return replace(run, settings=kept | store_all(known, typed))

    def tables_used(self, run: Run, values: Values) -> list[Table]:
        tables = model_named(run.model).tables_used(self.stock, values)
        for source in map(self._source, source_names(values)):
            tables += source.model.tables_used(self.stock, source.values)
        return list(dict.fromkeys(tables))

    def caveats(self, run: Run, values: Values) -> list[str]:
        said = model_named(run.model).caveats(self.stock, values)
        for source in map(self._source, source_names(values)):
            said += [
                one for one in source.model.caveats(self.stock, source.values) if one not in said
            ]
        if simulated := [table.title for table in self.tables_used(run, values) if table.simulated]:
            said.append(
                f"These data are simulated, so this is a demonstration: {listed(simulated)}."
            )
        return said

    def fingerprint(self, run: Run) -> str | None:
        """Of the data and settings that a run would use now; None if it cannot run."""
        if self.accepted_on:  # not even a later version of the program outdates it
            is_whole = run.result and run.result.fingerprint != ALTERED
            return run.result.fingerprint if run.result and is_whole else None
        try:
            return self._fingerprint(run, self.values(run))
        except InputError:
            return None

    def _fingerprint(self, run: Run, values: Values) -> str:
        known = self.describe(run)
        stored = store_all([one for one in known if not one.is_label], values)
        neutral = {one.key: one.neutral for one in known}
        for key in source_keys(stored):
            stored[key] = self._source(stored[key]).fingerprint
        # Leaving out what is unset lets a later version add settings without outdating results.
        chosen = {
            key: value
            for key, value in stored.items()
            if value not in (None, [], neutral[key]) and value is not False
        }
        model = model_named(run.model)
        inputs: list[Any] = [
            run.model,
            chosen,
            sorted(t.digest for t in model.tables_used(self.stock, values)),
        ]
        if revision := model.revision(self.context(run), values):
            inputs.append(revision)
        text = json.dumps(inputs, sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]
