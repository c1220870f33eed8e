"""SAM's configuration file, as the settings of a run."""

import re
from dataclasses import dataclass, replace
from typing import Any

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import counted, quoted
from halibut_engine.data.roles import Measure, Role
from halibut_engine.formats.importing.drafts import LOWESTOFT, Draft, FileReading, Share
from halibut_engine.models import state_space
from halibut_engine.models.state_space.sam.settings import (
    F_CORRELATIONS,
    RECRUITMENTS,
    multiplier_key,
)

RUN = "SAM"
_READ = {
    *("minAge", "maxAge", "maxAgePlusGroup", "keyLogFsta", "corFlag", "keyLogFpar", "keyVarF"),
    *("keyVarLogN", "keyVarObs", "stockRecruitmentModelCode", "noScaledYears", "keyScaledYears"),
    *("keyParScaledYA", "fbarRange", "keyBiomassTreat"),
}
# The values at which an option that we lack does nothing. Others are off at -1 and NA.
_IDLE = {"obsCorStruct": {"ID"}, "obsLikelihoodFlag": {"LN"}}
_OFF_AT_ZERO = re.compile(
    r"fixVarToWeight|fracMix.*|.*Model|initState|logNMeanAssumption|keyXtraSd"
)
# These only describe another option, which is listed if it is on.
_DEPENDENT = re.compile(
    r"keyCorObs|constRecBreaks|hockeyStickCurve|key(StockWeight|CatchWeight|Mature|Mortality).*"
)
_MEASURES = {0: Measure.SSB, 5: Measure.BIOMASS}
_NEAREST_MEASURES = {2: Measure.EXPLOITABLE_BIOMASS, 6: Measure.NUMBERS}  # for the other models


@dataclass(frozen=True)
class _Options:
    file: str
    lines: dict[str, list[list[str]]]

    @property
    def words(self) -> dict[str, list[str]]:
        return {name: [word for line in own for word in line] for name, own in self.lines.items()}

    def numbers(self, name: str, count: int | None = None, default: int | None = None) -> list[int]:
        if name not in self.words and default is not None:
            return [default]
        if name not in self.words:
            raise InputError(f"{self.file} lacks ${name}.")
        for word in self.words[name]:
            if not re.fullmatch(r"-?\d{1,4}(\.0*)?|NA", word, re.ASCII):
                raise InputError(f"{self.file}, ${name}: {quoted(word)} is not a whole number.")
        found = [-1 if word == "NA" else int(float(word)) for word in self.words[name]]
        if count is not None and len(found) != count:
            raise InputError(
                f"{self.file}, ${name} has {counted(len(found), 'value')}, but needs {count}."
            )
        return found

    def rows(self, name: str, width: int, n_rows: int | None = None) -> list[list[int]]:
        """SAM never looks at columns beyond the model's ages."""
        flat = self.numbers(name)
        widths = {len(line) for line in self.lines[name]}
        is_table = len(widths) == 1 and len(self.lines[name]) == (n_rows or len(self.lines[name]))
        step = max(width, *widths) if is_table else width
        if not flat or len(flat) % step or len(flat) // step != (n_rows or len(flat) // step):
            raise InputError(
                f"{self.file}, ${name} has {counted(len(flat), 'key')}, but needs "
                f"{counted(n_rows, 'row') if n_rows else 'rows'} of {width}."
            )
        if min(flat) < -1:
            raise InputError(f"{self.file}, ${name} has the key {min(flat)}; the lowest is -1.")
        return [flat[at : at + width] for at in range(0, len(flat), step)]


def is_configuration(text: str) -> bool:
    return bool(re.search(r"^\W*\$keyLogFsta\b", text, re.MULTILINE))


def add_run(reading: FileReading, text: str, file: str) -> None:
    options = _Options(file, _lines(text))
    lacking = [
        f"${name}"
        for name, words in options.words.items()
        if name not in _READ and not _DEPENDENT.fullmatch(name) and _is_on(name, words)
    ]
    drafts = list(reading.drafts)
    try:
        settings = _settings(options, drafts, lacking)
    except InputError as error:
        reading.omissions.append(f"{error} No run was made from it.")
        return
    if lacking:
        reading.omissions.append(
            f"{file} uses {', '.join(lacking)}, which this program does not support. "
            f"The run {RUN} does without, so it will differ from SAM."
        )
    if lacking or reading.unsupported:
        settings["unsupported"] = lacking + reading.unsupported
    reading.drafts = drafts
    reading.runs[RUN] = (state_space.SAM.kind, settings)
    reading.definitions |= {key: settings[key] for key in ("fbar_ages", "fbar_weighting")}
    reading.used.append(f"{file} -> the run {RUN}, and the ages of mean F")


def _lines(text: str) -> dict[str, list[list[str]]]:
    options: dict[str, list[list[str]]] = {}
    current: list[list[str]] = []
    for line in re.sub(r"#.*", "", text).split("\n"):
        current.append([])
        for word in re.findall(r"""[^\s,;"']+""", line):
            if word.startswith("$"):
                current = options[word[1:]] = [[]]
            else:
                current[-1].append(word)
    return {name: [line for line in lines if line] for name, lines in options.items()}


def _is_on(name: str, words: list[str]) -> bool:
    idle = _IDLE.get(name, {"-1", "NA", *(["0"] if _OFF_AT_ZERO.fullmatch(name) else [])})
    return bool({re.sub(r"\.0*$", "", word) for word in words} - idle)


