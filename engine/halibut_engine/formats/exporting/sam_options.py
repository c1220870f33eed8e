"""A SAM run's settings as SAM's configuration, and its fixed and tied parameters."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from halibut_engine.basics.errors import InputError
from halibut_engine.formats.exporting.sam_fleets import FleetRow
from halibut_engine.formats.importing.sam_configuration import Fixed
from halibut_engine.models.state_space.sam import configuration as codes
from halibut_engine.models.state_space.sam import settings as sam
from halibut_engine.models.state_space.settings import AR1, INDEPENDENT
from halibut_engine.numerics.parameters import Scale

Options = dict[str, Sequence[Sequence[Any]]]  # each as rows


class Numbering:
    """SAM wants keys to count from zero, and none that the data do not bear on."""

    def __init__(self, parameters: pd.DataFrame) -> None:
        self.parameters = parameters.dropna(subset="sam_name")
        self._keys: dict[str, list[int]] = {}
        for vector, _, key in (name.rpartition(".") for name in self.parameters["sam_name"]):
            self._keys[vector] = sorted([*self._keys.get(vector, ()), int(key)])

    def of(self, vector: str, keys: Iterable[int] | None) -> list[int]:
        used = self._keys.get(vector, [])
        return [used.index(key) if key in used else -1 for key in keys or ()]

    def address(self, sam_name: str) -> tuple[str, int]:
        vector, _, key = sam_name.rpartition(".")
        return vector, self.of(vector, [int(key)])[0]


def _code(choices: dict[Any, str], chosen: str | None) -> Any:
    return {one: code for code, one in choices.items()}[chosen or INDEPENDENT]


def options_of(
    settings: sam.SamSettings, rows: list[FleetRow], years: range, numbering: Numbering
) -> Options:
    ages = range(settings.first_age, settings.last_age + 1)
    fished = [one.settings for one in rows if isinstance(one.settings, sam.SamFleet)]
    n_tags = int(settings.fit_tags)

    def table(vector: str, key: str, needs_all: bool = False) -> list[list[int]]:
        found = []
        for row in rows:
            keys = np.array(
                numbering.of(vector, getattr(row.settings, key, None) or [-1] * len(ages))
            )
            columns = row.columns(ages)
            if key == "correlation_keys":
                is_chain = row.settings.correlation == AR1
                columns = columns & np.append(columns[1:], False) & is_chain
            # An age with no data still needs a key, and any will do.
            spare = keys[columns].max(initial=-1) if needs_all else -1
            found.append(np.where(columns, np.where(keys < 0, spare, keys), -1).tolist())
        return found + [[-1] * len(ages)] * n_tags

    def each(values: Iterable[Any], of_tags: Any) -> list[list[Any]]:
        return [[*values, *[of_tags] * n_tags]]

    scaled = {
        year: numbering.of("logScale", keys)
        for year, keys in settings.multipliers.items()
        if year in years
    }
    breaks = sorted(set(settings.recruitment_breaks or ()) & set(years[1:-1]))
    n_components = sum(one.is_component for one in rows)
    options: Options = {
        "minAge": [[ages[0]]],
        "maxAge": [[ages[-1]]],
        "maxAgePlusGroup": each(
            (
                int(one.table.plus if at >= len(fished) else settings.plus_group)
                for at, one in enumerate(rows)
            ),
            0,
        ),
        "keyLogFsta": _states(fished) + [[-1] * len(ages)] * (len(rows) - len(fished) + n_tags),
        "corFlag": [[_code(codes.F_CORRELATIONS, one.f_correlation) for one in fished]],
        "keyLogFpar": table("logFpar", "q_keys"),
        "keyQpow": table("logQpow", "power_keys"),
        "keyVarF": table("logSdLogFsta", "f_sd_keys", needs_all=True),
        "keyVarLogN": [numbering.of("logSdLogN", settings.n_sd_keys)],
        "keyVarLogP": [
            numbering.of("logSdLogP", (settings.component_sds or ())[: max(n_components - 1, 0)])
        ],
        "keyVarObs": table("logSdLogObs", "sd_keys", needs_all=True),
        "obsCorStruct": each(
            (f'"{_code(codes.CORRELATIONS, one.settings.correlation)}"' for one in rows), '"ID"'
        ),
        "keyCorObs": [
            row[:-1] for row in table("transfIRARdist", "correlation_keys", needs_all=True)
        ],
        "stockRecruitmentModelCode": [[_code(codes.RECRUITMENTS, settings.recruitment)]],
        "noScaledYears": [[len(scaled)]],
        "keyScaledYears": [list(scaled)],
        "keyParScaledYA": list(scaled.values()),
        "fbarRange": [[settings.fbar_ages.first, settings.fbar_ages.last]],
        "keyBiomassTreat": each((one.code for one in rows), -1),
        "obsLikelihoodFlag": each(['"LN"'] * len(rows), '"LN"'),
        "fixVarToWeight": each((int(one.as_variance) for one in rows), 0),
        "fracMixF": [[settings.f_heavy_tails or 0]],
        "fracMixN": [np.broadcast_to(settings.n_heavy_tails or 0, len(ages)).tolist()],
        "fracMixObs": each((one.settings.heavy_tails or 0 for one in rows), 0),
        "constRecBreaks": [breaks if settings.recruitment == sam.CONSTANT else []],
        "predVarObsLink": table("predVarObs", "variance_keys"),
    }
    for stem, (switch, keys) in codes.BIOLOGY.items():
        options[switch] = [[sam.TREATMENTS.index(getattr(settings, f"{stem}_model"))]]
        for ending, key in (("Mean", "mean"), ("ObsVar", "error")):
            if stem in settings.smoothed and (own := getattr(settings, f"{stem}_{key}_keys", None)):
                options[keys + ending] = [np.unique(own, return_inverse=True)[1].tolist()]
            elif hasattr(settings, f"{stem}_{key}_keys"):
                options[keys + ending] = [["NA"] * len(ages)] * (
                    len(fished) if stem == "catch_weights" else 1
                )
    centres = settings.recruitment_centre, settings.survival_centre
    return options | {
        "keyXtraSd": _extra_sds(settings, rows, numbering),
        "logNMeanAssumption": [list(map(sam.CENTRES.index, centres))],
        "initState": [[0]],
    }


def _states(fleets: list[sam.SamFleet]) -> list[list[int]]:
    """Each fleet's F states follow those of the fleet before."""
    states = sorted({(at, key) for at, one in enumerate(fleets) for key in one.f_keys if key >= 0})
    return [
        [states.index((at, key)) if key >= 0 else -1 for key in one.f_keys]
        for at, one in enumerate(fleets)
    ]


