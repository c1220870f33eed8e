"""SAM's configuration, as the settings of a run."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import counted, quoted, spans
from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.table import survey_key, table_key
from halibut_engine.models.common.peels import OWN_YEARS
from halibut_engine.models.state_space.sam import settings as sam
from halibut_engine.models.state_space.settings import (
    AR1,
    EQUAL,
    INDEPENDENT,
    UNSTRUCTURED,
)
from halibut_engine.settings.declaring import survey_prefix

F_CORRELATIONS = {0: INDEPENDENT, 1: EQUAL, 2: AR1, 4: sam.PARALLEL}
RECRUITMENTS = dict(zip((0, 1, 2, 3, 61), sam.RECRUITMENTS, strict=True))
CORRELATIONS = {"ID": INDEPENDENT, "AR": AR1, "US": UNSTRUCTURED}
MEASURES = {0: Measure.SSB, 5: Measure.BIOMASS, 6: Measure.NUMBERS}
FOLLOWS = dict(zip((1, 2, 3, 4, 10), sam.FOLLOWS[1:], strict=True))
BIOLOGY = {  # by the stem of our keys: SAM's switch, and the stem of its key tables
    "stock_weights": ("stockWeightModel", "keyStockWeight"),
    "catch_weights": ("catchWeightModel", "keyCatchWeight"),
    "maturity": ("matureModel", "keyMature"),
    "mortality": ("mortalityModel", "keyMortality"),
}
_KNOWN = re.compile(
    "m(in|ax)Age|maxAgePlusGroup|keyLogFsta|corFlag|keyLogFpar|keyQpow|keyVar(F|LogN|LogP|Obs)"
    "|obsCorStruct|keyCorObs|stockRecruitmentModelCode|noScaledYears|keyScaledYears|keyParScaledYA"
    "|fbarRange|keyBiomassTreat|fixVarToWeight|fracMix(F|N|Obs)|constRecBreaks|predVarObsLink"
    "|(stockWeight|catchWeight|mature|mortality)Model|key(StockWeight|CatchWeight|Mature|Mortality).*"
    "|keyXtraSd|logNMeanAssumption|hockeyStickCurve"
)
# The values at which an option that we lack does nothing. Any is off at -1 and NA.
_IDLE = {
    ".*Model|initState|fracMix.*": {"0"},
    "recruitmentAutocorrelation|recVarScaleDegree|seasonFixedEffect": {"0"},
    "obsLikelihoodFlag": {"LN"},
    "seasonTimes": {"0", "1"},
    "isFishingSeason|fecundityScaling": {"1"},
    "seasonFirstYear": {"-Inf"},
}


@dataclass(frozen=True)
class Configuration:
    """Each option as rows of words."""

    file: str
    options: dict[str, list[list[str]]]

    @classmethod
    def read(cls, text: str, file: str) -> "Configuration":
        options: dict[str, list[list[str]]] = {}
        current: list[list[str]] = []
        for line in re.sub(r"[#|].*", "", text).split("\n"):
            current.append([])
            for word in re.findall(r"""[^\s,;"']+""", line):
                if word.startswith("$"):
                    current = options[word[1:]] = [[]]
                else:
                    current[-1].append(word)
        return cls(file, {name: [row for row in rows if row] for name, rows in options.items()})

    def words(self, name: str) -> list[str]:
        return [word for row in self.options.get(name, ()) for word in row]

    def numbers(self, name: str, count: int | None = None) -> list[int]:
        """With no `count`, the option may be absent. NA is -1."""
        if count is not None and name not in self.options:
            raise InputError(f"{self.file} lacks ${name}.")
        for word in self.words(name):
            if not re.fullmatch(r"-?\d{1,4}(\.0*)?|NA", word, re.ASCII):
                raise InputError(f"{self.file}, ${name}: {quoted(word)} is not a whole number.")
        found = [-1 if word == "NA" else int(float(word)) for word in self.words(name)]
        if count is not None and len(found) != count:
            raise InputError(
                f"{self.file}, ${name} has {counted(len(found), 'value')}, but needs {count}."
            )
        return found

    def shares(self, name: str, count: int) -> list[float]:
        try:
            return self.for_each(name, [float(word) for word in self.words(name)] or [0.0], count)
        except ValueError:
            raise InputError(f"{self.file}, ${name} must be {counted(count, 'share')}.") from None

    def for_each(self, name: str, values: list[Any], count: int) -> list[Any]:
        """One value stands for all."""
        if len(values) != 1 and len(values) < count:
            raise InputError(
                f"{self.file}, ${name} has {counted(len(values), 'value')}, but needs {count}."
            )
        return values * count if len(values) == 1 else values[:count]

    def rows(self, name: str, width: int, n_rows: int | None = None) -> list[list[int]]:
        """SAM never looks at columns beyond the model's ages."""
        if name not in self.options:
            raise InputError(f"{self.file} lacks ${name}.")
        flat, lines = self.numbers(name), self.options[name]
        widths = {len(line) for line in lines}
        is_table = len(widths) == 1 and len(lines) == (n_rows or len(lines))
        step = max(width, *widths) if is_table else width
        if not flat or len(flat) % step or len(flat) // step != (n_rows or len(flat) // step):
            raise InputError(
                f"{self.file}, ${name} has {counted(len(flat), 'key')}, but needs "
                f"{counted(n_rows, 'row') if n_rows else 'rows'} of {width}."
            )
        if min(flat) < -1:
            raise InputError(f"{self.file}, ${name} has the key {min(flat)}; the lowest is -1.")
        return [flat[at : at + width] for at in range(0, len(flat), step)]

    def optional_rows(self, name: str, width: int, n_rows: int) -> list[list[int] | None]:
        """None for a row with no key."""
        if max(self.numbers(name), default=-1) < 0:
            return [None] * n_rows
        return [row if max(row) >= 0 else None for row in self.rows(name, width, n_rows)]

    @property
    def ages(self) -> range:
        (first,), (last,) = self.numbers("minAge", 1), self.numbers("maxAge", 1)
        if not 0 <= first < last < 100:
            raise InputError(f"{self.file} gives the ages {first} to {last}.")
        return range(first, last + 1)

    @property
    def n_fishing_fleets(self) -> int:
        return max(1, sum(max(row) >= 0 for row in self.rows("keyLogFsta", len(self.ages))))