def _settings(options: _Options, drafts: list[Draft], lacking: list[str]) -> dict[str, Any]:
    """The run's own settings. Those of the surveys go with their drafts, which may be renamed."""
    (first,), (last,) = options.numbers("minAge", 1), options.numbers("maxAge", 1)
    n_ages = last - first + 1
    if not 0 <= first < last < 100:
        raise InputError(f"{options.file} gives the ages {first} to {last}.")
    f = options.rows("keyLogFsta", n_ages)
    q, f_sd, sd = (
        options.rows(name, n_ages, len(f)) for name in ("keyLogFpar", "keyVarF", "keyVarObs")
    )
    n_fished = max(1, sum(max(row) >= 0 for row in f))
    # The rows are in the order of the surveys' file, whichever of them the user keeps.
    surveys = [at for at, one in enumerate(drafts) if one.layout == LOWESTOFT and one.names[1:]]
    surveys = surveys or [at for at, one in enumerate(drafts) if one.role is Role.SURVEY]
    n_fleets = n_fished + len(surveys)
    if len(f) < n_fleets or any(max(row) >= 0 for row in q[n_fleets:] + sd[n_fleets:]):
        raise InputError(
            f"{options.file} has keys for {counted(len(f) - n_fished, 'survey')}, but the data "
            f"have {len(surveys)}."
        )
    if len(f) > n_fleets:
        lacking.append("a fleet that is in none of the data files (such as tags)")
    plus = options.numbers("maxAgePlusGroup", default=1) or [1]
    years = options.numbers("keyScaledYears") if "keyScaledYears" in options.words else []
    years = years if options.numbers("noScaledYears", 1, default=0)[0] else []
    settings: dict[str, Any] = {
        "first_age": first,
        "last_age": last,
        "plus_group": plus[0] == 1,
        "fbar_ages": "{}-{}".format(*sorted(options.numbers("fbarRange", 2))),
        "fbar_weighting": "equal",
        "n_sd_keys": options.rows("keyVarLogN", n_ages, 1)[0],
        "multiplier_years": years,
    }
    if n_fished == 1:
        # Ages that share an F take the SD key of the youngest of them.
        own_sd = [
            f_sd[0][f[0].index(key)] if own < 0 <= key else own
            for key, own in zip(f[0], f_sd[0], strict=True)
        ]
        settings |= {"f_keys": f[0], "f_sd_keys": own_sd, "catch_sd_keys": sd[0]}
    else:
        lacking.append(f"{n_fished} fishing fleets with their own F")
        _mark_fleets(drafts, n_fished)
    _mark_plus_group(drafts, last, plus[0] == 1)
    for key, name, choices in (
        ("f_correlation", "corFlag", F_CORRELATIONS),
        ("recruitment", "stockRecruitmentModelCode", RECRUITMENTS),
    ):
        code = (options.numbers(name) or [-1])[0]
        if code in range(len(choices)):
            settings[key] = choices[code]
        else:
            lacking.append(f"${name} {code}")
    if years:
        scaled = options.rows("keyParScaledYA", n_ages, len(years))
        settings |= {multiplier_key(year): row for year, row in zip(years, scaled, strict=True)}
    treatments = options.numbers("keyBiomassTreat", default=-1) + [-1] * len(f)
    for fleet, at in enumerate(surveys, start=n_fished):
        survey = drafts[at]
        own: dict[str, Any] = {"q_keys": q[fleet], "sd_keys": sd[fleet]}
        columns = [age - first for age in survey.ages if first <= age <= last] or [0]
        if any(q[fleet][column] < 0 <= sd[fleet][column] for column in columns):
            own["absolute"] = True
        if max(q[fleet] + sd[fleet]) < 0:
            own = {}
            note = f"{options.file} gives it no keys, so it is not used."
            survey = replace(survey, in_use=False, notes=(*survey.notes, note))
        elif survey.ages:
            if survey.ages[-1] < last:
                own["plus_group"] = len(plus) > fleet and plus[fleet] == 1
        elif (code := treatments[fleet]) in _MEASURES:
            survey = survey.corrected(measure=_MEASURES[code])
        elif not survey.error:
            own = {"use": False}
            lacking.append(f"$keyBiomassTreat {code} for {survey.name}".replace(",", ""))
            measure = _NEAREST_MEASURES.get(code)
            survey = survey.corrected(measure=measure or survey.measure, in_use=bool(measure))
        drafts[at] = replace(survey, settings={RUN: own})
    return settings


def _mark_plus_group(drafts: list[Draft], last: int, is_plus: bool) -> None:
    """The data files do not say whether their oldest age is one, but the configuration does."""
    for at, draft in enumerate(drafts):
        is_table = draft.layout == LOWESTOFT and draft.role is not Role.SURVEY
        if is_table and draft.ages[-1:] == (last,):
            drafts[at] = draft.corrected(plus=is_plus)


def _mark_fleets(drafts: list[Draft], count: int) -> None:
    """As parts of one whole, the fleets' catches will be added up."""
    catches = [
        at
        for at, one in enumerate(drafts)
        if one.role is Role.CATCH and one.share in (None, Share.WHOLE)
    ]
    whole = ", ".join(drafts[at].source for at in catches)
    for at in catches if len(catches) == count else ():
        drafts[at] = replace(drafts[at], part=(drafts[at].name,), whole=whole)
