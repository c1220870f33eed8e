"""The stock's definitions, and the runs that differ from them."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from PySide6.QtWidgets import QPlainTextEdit, QTabWidget, QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.data.advice_grids import PastGrid, PointsGrid
from halibut_desktop.views.runs.settings_form import SettingsForm
from halibut_engine import InputError, Project
from halibut_engine.basics.wording import listed
from halibut_engine.management.rules import reference_points
from halibut_engine.project import defining, definitions, edits, run_remarks
from halibut_engine.project.advising import FRAMEWORK
from halibut_engine.project.registry import is_management
from halibut_engine.project.sag_codes import SagCodes
from halibut_engine.settings.declaring import declared, in_labels

_ABOUT = (
    "Every run takes these, unless it has a value of its own. A run that already has a result "
    "keeps what it was fitted with, until you make it follow them here. Advice always follows "
    "the reference points."
)
_IN_GRIDS = (reference_points.GROUP, reference_points.PAST, reference_points.BASES)
_UNDEFINED = (
    "The button below changes only what is defined. To make the runs agree on the rest, give it a "
    "value at the left first."
)


def _without_the_body(project: Project) -> list[str]:
    """The forecasts that are held to no advice body, though the stock has one."""
    if project.definitions.get(FRAMEWORK) not in reference_points.ROLES:
        return []
    none = reference_points.NO_FRAMEWORK
    return [run.name for run in project.runs if run.settings.get(FRAMEWORK) == none]


class DefinitionsPage(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._differing: list[str] = []
        self.message, self.form = widgets.Banner(), SettingsForm(all_open=True)
        self.form.changed.connect(lambda key, text: self._change({key: text}))
        self.points, self.past, self.tabs = PointsGrid(), PastGrid(), QTabWidget()
        self._defaults = widgets.label(quiet=True)
        about_past = widgets.label("Each goes under the year that it was for.", quiet=True)
        for grid, below in ((self.points, self._defaults), (self.past, about_past)):
            grid.changed.connect(self._change)
            grid.refused.connect(self._refuse)
            self.tabs.addTab(
                widgets.holder(widgets.column(grid, below, margin=4)), grid.accessibleName()
            )
        self.form.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 54))
        self._origin = widgets.label(quiet=True)
        self.differences = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self.differences.setPlaceholderText("No run differs from the definitions.")
        self.differences.setAccessibleName("Runs that differ")
        self.follow = widgets.button("Make these runs follow the definitions", self._follow)
        runs = widgets.column(
            (self.tabs, 3),
            widgets.label("Runs that differ", bold=True),
            (self.differences, 1),
            widgets.row(self.follow, None),
        )
        self.setLayout(
            widgets.column(
                widgets.title("The stock's definitions"),
                widgets.label(_ABOUT, quiet=True),
                self._origin,
                self.message,
                (widgets.holder(widgets.row(self.form, runs, spacing=16)), 1),
                margin=theme.MARGIN,
            )
        )

    def refresh(self) -> None:
        project, values, problem = self._document.project, {}, ""
        try:
            values = defining.in_force(project)
        except InputError as error:
            problem = str(error)
        self.message.say(problem)
        known = [one for one in definitions.describe(project.stock) if one.group not in _IN_GRIDS]
        codes = {one.key for one in declared(SagCodes)}
        is_for_ices = values.get("framework") in (None, reference_points.ICES)
        hidden = () if is_for_ices else codes - project.definitions.keys()
        known.sort(key=lambda one: one.key in codes)
        self.form.describe(known, project.definitions, values, hidden)
        self.points.describe(values)
        self.past.describe(project, values)
        taken = [one for one in reference_points.points_of(values).values() if one.is_default]
        self._defaults.setText(" ".join(f"{one} is taken as {one.basis}." for one in taken))
        self._defaults.setVisible(bool(taken))
        first = defining.first_assessment(project)
        self._origin.setText(
            f"Grey and auto values are not defined yet. They are those of {first[0].name}, the "
            "first assessment, and a new run copies them."
            if first
            else ""
        )
        self._origin.setVisible(not project.definitions.keys() >= set(definitions.SUMMARY_KEYS))
        self._list_differences(project)

    def _list_differences(self, project: Project) -> None:
        names: dict[str, list[str]] = {}  # of the runs that differ in each way
        known, has_undefined = definitions.describe(project.stock), False
        self._differing = []
        for run in project.runs:
            with suppress(InputError):  # its own page says why it cannot run
                if not is_management(run.model):
                    values = project.values(run)
                    found = run_remarks.departures(project, run, values)
                    if found and defining.overriding_keys(project, run):
                        self._differing.append(run.name)
                    usual = run_remarks.unlike_the_usual(project, run, values).items()
                    found += [f"{way} (unlike {one})" for one, ways in usual for way in ways]
                    has_undefined |= bool(usual)
                    for text in found:
                        names.setdefault(in_labels(text, known), []).append(run.name)
        if bodiless := _without_the_body(project):
            body = project.definitions[FRAMEWORK].upper()
            names[f"no advice body, so it gives only catch options, and no {body} advice"] = (
                bodiless
            )
        said = [f"{', '.join(runs)}:\n{text[0].upper()}{text[1:]}." for text, runs in names.items()]
        self.differences.setPlainText("\n\n".join(said + [_UNDEFINED] * has_undefined))
        self.follow.setEnabled(bool(self._differing or bodiless))

    def commit(self) -> None:
        for part in (self.form, self.points, self.past):
            part.commit()

    def _refuse(self, why: str) -> None:
        self.refresh()  # the page must show what runs would use
        self.message.say(in_labels(why, definitions.describe(self._document.project.stock)))

    def _change(self, changes: Mapping[str, Any]) -> None:
        before = self._document.project
        try:
            project = before.with_definitions(changes)
        except InputError as error:
            self._refuse(str(error))
            return
        self._document.edit(f"define {listed(changes, 2)}", project)
        held, followed = defining.outcome(before, project)
        runs = "run" + "s" * (len(followed) > 1)
        said = [f"This has changed the {runs} {listed(followed)}."] * bool(followed)
        bodiless = _without_the_body(project)  # these are listed, with a button
        if kept := [name for name in held if FRAMEWORK in held[name] and name not in bodiless]:
            said.append(
                f"These runs keep the advice body of their results: {listed(kept)}. To change "
                "it, use each run's settings."
            )
        self.message.say(" ".join(said), theme.NEUTRAL)
        if followed and definitions.ADVICE_KEYS.isdisjoint(changes):
            self._tell_what_moved(before, project, *changes)

    def _tell_what_moved(self, before: Project, after: Project, key: str) -> None:
        """An automatic value of a run with no result may hang on the one that was defined."""
        with suppress(InputError):
            was, now = defining.in_force(before), defining.in_force(after)
            moved = [
                f" {one.label} are not defined, and moved with it from {was[one.key]} to "
                f"{now[one.key]}."
                for one in definitions.describe(after.stock)
                if one.key != key and one.key in was.keys() & now and was[one.key] != now[one.key]
            ]
            self.message.say(self.message.text() + "".join(moved), theme.NEUTRAL)

    def _follow(self) -> None:
        project = edits.follow_definitions(self._document.project, self._differing)
        for name in _without_the_body(project):
            project = project.with_run(name, {FRAMEWORK: None})
        self._document.edit("make runs follow the definitions", project)
