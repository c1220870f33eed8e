"""A run of SAM's model as a folder with which R's package stockassessment repeats it."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed
from halibut_engine.data.biology import at_model_ages
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.formats.exporting import lowestoft_export as lowestoft
from halibut_engine.formats.exporting import sam_options
from halibut_engine.formats.exporting.sam_fleets import FleetRow, beyond_sam, catch_years, fleets_of
from halibut_engine.formats.exporting.sam_script import script
from halibut_engine.formats.files import StrPath, replace_together
from halibut_engine.formats.importing import sam_extras
from halibut_engine.formats.importing.lowestoft import FILE_STEMS, INDEX_ORDER
from halibut_engine.formats.importing.sam_folder import fleet_order
from halibut_engine.formats.numbers import clean
from halibut_engine.models import state_space
from halibut_engine.models.state_space.sam import settings as sam
from halibut_engine.models.state_space.sam.inputs import SamInputs, prepared
from halibut_engine.models.state_space.sam.tags import usable_rows
from halibut_engine.project.project import Project
from halibut_engine.result import Remarks, Result

_Files = dict[str, list[str]]


def refuse_other_models(project: Project, name: str) -> None:
    if project.find_run(name).model != state_space.SAM.kind:
        own = [run.name for run in project.runs if run.model == state_space.SAM.kind]
        raise InputError(
            f"{name} is not a run of SAM's model, so SAM cannot repeat it. "
            + (f"Choose {listed(own)}." if own else "Add a run of that model.")
        )


def export_sam(project: Project, result: Result, folder: StrPath) -> list[str]:
    """Write the files, and return what the reviewer should know about them."""
    refuse_other_models(project, result.name)
    if not project.is_current(result) or "parameters" not in result.tables:
        raise InputError(
            f"{result.name} has no fit of its present data and settings. Run it first."
        )
    values = project.values(project.find_run(result.name))
    settings = sam.typed(project.stock, values)
    inputs = prepared(settings, project.stock, Remarks())
    rows = fleets_of(settings, inputs)
    if lacking := beyond_sam(settings, inputs, rows):
        raise InputError(
            f"SAM cannot repeat {result.name}, as it does not allow {listed(lacking, 30)}. "
            "Change that in a copy of the run, and export the copy."
        )
    remarks = sam.caveats(project.stock, values) + _differences(settings, result)
    title, numbering = (
        clean(f"{project.name}, {result.name}"),
        sam_options.Numbering(result.tables["parameters"]),
    )
    catches = _catch_files(rows[: len(inputs.fleets)], remarks)
    files = _data(project.stock, inputs, rows, catches, remarks)
    if surveys := [one.table for one in rows[len(catches) :]]:
        files[lowestoft.SURVEY_FILE] = lowestoft.survey_lines(title, surveys, remarks)
    options = sam_options.options_of(settings, rows, inputs.years, numbering)
    files["model.cfg"] = sam_options.configuration_text(options, title)
    files |= _extras(settings, inputs, rows, numbering)
    estimates = sam_options.on_sams_scale(numbering.parameters)
    files["results/estimates.csv"] = _csv(
        ("parameter", "key", "value"),
        sorted((*numbering.address(name), value) for name, value in estimates.items()),
    )
    files["run.R"] = script(title, catches, result.statistics["nll"])
    _refuse_strays(Path(folder), files)
    contents = {file: ("\n".join(lines) + "\n").encode() for file, lines in files.items()}
    replace_together(Path(folder), contents)
    return [*remarks, "To repeat the fit, run run.R in R from that folder."]


def _differences(settings: sam.SamSettings, result: Result) -> list[str]:
    shares = [one.heavy_tails for one in (*settings.fleets.values(), *settings.surveys.values())]
    is_heavy = any([*shares, settings.f_heavy_tails, *(settings.n_heavy_tails or ())])
    said = {
        f"{result.name} did not converge, so SAM may stop elsewhere.": not result.converged,
        "SAM's mean F is a plain mean, so it will differ from this run's.": (
            settings.fbar_weighting != "equal"
        ),
        "With heavy tails, SAM may take other values for outliers, and find another optimum.": (
            is_heavy and not settings.outliers_as_sam
        ),
    }
    return [text for text, holds in said.items() if holds]


def _catch_files(fleets: list[FleetRow], remarks: list[str]) -> list[str]:
    """What follows cn and cw in each fleet's file names. These must sort in the fleets' order."""
    if not fleets[1:]:
        return [""]
    given = [one.table.name for one in fleets]
    names = [re.sub(r"[^A-Za-z0-9_-]", "_", name) for name in given]
    orders = list(map(fleet_order, names))
    is_sorted = all(one < other for one, other in pairwise(orders))
    if not is_sorted or any(name.startswith("sum") for name in names):
        names = [f"{number}_{name}" for number, name in enumerate(names, start=1)]
    if names != given:
        remarks.append(f"In the files' names, the fleets are {listed(names, 30)}.")
    return [f"_{name}" for name in names]


def _data(
    stock: Stock, inputs: SamInputs, rows: list[FleetRow], catches: list[str], remarks: list[str]
) -> _Files:
    years, ages, caught = inputs.years, inputs.ages, catch_years(rows)

    def table(role: Role, values: Any) -> Table:
        return Table(role, tuple(years), tuple(ages), values)

    def as_used(given: Table) -> Table:
        try:
            return table(
                given.role, at_model_ages(stock, given, years, ages, inputs.plus, Remarks())
            )
        except InputError:  # an age has no value in any year, and the fit does not need it
            return given.in_standard_units().reshaped(years, ages)

    tables = {
        FILE_STEMS[role]: inputs.smoothed.get(role)
        or table(role, getattr(inputs.biology, role.value))
        for role in INDEX_ORDER[2:]
    }
    tables["cw"] = tables["cw"].reshaped(caught)
    tables |= lowestoft.landed_and_discarded(stock, tables["cw"], as_used, remarks)
    for ending, row, fleet in zip(catches, rows, inputs.fleets, strict=False):
        tables[f"cn{ending}"] = row.table
        if ending:
            tables[f"cw{ending}"] = table(Role.CATCH_WEIGHTS, fleet.catch_weights).reshaped(caught)
    return {f"{stem}.dat": lowestoft.table_lines(one, ages) for stem, one in tables.items()}


def _extras(
    settings: sam.SamSettings,
    inputs: SamInputs,
    rows: list[FleetRow],
    numbering: sam_options.Numbering,
) -> _Files:
    weights = [
        (fleet, cell.year, -1 if cell.age is None else cell.age, weight)
        for fleet, row in enumerate(rows, start=1)
        if row.weights is not None
        for cell, weight in zip(
            row.table.cells(row.weights > 0), row.weights[row.weights > 0], strict=True
        )
    ]
    extras: dict[str, Sequence[Sequence[Any]]] = {
        sam_extras.WEIGHTS: weights,
        sam_extras.FIXED: sam_options.held_parameters(settings, numbering),
        sam_extras.TAGS: _tags(inputs.tags, inputs) if inputs.tags else [],
        sam_extras.COMPONENTS: [[at] for at, one in enumerate(rows, start=1) if one.is_component],
    }
    return {
        f"{sam_extras.FOLDER}/{name}": _csv(sam_extras.COLUMNS[name], own)
        for name, own in extras.items()
        if own
    }


def _tags(tags: Table, inputs: SamInputs) -> list[list[float]]:
    """SAM numbers the types from 1."""
    rows = np.column_stack([tags.years, tags.values])[usable_rows(tags, inputs)]
    rows[:, -1] = 1 + np.unique(rows[:, -1], return_inverse=True)[1]
    return list(rows.tolist())


def _csv(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[str]:
    def shown(value: Any) -> str:
        return "" if value is None else value if isinstance(value, str) else f"{value:.15g}"

    return [",".join(map(shown, row)) for row in (headings, *rows)]


def _refuse_strays(folder: Path, files: _Files) -> None:
    """Weights or a fleet's catch from another assessment would change the fit without a word."""
    patterns = ("*.dat", "*.cfg", *(f"{sam_extras.FOLDER}/{name}" for name in sam_extras.COLUMNS))
    found = [path.relative_to(folder).as_posix() for one in patterns for path in folder.glob(one)]
    if strays := sorted(set(found) - files.keys()):
        raise InputError(
            f"{folder.name} holds {listed(strays)}, which would be taken for part of this export. "
            "Choose an empty folder."
        )
