"""The input files, and the report, of the original SCAL program."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, quoted
from halibut_engine.data.roles import Measure, Role
from halibut_engine.formats.files import read_bytes
from halibut_engine.formats.importing.drafts import SCAL, Draft, FileReading, refuse_huge_table
from halibut_engine.formats.importing.sheets import decode
from halibut_engine.models import scal

NEEDED = ("scal_control.ctl", "scal_catch.dat", "scal_index.dat", "scal_lengths.dat")
_PINS, _REPORT = "scal_base.pin", "scal.rep"
_ATLANTIC_GEARS = ["LL3", "LL4", "OT3", "OT4", "RV", "HS"]
_ASSUMED = (
    "SCAL's files hold neither t0 nor the size limit's first year. The published values "
    "are assumed: "
    "0.49 for females, 0.88 for males, and 1988. Check them in the run's settings."
)


@dataclass(frozen=True)
class _Blocks:
    """A line with one # names a block, and its numbers follow."""

    file: str
    blocks: dict[str, list[tuple[int, str]]]

    def take(self, name: str, *shape: int) -> Floats:
        if name not in self.blocks:
            raise InputError(f"{self.file} has no block {quoted(name)}.")
        values = []
        for line, field in self.blocks[name]:
            try:
                values.append(float(field))
            except ValueError:
                values.append(math.nan)
            if not abs(values[-1]) < 1e15:
                raise InputError(
                    f"{self.file}, line {line} ({name}): {quoted(field)} is not a number."
                )
        if len(values) != math.prod(shape):
            raise InputError(
                f"{self.file}: {name} has {len(values)} values, not {math.prod(shape)}."
            )
        return np.array(values).reshape(shape)

    def whole(self, name: str, count: int, low: int, high: int) -> list[int]:
        values = self.take(name, count)
        if ((values < low) | (values > high) | (values % 1 != 0)).any():
            raise InputError(f"{self.file}: {name} must be whole numbers from {low} to {high}.")
        return [int(value) for value in values]


def _read(path: Path) -> _Blocks:
    blocks: dict[str, list[tuple[int, str]]] = {}
    current: list[tuple[int, str]] = []
    for number, line in enumerate(decode(read_bytes(path), path.name)[0].split("\n"), start=1):
        line = line.strip()
        if line.startswith("#") and not line.startswith("##"):
            current = blocks[line[1:].strip()] = []
        elif not line.startswith("#"):
            current += [(number, field) for field in line.split()]
    return _Blocks(path.name, blocks)


def _missing(values: Floats) -> Floats:
    return np.where(values < 0, np.nan, values)


def read_scal(files: dict[str, Path]) -> FileReading:
    """`files` are those of one folder, by their lower-case names."""
    if absent := [name for name in NEEDED if name not in files]:
        raise InputError(f"The SCAL file set lacks {listed(absent)}.")
    control, catch, index, lengths = (_read(files[name]) for name in NEEDED)
    (n_years,), (n_gears,) = control.whole("nT", 1, 2, 1000), control.whole("nFisheries", 1, 1, 200)
    (n_surveys,) = index.whole("nIndexSeries", 1, 0, n_gears - 1)
    surveys = [gear - 1 for gear in index.whole("idxSeries", n_surveys, 1, n_gears)]
    table = catch.take("landCatchMatrix(tonnes)", n_years, n_gears + 2)
    years = tuple(int(year) for year in table[:, 1])
    is_atlantic = (n_gears, surveys) == (6, [4, 5])
    names = _ATLANTIC_GEARS if is_atlantic else [f"Gear{gear + 1}" for gear in range(n_gears)]
    fleets = [gear for gear in range(n_gears) if gear not in surveys]

    def draft(file: str, role: Role, name: str, values: Floats, **details: Any) -> Draft:
        return Draft(
            f"{file}, {name}",
            years,
            values=_missing(values),
            role=role,
            name=name,
            layout=SCAL,
            names=(file, name),
            **details,
        )

    drafts = [
        draft(catch.file, Role.FLEET, names[gear], table[:, [gear + 2]], unit="t")
        for gear in fleets
    ]
    drafts[0] = replace(drafts[0], guesses={"growth": _ASSUMED})
    timings, in_numbers = (
        index.take("fracYearSurvey", n_surveys),
        index.take("idxNumbers", n_surveys),
    )
    series = list(index.blocks)[list(index.blocks).index("fracYearSurvey") + 1 :] + [""] * n_surveys
    for at, gear in enumerate(surveys):
        measure = Measure.NUMBERS if in_numbers[at] else Measure.BIOMASS
        drafts.append(
            draft(
                index.file,
                Role.SURVEY,
                names[gear],
                index.take(series[at], n_years, 1),
                timing=float(timings[at]),
                measure=measure,
            )
        )
    (step,), smallest = (
        lengths.whole("binSize", 1, 1, 100),
        lengths.whole("minLen", n_gears, 1, 1000),
    )
    first, last = (lengths.whole(name, n_gears, 1, 200) for name in ("firstBin", "lastBin"))
    for gear, name in enumerate(names):
        bins = tuple(smallest[gear] + step * at for at in range(first[gear] - 1, last[gear]))
        refuse_huge_table(f"{lengths.file}, {name}", n_years, len(bins))
        for sex in ("male", "female", "combined"):
            values = lengths.take(f"lenObsProp_{sex[0]}{gear + 1}", len(bins), n_years).T
            drafts.append(draft(lengths.file, Role.LENGTHS, f"{name} {sex}", values, ages=bins))

    settings = _biology(control) | {
        "size_limits": f"1988:{lengths.take('sizeLimit', n_gears)[0]}",
        "length_bins": [smallest[0], lengths.take("maxLen", n_gears)[0], step],
    }
    weights, discards = lengths.take("lenLikeWeight", n_gears), control.take("dM", n_gears)
    for gear, name in enumerate(names):
        own = {"length_weight": weights[gear], "legal_only": name != "RV"}
        # The original multiplied the weights in its file by ten.
        own |= (
            {"discard_mortality": discards[gear]}
            if gear in fleets
            else {"index_weight": 10 * index.take("idxLikeWeight", n_surveys)[surveys.index(gear)]}
        )
        settings |= {f"gear.{name}.{key}": value for key, value in own.items()}
    domed = control.take("domeSelectivity", n_gears) > 0
    read, runs = set(NEEDED), {"SCAL": settings}
    if _REPORT in files:
        read.add(_REPORT)
        runs["Replay"] = _from_report(
            _read(files[_REPORT]), settings, names, fleets, domed, n_years
        )
    elif _PINS in files:
        read.add(_PINS)
        _from_pins(_read(files[_PINS]), settings, names, domed)
    left = [
        f"{index.file}: the tagging F.",
        f"{lengths.file}: the proportions female.",
        f"{control.file}: the phases, and the priors on M and steepness.",
    ]
    others = [path.name for name, path in files.items() if name not in read]
    left += [f"Not read: {listed(others, 30)}."] if others else []
    return FileReading(
        drafts, passed_over=left, runs={name: (scal.MODEL.kind, own) for name, own in runs.items()}
    )