class Index(NamedTuple):
    name: str
    ages: Sequence[int]
    is_component: bool = False


@dataclass
class Translation:
    settings: dict[str, Any] = field(default_factory=dict)
    measures: dict[str, Measure] = field(default_factory=dict)  # of the indices without ages
    weight_units: dict[str, str] = field(default_factory=dict)  # by the keys of the fitted tables
    unsupported: list[str] = field(default_factory=list)  # the options that we lack, by name


def translated(
    given: Configuration, fleets: Sequence[str], surveys: Sequence[Index], has_tags: bool = False
) -> Translation:
    """`fleets` names the fishing fleets if there are several. All are in the order of the rows.

    An option that is absent has SAM's default.
    """
    found, ages = Translation(), given.ages
    n_fished, n_rows = len(fleets) or 1, len(given.rows("keyLogFsta", len(ages)))
    n_data = n_fished + len(surveys)
    q, sd = (given.rows(name, len(ages), n_rows) for name in ("keyLogFpar", "keyVarObs"))
    if n_fished != given.n_fishing_fleets:
        raise InputError(
            f"{given.file} has F keys for {counted(given.n_fishing_fleets, 'fleet')}, but the data "
            f"have the catch at age of {n_fished}."
        )
    if n_rows < n_data or any(max(row) >= 0 for row in q[n_data:] + sd[n_data:] * (not fleets)):
        raise InputError(
            f"{given.file} has keys for {counted(n_rows - n_fished, 'survey')}, but the data "
            f"have {len(surveys)}."
        )
    if n_rows > n_data + has_tags:
        such = "sum fleets or tags" if fleets else "tags"
        found.unsupported.append(f"a fleet that is in none of the files read (such as {such})")
    for name in given.options:
        idle = {"-1", "NA"}.union(*(own for key, own in _IDLE.items() if re.fullmatch(key, name)))
        on = {re.sub(r"\.0*$", "", word) for word in given.words(name)} - idle
        if on and not _KNOWN.fullmatch(name):
            found.unsupported.append(f"${name}" + (f" {on.pop()}" if len(on) == 1 else ""))

    _stock(given, found)
    _fishing(given, found, fleets, sd)
    prefixes = [*(map(sam.fleet_prefix, fleets) if fleets else [sam.CATCH])]
    prefixes += [survey_prefix(one.name) for one in surveys]
    tables = [table_key(Role.FLEET_CATCH, name) for name in fleets] or [Role.CATCH.value]
    tables += [survey_key(one.name) for one in surveys]
    at_age = [True] * n_fished + [len(one.ages) > 0 and not one.is_component for one in surveys]
    _errors(given, found, prefixes, at_age, n_rows)
    _surveys(given, found, surveys, q, sd, n_fished)
    as_variance = given.for_each("fixVarToWeight", given.numbers("fixVarToWeight") or [0], n_data)
    found.weight_units = {
        key: "variance" if own == 1 else "weight"
        for key, own in zip(tables, as_variance, strict=True)
    }
    if given.words("keyXtraSd"):
        found.settings["extra_sd"] = _extra_sds(given.rows("keyXtraSd", 4), tables, at_age)
    if sum(one.is_component for one in surveys) > 1:
        found.settings["component_sds"] = given.numbers("keyVarLogP")
    elif given.words("keyVarLogP"):
        found.unsupported.append("$keyVarLogP without a list of the spawning components")
    found.settings["outliers_as_sam"] = sam.has_heavy_tails(found.settings) or None
    for key in [key for key in found.settings if found.settings[key] in (None, [])]:
        del found.settings[key]
    return found


