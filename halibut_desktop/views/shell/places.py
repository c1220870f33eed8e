"""What the tree can lead to, and the outline of a project in those terms."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum

from halibut_engine import Project
from halibut_engine.data.roles import Role
from halibut_engine.project.project import Run
from halibut_engine.project.registry import is_management


class Page(Enum):
    OVERVIEW = "Overview"
    DATA = "Data"
    DEFINITIONS = "Definitions"
    ASSESSMENTS = "Assessments"
    MANAGEMENT = "Management"
    ACCEPTED = "Accepted"
    HISTORY = "Historical retrospective"
    PAPER = "Paper"


@dataclass(frozen=True)
class Accepted:
    name: str


@dataclass(frozen=True)
class Group:
    """Of runs; or, under Data, of tables."""

    section: Page
    name: str


Place = str | int | Page | Accepted | Group  # a string is a table's key; a number, a run's identity


@dataclass(frozen=True)
class Branch:
    place: Place
    children: tuple["Branch", ...] = ()

    def places(self) -> Iterator[Place]:
        yield self.place
        for child in self.children:
            yield from child.places()


_FOLDERS = {
    Role.SURVEY: "Surveys",
    Role.RULE_INDEX: "Rule indices",
    Role.FLEET: "Fleets",
    Role.FLEET_CATCH: "Catch by fleet",
    Role.FLEET_WEIGHTS: "Weights by fleet",
    Role.LENGTHS: "Length compositions",
    Role.PRECISION: "Precision",
}
_FEWEST_IN_A_FOLDER = 3  # tables


def section_of(run: Run) -> Page:
    return Page.MANAGEMENT if is_management(run.model) else Page.ASSESSMENTS


def runs_in(project: Project, group: Group) -> list[Run]:
    return [run for run in project.runs if Group(section_of(run), run.group) == group]


def _grouped(section: Page, members: Iterable[tuple[Place, str]]) -> Branch:
    """A group stands where its first member would."""
    found: dict[Place, list[Branch]] = {}
    for place, group in members:
        if group:
            found.setdefault(Group(section, group), []).append(Branch(place))
        else:
            found[place] = []
    return Branch(section, tuple(Branch(place, tuple(own)) for place, own in found.items()))


def outline(project: Project) -> list[Branch]:
    stock = project.stock
    folders = {
        role: name
        for role, name in _FOLDERS.items()
        if len(stock.of_role(role)) >= _FEWEST_IN_A_FOLDER
    }
    tables = [(table.key, folders.get(table.role, "")) for table in stock.tables]
    branches = [Branch(Page.OVERVIEW), _grouped(Page.DATA, [(Page.DEFINITIONS, ""), *tables])]
    for section in (Page.ASSESSMENTS, Page.MANAGEMENT):
        runs = [(run.identity, run.group) for run in project.runs if section_of(run) is section]
        branches.append(_grouped(section, runs))
    if frozen := [Accepted(name) for one in project.accepted[::-1] for name in one.run_names]:
        branches.append(Branch(Page.ACCEPTED, (Branch(Page.HISTORY), *map(Branch, frozen))))
    return [*branches, Branch(Page.PAPER)]
