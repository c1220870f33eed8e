"""The commands of the Advice menu: the year's steps, from new data to an accepted assessment."""

from collections.abc import Callable
from functools import partial

import halibut_engine as engine
from halibut_desktop.document.document import State
from halibut_desktop.figures.management import bridge_figures, forecast_pages
from halibut_desktop.views.common import messages
from halibut_desktop.views.shell.places import Accepted, Page
from halibut_desktop.views.shell.workspace import Workspace
from halibut_engine import InputError, Project
from halibut_engine.management.mse.setup import procedure_defaults
from halibut_engine.management.rules.reference_points import NO_FRAMEWORK
from halibut_engine.models.base import SOURCE
from halibut_engine.project import accepting, advising, guiding, new_year
from halibut_engine.project.advising import FRAMEWORK, Basis
from halibut_engine.project.project import Run
from halibut_engine.project.registry import ADVICE_KIND, MODELS


class CycleCommands:
    """Each may raise InputError, which the menus show."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._document = workspace, workspace.document

    def _when_current(self, basis: Basis, then: Callable[[Basis], None]) -> None:
        """Run whichever is not current, in order. An edit meanwhile starts it again."""
        assessment = self._document.find(basis.assessment.identity)
        advice = basis.advice and self._document.find(basis.advice.identity)
        if assessment is None:
            return
        basis = Basis(assessment, advice)
        for run in basis.runs:
            if not self._document.is_current(run) or self._document.state(run) is State.RUNNING:
                again = partial(self._when_current, basis, then)
                failed = partial(self._workspace.tree.go_to, run.identity)
                self._workspace.run_jobs.start_then(run.identity, again, failed)
                return
        try:
            then(basis)
        except InputError as error:
            messages.tell(self._workspace, str(error))

    def add_next_year(self) -> None:
        self._document.edit("start next year", engine.start_next_year(self._document.project))
        self.show_to_do()

    def show_to_do(self) -> None:
        workspace = self._workspace
        workspace.new_year.open(self._document.project)
        if empty := [one for one in new_year.still_to_do(self._document.project) if one.cell]:
            workspace.go_to_do(empty[0])

    def catch_options(self) -> None:
        self._forecast(MODELS[ADVICE_KIND].run_name, "Catch options")

    def advise(self) -> None:
        self._forecast("Advice", forecast_pages.ADVICE_PAGE)

    def evaluate(self) -> None:
        """Show the assessment's test of procedures; if it has none, make one and run it."""
        workspace, project = self._workspace, self._document.project
        source, shown = workspace.assessment(), workspace.current_run
        if isinstance(place := workspace.tree.place, Accepted):
            project, source = accepting.with_live_twin(project, place.name)
        if source is None:
            raise InputError("An MSE builds on an assessment, and the project has none. Fit one.")
        loops = [one for one in guiding.management_for(source) if MODELS[one.kind].closed_loop]
        if loops[0].obstacle:
            raise InputError(f"An MSE cannot be built on {source.name}. {loops[0].obstacle}")
        if isinstance(place, Accepted) and not self._may_stand_in(project, source, place.name):
            return
        own = [
            run
            for run in project.runs
            if run.model == loops[0].kind and advising.built_on(project, run) == source.name
        ]
        if own:
            workspace.tree.go_to((shown if shown and shown in own else own[0]).identity)
            return
        project, name = guiding.with_new_run(project, loops[0].kind, source)
        if MODELS[loops[0].kind].tunable:
            project = project.with_run(name, procedure_defaults.agreed_rule(project.definitions))
        self._document.edit(f"new {loops[0].label.lower()}", project)
        workspace.tree.go_to(identity := project.find_run(name).identity)
        workspace.run_jobs.start(identity)

    def _may_stand_in(self, project: Project, live: Run, accepted: str) -> bool:
        fit = accepting.find_accepted(project, accepted).runs[0]
        if fit.result and fit.result.fingerprint == project.fingerprint(live):
            return True
        question = (
            f"The data or the program have changed since {fit.name} was accepted. An MSE would "
            f"rest on {live.name}, which has the same settings but is fitted to today's data, so "
            "its numbers may differ from the accepted ones."
        )
        go_on = "Use today's data"
        return messages.choose(self._workspace, question, go_on) == go_on

    def _forecast(self, stem: str, page: str) -> None:
        """Show this page of the assessment's forecast, which is made if there is none."""
        project, basis = self._document.project, self._workspace.basis()
        if basis.advice is None:
            name, source = project.unused_run_name(stem), {SOURCE: basis.assessment.name}
            project = project.with_run(name, source, model=ADVICE_KIND)
            self._document.edit(f"new {stem.lower()}", project)
            basis = advising.basis_of(self._document.project, name)
        elif not self._settle_body(basis.advice.name):
            return
        self._workspace.tree.go_to(basis.last.identity)
        self._when_current(basis, partial(self._turn_to, page))

    def _settle_body(self, name: str) -> bool:
        """A forecast that ran before the stock had a body is held to none. False cancels."""
        project = self._document.project
        body = str(project.definitions.get(FRAMEWORK, "")).upper()
        if not body or project.find_run(name).settings.get(FRAMEWORK) != NO_FRAMEWORK:
            return True
        question = (
            f"The stock's advice body is {body}, but the run {name} has none, so it gives only "
            f"catch options. Should it follow the {body} rule?"
        )
        follow = f"Follow {body}"
        answer = messages.choose(self._workspace, question, follow, "Only catch options")
        if answer == follow:
            self._document.edit(f"follow {body}", project.with_run(name, {FRAMEWORK: None}))
        return answer is not None

    def _turn_to(self, page: str, basis: Basis) -> None:
        """Unless the user has gone elsewhere while it ran."""
        if self._workspace.tree.place == basis.last.identity:
            self._workspace.run_page.show_page(page)

    def accept(self) -> None:
        def freeze(basis: Basis) -> None:
            if basis.advice and advising.lacks_body(basis.advice.result):
                question = (
                    f"{basis.advice.name} follows no advice body, so it has catch options but no "
                    "advised catch. Accept it as it is?"
                )
                choices = "Choose a body first", "Accept both", "Accept only the assessment"
                answer = messages.choose(self._workspace, question, *choices)
                if answer == choices[0]:
                    self._workspace.tree.go_to(Page.DEFINITIONS)
                if answer not in choices[1:]:
                    return
                basis = basis if answer == choices[1] else Basis(basis.assessment, None)
            frozen = accepting.frozen_copy(self._document.project, basis)
            self._workspace.tree.go_to(Accepted(self._document.accept(frozen).run_names[0]))

        self._when_current(self._workspace.basis(), freeze)

    def bridge(self) -> None:
        """From the accepted run that is shown, or else from the latest."""
        workspace, place = self._workspace, self._workspace.tree.place
        since = place.name if isinstance(place, Accepted) else None
        accepting.find_accepted(self._document.project, since)

        def refit(basis: Basis) -> None:
            project, run = self._document.project, basis.last
            workspace.tree.go_to(run.identity)
            workspace.run_page.prefer(bridge_figures.PAGE, "")
            workspace.run_jobs.begin(
                run,
                lambda watch: engine.bridge(project, run.name, since, watch.progress, watch.cancel),
            )

        workspace.tree.go_to(workspace.basis().last.identity)
        self._when_current(workspace.basis(), refit)

    def show_history(self) -> None:
        accepting.find_accepted(self._document.project)
        self._workspace.tree.go_to(Page.HISTORY)

    def copy_accepted(self) -> None:
        before, name = self._document.project, self._workspace.source.project.run_names[0]
        self._document.edit(f"copy {name}", engine.copy_accepted(before, name))
        self._workspace.tree.go_to(self._document.project.runs[len(before.runs)].identity)

    def release(self) -> None:
        frozen = self._workspace.source.project
        question = (
            f"Release {' and '.join(frozen.run_names)}? The frozen data and results are then "
            "dropped from the project, and leave the historical retrospective."
        )
        if messages.choose(self._workspace, question, "Keep it", "Release") == "Release":
            self._document.release(frozen)