def _choose(found: Translation, key: str, name: str, code: Any, choices: dict[Any, str]) -> None:
    if code in choices:
        found.settings[key] = choices[code]
    elif f"${name} {code}" not in found.unsupported:
        found.unsupported.append(f"${name} {code}")


def _stock(given: Configuration, found: Translation) -> None:
    ages, own = given.ages, found.settings
    years = given.numbers("keyScaledYears") if any(given.numbers("noScaledYears")) else []
    heavy = given.shares("fracMixN", len(ages))
    own |= {
        "first_age": ages[0],
        "last_age": ages[-1],
        "every_year": True,
        "plus_group": (given.numbers("maxAgePlusGroup") or [1])[0] == 1,
        "fbar_ages": "{}-{}".format(*sorted(given.numbers("fbarRange", 2))),
        "fbar_weighting": "equal",
        "peels": OWN_YEARS,
        "n_sd_keys": given.rows("keyVarLogN", len(ages), 1)[0],
        "multiplier_years": years,
        "f_heavy_tails": given.shares("fracMixF", 1)[0] or None,
        "n_heavy_tails": heavy if any(heavy) else None,
    }
    scaled = given.rows("keyParScaledYA", len(ages), len(years)) if years else []
    own |= {sam.multiplier_key(year): row for year, row in zip(years, scaled, strict=True)}
    name = "stockRecruitmentModelCode"
    _choose(found, "recruitment", name, (given.numbers(name) or [0])[0], RECRUITMENTS)
    if own.get("recruitment") == sam.CONSTANT:
        own["recruitment_breaks"] = given.numbers("constRecBreaks")
    name = "logNMeanAssumption"
    codes = given.for_each(name, given.numbers(name) or [0], 2)
    for key, code in zip(("recruitment_centre", "survival_centre"), codes, strict=True):
        if code:
            _choose(found, key, name, code, dict(enumerate(sam.CENTRES)))
    for stem, (name, keys) in BIOLOGY.items():
        if not (code := (given.numbers(name) or [0])[0]):
            continue
        if stem == "catch_weights" and given.n_fishing_fleets > 1:
            found.unsupported.append(f"${name} with several fleets")
            continue
        _choose(found, f"{stem}_model", name, code, dict(enumerate(sam.TREATMENTS)))
        own[f"{stem}_mean_keys"] = given.rows(f"{keys}Mean", len(ages))[0]
        if stem != "maturity":
            own[f"{stem}_error_keys"] = given.rows(f"{keys}ObsVar", len(ages))[0]


