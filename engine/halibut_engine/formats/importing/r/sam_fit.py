"""A saved SAM fit: its data, configuration, fixed parameters and result."""

import re

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.formats.importing.drafts import FileReading
from halibut_engine.formats.importing.r.sam_data import read_data
from halibut_engine.formats.importing.r.values import RValue
from halibut_engine.formats.importing.sam_configuration import (
    RUN,
    Configuration,
    Extras,
    Fixed,
    add_run,
)
from halibut_engine.project.imported_fit import ImportedFit

_REPORTED = {"ssb": "logssb", "fbar": "logfbar", "recruitment": "logR"}
_STATES = re.compile(r"log(F|N|P|SW|CW|NM)|logitMO|missing")
# SAM always holds some others, for its forecasts. Any more belong to options that we refuse.
_PARAMETERS = re.compile(
    r"logFpar|logQpow|logSdLog(Fsta|N|P|Obs|SW|CW|NM)|transfIRARdist|sigmaObsParUS|rec_pars"
    r"|itrans_rho|rhop|logScale|logitReleaseSurvival|logitRecapturePhi|logAlphaSCB|predVarObs"
    r"|logPhi(SW|CW|MO|NM)|(logSdProc|mean)(LogSW|LogCW|LogitMO|LogNM)|logSdMO|logXtraSd"
)
_OLD_RECRUITMENT = ("rec_loga", "rec_logb")  # which became rec_pars


def is_sam_fit(value: RValue) -> bool:
    return value.is_list and bool(value["data"]["logobs"] and value["conf"]["keyLogFsta"])


def read_sam_fit(fit: RValue, file: str) -> FileReading:
    given = Configuration(file, {name: _rows(option) for name, option in fit["conf"].parts})
    reading, extras = read_data(fit["data"], file, _plus_ages(fit, given))
    _add_fixed(fit, extras)
    add_run(reading, given, extras)
    if RUN not in reading.runs:
        return reading
    try:
        reading.imported_fit = _result(fit, file)
    except ValueError:
        reading.passed_over.append(f"{file} holds no whole result to compare the run with.")
    else:
        reading.used.append(f"{file} -> the result that the run is compared with")
    return reading


def _rows(option: RValue) -> list[list[str]]:
    """As its configuration file would have them."""
    words, shape = option.strings(), option.shape
    if not words:
        return [["a list"]] if option.parts else []
    n_rows = shape[0] if len(shape) == 2 and 0 < shape[0] <= len(words) else 1
    return [words[row::n_rows] for row in range(n_rows)]


def _plus_ages(fit: RValue, given: Configuration) -> list[int | None]:
    """Older versions give only the catch's, which also holds for a survey that reaches it."""
    flags = given.numbers("maxAgePlusGroup") or [1]
    oldest = [given.ages[-1], *map(int, fit["data"]["maxAgePerFleet"].numbers()[1:])]
    return [age if flag == 1 else None for age, flag in zip(oldest, flags, strict=False)]


def _add_fixed(fit: RValue, extras: Extras) -> None:
    for name, estimates in fit["pl"].parts:
        is_old = name in _OLD_RECRUITMENT
        if not (is_old or _PARAMETERS.fullmatch(name) or _STATES.fullmatch(name)):
            continue
        values, first_of = estimates.numbers().ravel("F"), dict[float, int]()
        for key, group in enumerate(_groups(fit, name, values)):
            first = key if np.isnan(group) else first_of.setdefault(group, key)
            if first == key and not np.isnan(group):
                continue
            if _STATES.fullmatch(name):
                extras.unsupported.append(f"fixed or tied values of {name}")
                break
            if is_old:
                extras.fixed.append(Fixed("rec_pars", _OLD_RECRUITMENT.index(name), values[key]))
            elif first == key:
                extras.fixed.append(Fixed(name, key, values[key]))
            else:
                extras.fixed.append(Fixed(name, key, same_as=first))


def _groups(fit: RValue, name: str, values: Floats) -> Floats:
    """The same for the values that were estimated as one, and NaN for those that were held."""
    if held := fit["obj"]["env"]["map"]:
        return held[name].numbers().ravel("F")
    # The object was dropped to make the file small, but the optimiser's answer tells as much.
    found = fit["opt"]["par"]
    if not found or _STATES.fullmatch(name):
        return np.empty(0)
    free = found.numbers()[[own == name for own in found.attribute("names").strings()]]
    if len(free) == len(values):
        return np.empty(0)
    return np.where(np.isin(values, free), values, np.nan)


def _result(fit: RValue, file: str) -> ImportedFit:
    reported = fit["sdrep"]["value"]
    values, names = reported.numbers(), reported.attribute("names").strings()
    logs = {key: values[[own == name for own in names]] for key, name in _REPORTED.items()}
    if not logs["recruitment"].size and (log_n := fit["pl"]["logN"].numbers()).ndim == 2:
        logs["recruitment"] = log_n[0]
    (nll,) = fit["opt"]["objective"].numbers().tolist()
    with np.errstate(over="ignore"):
        estimates = {key: tuple(np.exp(own).tolist()) for key, own in logs.items() if own.size}
    return ImportedFit(file, nll, tuple(map(int, fit["data"]["years"].numbers())), estimates)