def _extra_sds(
    settings: sam.SamSettings, rows: list[FleetRow], numbering: Numbering
) -> list[list[int]]:
    keys = {
        (fleet, cell.year, cell.age): numbering.of("logXtraSd", [block.key])[0]
        for block in settings.extra_sd or ()
        for fleet, row in enumerate(rows, start=1)
        if row.table.key == block.table and row.is_at_age
        for cell in row.table.cells(~np.isnan(row.table.values))
        if cell.age is not None and block.years.holds(cell.year) and block.ages.holds(cell.age)
    }
    return [[*cell, key] for cell, key in sorted(keys.items())]


def configuration_text(options: Options, title: str) -> list[str]:
    lines = [f"# {title}", "# Rows of keys are fleets, and their columns are ages."]
    for name, rows in options.items():
        lines += ["", f"${name}", *(" ".join(f"{word:>3}" for word in row) for row in rows)]
    return lines


def on_sams_scale(parameters: pd.DataFrame) -> dict[str, float]:
    return {
        row["sam_name"]: Scale(row["scale"]).to_link(row["estimate"])
        if np.isnan(row["link_estimate"])
        else row["link_estimate"]
        for row in parameters.to_dict("records")
    }


def held_parameters(settings: sam.SamSettings, numbering: Numbering) -> list[Fixed]:
    """Also the SDs that the run itself fixes, since no value bears on them."""
    rows = numbering.parameters
    names = dict(zip([*rows["parameter"], *rows["sam_name"]], [*rows["sam_name"]] * 2, strict=True))
    groups = {name: {name} for name in rows["sam_name"]}
    for name, other in settings.fixed or ():
        if name in names and isinstance(other, str) and other in names:
            joined = groups[names[name]] | groups[names[other]]
            groups |= dict.fromkeys(joined, joined)
    fixed, values = set(rows["sam_name"][rows["status"] == "fixed"]), on_sams_scale(rows)
    found = []
    for name, group in groups.items():
        own, first = numbering.address(name), min(map(numbering.address, group))
        if group & fixed:
            found.append(Fixed(*own, value=values[name]))
        elif own[0] != first[0]:
            raise InputError(
                f"SAM cannot tie parameters of different kinds, such as {own[0]} and {first[0]}. "
                "Remove that tie (fixed) to export the run."
            )
        elif own != first:
            found.append(Fixed(*own, same_as=first[1]))
    return found