def _fishing(
    given: Configuration, found: Translation, fleets: Sequence[str], sd: list[list[int]]
) -> None:
    f, f_sd = (given.rows(name, len(given.ages), len(sd)) for name in ("keyLogFsta", "keyVarF"))
    prefixes = [sam.fleet_prefix(name) for name in fleets] or [""]
    flags = given.for_each("corFlag", given.numbers("corFlag") or [2], len(prefixes))
    states = [key for row in f for key in set(row) - {-1}]
    if len(set(states)) < len(states):
        found.unsupported.append("$keyLogFsta shared between fleets")
    found.settings["by_fleet"] = True if fleets else None
    for at, prefix in enumerate(prefixes):
        # Ages that share an F take the SD key of the youngest of them.
        own = [
            f_sd[at][f[at].index(key)] if one < 0 <= key else one
            for key, one in zip(f[at], f_sd[at], strict=True)
        ]
        found.settings |= {prefix + "f_keys": f[at], prefix + "f_sd_keys": own}
        found.settings[prefix + "sd_keys" if fleets else "catch_sd_keys"] = sd[at]
        _choose(found, prefix + "f_correlation", "corFlag", flags[at], F_CORRELATIONS)


def _errors(
    given: Configuration, found: Translation, prefixes: list[str], at_age: list[bool], n_rows: int
) -> None:
    """SAM passes over these options for an index without ages."""
    width = len(given.ages)
    kinds = given.for_each("obsCorStruct", given.words("obsCorStruct") or ["ID"], len(prefixes))
    gaps = given.optional_rows("keyCorObs", width - 1, n_rows)
    links = given.optional_rows("predVarObsLink", width, n_rows)
    heavy = given.shares("fracMixObs", len(prefixes))
    for at, prefix in enumerate(prefixes):
        if not at_age[at]:
            continue
        found.settings |= {
            prefix + "variance_keys": links[at],
            prefix + "heavy_tails": heavy[at] or None,
        }
        if kinds[at] != "ID" and (gaps[at] or kinds[at] != "AR"):
            _choose(found, prefix + "correlation", "obsCorStruct", kinds[at], CORRELATIONS)
        if kinds[at] == "AR" and (keys := gaps[at]):
            found.settings[prefix + "correlation_keys"] = [*keys, -1]


def _surveys(
    given: Configuration,
    found: Translation,
    surveys: Sequence[Index],
    q: list[list[int]],
    sd: list[list[int]],
    n_fished: int,
) -> None:
    ages, plus = given.ages, given.numbers("maxAgePlusGroup")
    powers = given.optional_rows("keyQpow", len(ages), len(q))
    treatments = (given.numbers("keyBiomassTreat") or [0] * len(q)) + [-1] * len(q)
    for at, survey in enumerate(surveys, start=n_fished):
        code = None if survey.ages else treatments[at]
        columns = [
            ages.index(age) for age in survey.ages if age in ages and not survey.is_component
        ] or [0]
        own: dict[str, Any] = {
            "q_keys": q[at],
            "sd_keys": sd[at],
            "follows": FOLLOWS.get(code or -1),
        }
        own["absolute"] = any(q[at][column] < 0 <= sd[at][column] for column in columns) or None
        if survey.is_component:
            own["component"] = True
        elif code in (None, 0, 2):
            own["power_keys"] = powers[at]
        if own["follows"] in (sam.TOTAL_CATCH, sam.TOTAL_LANDINGS):
            own = {"follows": own["follows"]}
        elif max(q[at] + sd[at]) < 0:
            own = {"use": False}
        elif code is None and not survey.is_component and survey.ages[-1] < ages[-1]:
            own["plus_group"] = len(plus) > at and plus[at] == 1
        elif code in MEASURES:
            found.measures[survey.name] = MEASURES[code]
        elif code is not None and code not in FOLLOWS:
            own = {"use": False}
            found.unsupported.append(f"$keyBiomassTreat {code} for {survey.name}")
        found.settings |= {survey_prefix(survey.name) + key: value for key, value in own.items()}


def _extra_sds(rows: list[list[int]], tables: list[str], at_age: list[bool]) -> list[str]:
    """Cells are joined into blocks of years and ages."""
    ordered = sorted((fleet - 1, key, age, year) for fleet, year, age, key in rows)
    blocks: dict[tuple[int, int, str], list[int]] = {}
    for (fleet, key, age), cells in groupby(ordered, lambda row: row[:3]):
        if 0 <= fleet < len(tables) and at_age[fleet]:
            for years in spans(row[3] for row in cells).split(", "):
                blocks.setdefault((fleet, key, years), []).append(age)
    return [
        f"{tables[fleet]}:{years}:{own}:{key}"
        for (fleet, key, years), ages in blocks.items()
        for own in spans(ages).split(", ")
    ]
