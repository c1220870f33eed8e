"""Putting together the files of a SAM assessment, once each has been read."""

import re
from pathlib import Path, PurePath

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed
from halibut_engine.data.roles import Role
from halibut_engine.formats.importing import sam_extras
from halibut_engine.formats.importing.drafts import LOWESTOFT, Draft, FileReading, Share
from halibut_engine.formats.importing.sam_attributes import add_weight_tables
from halibut_engine.formats.importing.sam_configuration import Configuration, add_run

FLEET_ROLES = {"cn": Role.FLEET_CATCH, "cw": Role.FLEET_WEIGHTS}  # by the start of a file's name
_OF_A_FLEET = re.compile(r"(cn|cw|lf|lw|dw|pf)_(.+)", re.IGNORECASE)
Configured = tuple[Configuration, list[Path]]  # with its extra files


def fleet_order(name: str) -> list[str | int]:
    """Alphabetical, with numbers by their size."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]


def complete(reading: FileReading, configurations: list[Configured], saved_fits: list[str]) -> None:
    if saved_fits:
        reading.passed_over += [
            f"{one.file}: {saved_fits[0]} has its own configuration." for one, _ in configurations
        ]
        return
    if len(configurations) != 1:
        add_weight_tables(reading.drafts)
        if configurations:
            names = listed(one.file for one, _ in configurations)
            reading.omissions.append(
                f"There are several SAM configurations: {names}. "
                "Import the data files together with one of them."
            )
        return
    given, files = configurations[0]
    try:
        if given.n_fishing_fleets > 1:
            _name_fleets(reading, given.n_fishing_fleets)
        extras = sam_extras.read_extras(files)
    except InputError as error:
        reading.omissions.append(f"{error} No run was made from {given.file}.")
        extras = None
    add_weight_tables(reading.drafts)
    if extras:
        add_run(reading, given, extras)
        reading.used += [
            f"{sam_extras.FOLDER}/{path.name} -> the run's settings"
            for path in files
            if path.name in (sam_extras.FIXED, sam_extras.COMPONENTS) and reading.runs
        ]


def _name_fleets(reading: FileReading, count: int) -> None:
    """A fleet's files are named as in cn_NAME.dat, and the fleets come in the order of those."""
    rest, fleets, f_before_spawning = [], [], []
    for draft in reading.drafts:
        found = _OF_A_FLEET.fullmatch(PurePath(draft.source).stem)
        if not found or draft.layout != LOWESTOFT or draft.is_chosen:
            rest.append(draft)
            continue
        stem, name = found[1].lower(), found[2]
        if re.fullmatch(r"sum(_\d+)?", name):
            rest.append(draft.set_aside("it is a sum of fleets"))
        elif stem in FLEET_ROLES:
            fleets.append(draft.corrected(role=FLEET_ROLES[stem], name=name))
        elif stem == "pf":
            f_before_spawning.append(draft)
        else:
            rest.append(draft.set_aside("landings and discards are not kept by fleet"))
    if len({one.values.tobytes() for one in f_before_spawning}) > 1:
        reading.unsupported.append("a share of F before spawning for each fleet")
    fleets.sort(key=lambda one: fleet_order(one.name))
    count -= sum(one.role is Role.FLEET_CATCH for one in fleets)
    reading.drafts = _as_fleets(rest, count) + fleets + f_before_spawning


def _as_fleets(drafts: list[Draft], count: int) -> list[Draft]:
    """Files with other names are the other fleets' catches, if there are `count` of them."""
    catches = [
        at
        for at, one in enumerate(drafts)
        if one.role is Role.CATCH and one.share in (None, Share.WHOLE)
    ]
    return [
        one.corrected(role=Role.FLEET_CATCH) if at in catches and len(catches) == count else one
        for at, one in enumerate(drafts)
    ]