def _biology(control: _Blocks) -> dict[str, Any]:
    blocks = {
        "last_age": "nAges",
        "m": "prior_initM",
        "sd_recruitment": "priorSD_R",
        "linf": "lInf_f",
        "k": "vonK_f",
        "cv": "cvL_f",
        "linf_male": "lInf_m",
        "k_male": "vonK_m",
        "cv_male": "cvL_m",
        "weight_a": "wt_a",
        "weight_b": "wt_b",
        "maturity_a50": "aMat_50",
        "maturity_a95": "aMat_95",
    }
    return {key: control.take(name, 1).item() for key, name in blocks.items()} | {
        "t0": 0.49,
        "t0_male": 0.88,
    }


def _limbs(
    name: str, l50: float, l95: float, dome_l95: float, dome_l50: float, domed: bool
) -> dict[str, float]:
    limbs = {"l50": l50, "width": max(l95 - l50, 1e-6)}
    limbs |= {"dome_l95": dome_l95, "dome_width": max(dome_l50 - dome_l95, 1e-6)} if domed else {}
    return {f"gear.{name}.{key}": float(f"{value:.9g}") for key, value in limbs.items()}


def _from_pins(pins: _Blocks, settings: dict[str, Any], names: list[str], domed: Any) -> None:
    settings["m"] = math.exp(min(pins.take("log_M", 2)[0], 9))
    for gear, name in enumerate(names):
        blocks = ("log_S50_g_a", "dev_S95_g_a", "dev_S95_g_d", "dev_S50_g_d")
        steps = np.exp([min(pins.take(f"{block}[{gear + 1}]", 1).item(), 20) for block in blocks])
        l50, l95, dome_l95, dome_l50 = np.cumsum(steps - [0, 1, 1, 1])
        settings |= _limbs(name, l50, l95, dome_l95, dome_l50, domed[gear])


def _from_report(
    report: _Blocks,
    settings: dict[str, Any],
    names: list[str],
    fleets: list[int],
    domed: Any,
    n_years: int,
) -> dict[str, Any]:
    """Give `settings` the run's M and selectivity, and return the settings that replay it."""
    settings["m"] = report.take("M", 2)[0]
    limbs = [report.take(block, len(names)) for block in ("L50Cg1", "L95Cg1", "L95Cg2", "L50Cg2")]
    for gear, name in enumerate(names):
        settings |= _limbs(
            name, limbs[0][gear], limbs[1][gear], limbs[2][gear], limbs[3][gear], domed[gear]
        )
    replay = settings | {
        "recruitment": report.take("avgR", 1).item() / 1000,
        "initial_deviations": report.take("initRecDevs", int(settings["last_age"])).tolist(),
        "recruit_deviations": report.take("recDevs", n_years - 1).tolist(),
        "length_constant": 0.01,
    }
    for gear, f_init in zip(fleets, report.take("Finit", len(fleets)), strict=True):
        replay[f"gear.{names[gear]}.f_init"] = f_init
        replay[f"gear.{names[gear]}.f"] = report.take(f"Ftg_{gear + 1}", n_years).tolist()
    return replay
