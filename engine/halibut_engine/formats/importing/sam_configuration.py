"""SAM's configuration file, as the settings of a run."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from halibut_engine.data.roles import Measure, Role
from halibut_engine.errors import InputError
from halibut_engine.formats.importing.drafts import Draft, Reading
from halibut_engine.models.ssm.sam.settings import F_CORRELATIONS, RECRUITMENTS, multiplier_key
from halibut_engine.settings import survey_prefix
from halibut_engine.wording import counted, quoted

RUN = "SAM"
_READ = {
    *("minAge", "maxAge", "maxAgePlusGroup", "keyLogFsta", "corFlag", "keyLogFpar", "keyVarF"),
    *("keyVarLogN", "keyVarObs", "stockRecruitmentModelCode", "noScaledYears", "keyScaledYears"),
    *("keyParScaledYA", "fbarRange", "keyBiomassTreat"),
}
# The values at which an option that we lack does nothing. Others are off at -1 and NA.
_IDLE = {"obsCorStruct": {"ID"}, "obsLikelihoodFlag": {"LN"}}
_OFF_AT_ZERO = re.compile(
    r"fixVarToWeight|fracMix.*|.*Model|initState|logNMeanAssumption|keyXtraSd|hockeyStickCurve"
)
# These only describe another option, which is listed if it is on.
_DEPENDENT = re.compile(r"keyCorObs|constRecBreaks|key(StockWeight|CatchWeight|Mature|Mortality).*")
_MEASURES = {0: Measure.SSB, 5: Measure.BIOMASS}


@dataclass(frozen=True)
class _Options:
    file: str
    words: dict[str, list[str]]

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

    def rows(self, name: str, n_rows: int, width: int) -> list[list[int]]:
        flat = self.numbers(name, n_rows * width)
        if min(flat, default=0) < -1:
            raise InputError(f"{self.file}, ${name} has the key {min(flat)}; the lowest is -1.")
        return [flat[at : at + width] for at in range(0, len(flat), width)]


def is_configuration(text: str) -> bool:
    return bool(re.search(r"^\W*\$keyLogFsta\b", text, re.MULTILINE))


def add_run(reading: Reading, text: str, file: str) -> None:
    """The surveys are matched to the rows of the key tables in their order."""
    options = _Options(file, _words(text))
    surveys = [draft for draft in reading.drafts if draft.role is Role.SURVEY]
    lacking = [
        f"${name}"
        for name, words in options.words.items()
        if name not in _READ and not _DEPENDENT.fullmatch(name) and _is_on(name, words)
    ]
    try:
        settings = _settings(options, surveys, lacking, reading)
    except InputError as error:
        reading.not_carried.append(f"{error} No run was made from it.")
        return
    if lacking:
        settings["unsupported"] = lacking
        reading.not_carried.append(
            f"{file} uses {', '.join(lacking)}, which this program does not support. "
            f"The run {RUN} does without, so it will differ from SAM."
        )
    reading.runs[RUN] = ("sam", settings)
    reading.definitions |= {"fbar_ages": settings["fbar_ages"], "fbar_weighting": "equal"}


def _words(text: str) -> dict[str, list[str]]:
    options: dict[str, list[str]] = {}
    current: list[str] = []
    for word in re.findall(r"""[^\s,;"']+""", re.sub(r"#.*", "", text)):
        if word.startswith("$"):
            current = options[word[1:]] = []
        else:
            current.append(word)
    return options


def _is_on(name: str, words: list[str]) -> bool:
    idle = _IDLE.get(name, {"-1", "NA", *(["0"] if _OFF_AT_ZERO.fullmatch(name) else [])})
    return bool(set(words) - idle)


def _settings(
    options: _Options, surveys: list[Draft], lacking: list[str], reading: Reading
) -> dict[str, Any]:
    (first,), (last,) = options.numbers("minAge", 1), options.numbers("maxAge", 1)
    n_ages, n_fleets = last - first + 1, 1 + len(surveys)
    if not 0 <= first < last < 100:
        raise InputError(f"{options.file} gives the ages {first} to {last}.")
    if (given := len(options.numbers("keyLogFsta"))) != n_fleets * n_ages:
        raise InputError(
            f"{options.file}, $keyLogFsta has {counted(given, 'key')}, but a catch and "
            f"{counted(len(surveys), 'survey')} at {n_ages} ages need {n_fleets * n_ages}."
        )
    f, q, f_sd, sd = (
        options.rows(name, n_fleets, n_ages)
        for name in ("keyLogFsta", "keyLogFpar", "keyVarF", "keyVarObs")
    )
    if any(key >= 0 for row in f[1:] for key in row):
        raise InputError(f"{options.file} has several fishing fleets, which are not supported.")
    plus = options.numbers("maxAgePlusGroup", default=1) or [1]
    years = options.numbers("keyScaledYears") if "keyScaledYears" in options.words else []
    years = years if options.numbers("noScaledYears", 1, default=0)[0] else []
    settings: dict[str, Any] = {
        "first_age": first,
        "last_age": last,
        "plus_group": plus[0] == 1,
        "fbar_ages": "{}-{}".format(*sorted(options.numbers("fbarRange", 2))),
        "f_keys": f[0],
        "f_sd_keys": f_sd[0],
        "n_sd_keys": options.rows("keyVarLogN", 1, n_ages)[0],
        "catch_sd_keys": sd[0],
        "multiplier_years": years,
    }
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
        scaled = options.rows("keyParScaledYA", len(years), n_ages)
        settings |= {multiplier_key(year): row for year, row in zip(years, scaled, strict=True)}
    treatments = [-1] * n_fleets
    with suppress(InputError):  # older files have none
        treatments = options.numbers("keyBiomassTreat", n_fleets)
    for fleet, survey in enumerate(surveys, start=1):
        own: dict[str, Any] = {"q_keys": q[fleet], "sd_keys": sd[fleet]}
        if max(q[fleet]) < 0:
            own = {"use": False}
        elif not survey.ages and treatments[fleet] in _MEASURES:
            measured = survey.corrected(measure=_MEASURES[treatments[fleet]])
            reading.drafts = [measured if one is survey else one for one in reading.drafts]
        elif not survey.ages:
            own = {"use": False}
            lacking.append(
                f"$keyBiomassTreat {treatments[fleet]} for {survey.name}".replace(",", "")
            )
        elif survey.ages[-1] < last:
            own["plus_group"] = len(plus) > fleet and plus[fleet] == 1
        settings |= {survey_prefix(survey.name) + key: value for key, value in own.items()}
    return settings
