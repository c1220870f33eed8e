"""Which models a stock's data allow, and why the others do not suit. Nothing is fitted."""

from dataclasses import replace
from typing import NamedTuple

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed
from halibut_engine.models.base import SOURCE, Model, SettingsNeeded
from halibut_engine.project import edits, vetting
from halibut_engine.project.project import Project, Run
from halibut_engine.project.registry import MODELS, is_management
from halibut_engine.settings.declaring import in_labels


class Offer(NamedTuple):
    kind: str
    label: str
    when: str  # to choose it
    obstacle: str = ""  # why it cannot be run on this stock as it is
    asks: str = ""  # what must be given in its settings first


def models_for(project: Project) -> list[Offer]:
    """Every assessment model with its default settings; those that the data allow come first."""
    bare = replace(project, runs=(), accepted=())
    offers = [_offer(bare, one) for one in MODELS.values() if not is_management(one.kind)]
    return sorted(offers, key=lambda one: bool(one.obstacle))


def _offer(project: Project, model: Model) -> Offer:
    offer, run, known = Offer(model.kind, model.label, model.when), Run("First", model.kind), []
    try:
        known = project.describe(run)
        values = project.values(run)
        vetting.refuse_errors(project, run, values)
        model.vet(project.stock, values)
    except SettingsNeeded:
        needed = [one.label for one in known if one.blank == "needed"]
        return offer._replace(asks=f"It first needs these settings: {listed(needed, 9, '; ')}.")
    except InputError as error:
        return offer._replace(obstacle=in_labels(str(error), known))
    return offer


def management_for(assessment: Run | None) -> list[Offer]:
    """What can be built on this assessment, and then what cannot."""
    source = MODELS.get(assessment.model) if assessment else None
    offers = []
    for model in MODELS.values():
        if is_management(model.kind):
            suited = [one.label for one in MODELS.values() if model.can_build_on(one)]
            obstacle = f"It needs a fit of another model: {', or '.join(suited)}."
            obstacle = obstacle if source else "It builds on an assessment, and there is none yet."
            is_suited = source is not None and model.can_build_on(source)
            offers.append(Offer(model.kind, model.label, model.when, "" if is_suited else obstacle))
    return sorted(offers, key=lambda one: bool(one.obstacle))


def is_untouched(project: Project, run: Run) -> bool:
    """Whether it is only the run that a new project starts with."""
    is_bare = not (run.result or run.settings or run.about or run.imported_fit)
    return is_bare and project.run_names == [edits.FIRST_RUN]


def with_new_run(project: Project, kind: str, source: Run | None = None) -> tuple[Project, str]:
    """The project with a run of default settings, and that run's name."""
    model = MODELS[kind]
    name = project.unused_run_name(model.run_name or kind.upper())
    builds = source and source.model in MODELS and model.can_build_on(MODELS[source.model])
    settings = {SOURCE: source.name} if source and builds else {}
    return project.with_run(name, settings, model=kind), name


def with_first_fit(project: Project, kind: str) -> tuple[Project, str]:
    """As `with_new_run`, but a new project's own run is used, or gives way if it is untouched."""
    first = project.runs[0] if len(project.runs) == 1 else None
    if first and first.model == kind and first.result is None:
        return project, first.name
    if first and is_untouched(project, first):
        project = replace(project, runs=())
    return with_new_run(project, kind)
