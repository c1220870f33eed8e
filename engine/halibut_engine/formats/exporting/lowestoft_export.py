"""The input tables as a Lowestoft file set, as SAM and FLR read it.

SAM finds the files by their names. It wants the catch's weights for the catch's years, and the
stock's biology for the surveys' years too. FLR finds them through the index file and tells them
apart by their type codes. It blanks any table whose years or ages differ from the others'.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import exact_text, listed, quoted, spans
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.formats.files import StrPath, replace_together
from halibut_engine.formats.importing.lowestoft import FILE_STEMS, INDEX_ORDER
from halibut_engine.formats.numbers import clean

INDEX_FILE, SURVEY_FILE, FLR_FOLDER = "index.dat", "survey.dat", "flr"
_WITH_DISCARDS = 23  # FLR's codes for the whole catch are this far above those for the landings
_DIVISION = {"lf": Role.LANDED_SHARE, "lw": Role.LANDING_WEIGHTS, "dw": Role.DISCARD_WEIGHTS}
_Files = dict[str, list[str]]


def export_lowestoft(stock: Stock, name: str, folder: StrPath) -> list[str]:
    """Write the files, and return what a user of SAM or FLR should know about them."""
    remarks: list[str] = []
    title, tables = clean(name), _tables(stock, remarks)
    catch = tables[Role.CATCH]
    files: _Files = {}
    index = [f"{title}: index", "1"]
    for code, role in enumerate(INDEX_ORDER, start=1):
        if role not in tables:
            index.append("****")
            continue
        table, file = tables[role], f"{FILE_STEMS[role]}.dat"
        code += _WITH_DISCARDS * (catch if role is Role.CATCH_WEIGHTS else table).includes_discards
        heading = f"{table.title} ({table.unit})" + ", including discards" * table.includes_discards
        files[file] = _lines(heading, code, table, catch.ages)
        if table.years != catch.years:
            file, heading = f"{FLR_FOLDER}/{file}", f"{heading}, cut to the catch's years for FLR"
            files[file] = _lines(heading, code, table.reshaped(catch.years), catch.ages)
        index.append(file)
    if weights := tables.get(Role.CATCH_WEIGHTS):
        parts = landed_and_discarded(
            stock,
            weights,
            lambda one: _extended(one, _span(catch.years), catch.ages, remarks),
            remarks,
        )
        files |= {f"{stem}.dat": table_lines(one, catch.ages) for stem, one in parts.items()}
    remarks.append(
        "The catch includes discards, so FLR reads it as the catch, with no landings at age."
        if catch.includes_discards
        else "FLR reads the catch as landings: give readFLStock no.discards=TRUE to fill its catch."
    )
    if stock.surveys:
        surveys = [_with_data(one, catch.years[0]) for one in stock.surveys]
        files[SURVEY_FILE] = survey_lines(title, surveys, remarks)
        index += ["****", "****", SURVEY_FILE]
    files[INDEX_FILE] = index
    remarks += _left_out(stock, files, Path(folder))
    contents = {file: ("\n".join(lines) + "\n").encode() for file, lines in files.items()}
    replace_together(Path(folder), contents)
    return [*remarks, "Missing values are written as NA. SAM also takes zeros for missing."]


def _span(*years: Sequence[int]) -> range:
    return range(min(min(own) for own in years if own), max(max(own) for own in years if own) + 1)


def _tables(stock: Stock, remarks: list[str]) -> dict[Role, Table]:
    """Each table in standard units, on the years and ages that SAM wants for it."""
    if not stock[Role.CATCH].years_with_data():
        raise InputError("Catch at age is empty, so there is no Lowestoft file set to write.")
    given = {
        table.role: table.in_standard_units()
        for table in stock.tables
        if table.role in INDEX_ORDER and table.years_with_data()
    }
    catch = given[Role.CATCH].reshaped(_span(given[Role.CATCH].years_with_data()))
    weights = Role.CATCH_WEIGHTS, Role.STOCK_WEIGHTS
    for role, other in (weights, weights[::-1]):
        if role not in given and other in given:
            given[role] = replace(given[other], role=role)
            remarks.append(f"The {other.label.lower()} were also written as {role.label.lower()}.")
    if Role.LANDINGS in given:
        landings = given[Role.LANDINGS]
        landings = landings.reshaped(_span(landings.years, catch.years))
    else:  # FLR takes the years and ages from this file, so it must be there
        landings = Table(Role.LANDINGS, catch.years, (), np.full((len(catch.years), 1), np.nan))
        remarks.append("There is no table Landings, so la.dat holds only NA.")
    tables = {Role.LANDINGS: landings, Role.CATCH: catch}

    observed = _span(catch.years, *(survey.years_with_data() for survey in stock.surveys))
    paired = Role.STOCK_WEIGHTS, Role.F_BEFORE_SPAWNING  # SAM wants the same years of these
    for role in INDEX_ORDER[2:]:
        own = [given[one].years for one in (paired if role in paired else [role]) if one in given]
        years = _span(catch.years) if role is Role.CATCH_WEIGHTS else _span(observed, *own)
        if role in given:
            tables[role] = _extended(given[role], years, catch.ages, remarks)
        elif role in (Role.F_BEFORE_SPAWNING, Role.M_BEFORE_SPAWNING):
            tables[role] = Table(
                role, tuple(years), catch.ages, np.zeros((len(years), len(catch.ages)))
            )
    return tables


def _extended(table: Table, years: range, ages: Sequence[int], remarks: list[str]) -> Table:
    """Beyond its own years, and in its plus group, it is read as the models here read it."""
    filled = table.years_with_data()
    values = table.block(
        np.clip(years, filled[0], filled[-1]).tolist(),
        [min(age, table.ages[-1]) if table.plus else age for age in ages],
    )
    if added := spans(year for year in years if not filled[0] <= year <= filled[-1]):
        remarks.append(f"{table.title}: the nearest year's values were written for {added}.")
    for kind, own, kept in (("years", filled, years), ("ages", table.ages, ages)):
        if cut := spans(one for one in own if one not in kept):
            remarks.append(f"{table.title}: the catch has no {kind} {cut}, so they were left out.")
    if gaps := spans(np.array(years)[np.isnan(values).any(axis=1)].tolist()):
        remarks.append(f"{table.title} has gaps in {gaps}. Fill them before you fit a model.")
    return replace(table, years=tuple(years), ages=tuple(ages), values=values)


def landed_and_discarded(
    stock: Stock, weights: Table, shaped: Callable[[Table], Table], remarks: list[str]
) -> dict[str, Table]:
    """SAM's division of the catch, by its files' names, on the years and ages of `weights`."""
    found, lacking = {}, []
    for stem, role in _DIVISION.items():
        if (given := stock.get(role)) and given.years_with_data():
            found[stem] = shaped(given.in_standard_units()).reshaped(weights.years, weights.ages)
            continue
        values = np.ones_like(weights.values) if role.is_proportion else weights.values
        found[stem] = replace(weights, role=role, unit="", values=values)
        lacking.append(stem)
    if "lf" in lacking:
        remarks.append("For SAM, the whole catch counts as landed (lf.dat, lw.dat and dw.dat).")
    elif lacking:
        remarks.append(f"The catch weights stand in for {listed(f'{s}.dat' for s in lacking)}.")
    return found


def _left_out(stock: Stock, files: _Files, folder: Path) -> Iterable[str]:
    needed = {f"{FILE_STEMS[role]}.dat": f"table {role.label}" for role in INDEX_ORDER}
    for file, what in (needed | {SURVEY_FILE: "survey"}).items():
        if file not in files:
            yield f"There is no {what}, so {file} was not written. SAM needs one." + (
                " The one in the folder is not from this export." * (folder / file).exists()
            )
    written = (*INDEX_ORDER, *_DIVISION.values(), Role.SURVEY)
    if others := [table.title for table in stock.tables if table.role not in written]:
        yield f"The format has no place for {listed(others)}."


def table_lines(table: Table, ages: Sequence[int]) -> list[str]:
    """For SAM, which does not read the type code."""
    return _lines(f"{table.role.label.removesuffix(' of')} ({table.unit})", 0, table, ages)


def _lines(heading: str, code: int, table: Table, ages: Sequence[int]) -> list[str]:
    return [
        heading,
        f"1 {code}",
        f"{table.years[0]} {table.years[-1]}",
        f"{ages[0]} {ages[-1]}",
        "1" if table.ages else "5",
        *map(_row, table.values),
    ]


def _row(values: Iterable[float]) -> str:
    return " ".join(exact_text(value) or "NA" for value in values)


def _fleet_names(surveys: Sequence[Table], remarks: list[str]) -> list[str]:
    """SAM knows a name by its first letter, A to Z. R reads # as a comment, and quotes in pairs."""
    names: list[str] = []
    for survey in surveys:
        name = re.sub(r"""[#!'"\\]""", "_", survey.name)
        if name == "NA" or not re.match("[A-Za-z]", name):
            name = f"Survey {name}"
        while name in names:
            name += "_"
        if name != survey.name:
            remarks.append(
                f"So that R can read it, the name {survey.name} was written as {quoted(name, 120)}."
            )
        names.append(name)
    return names


def survey_lines(title: str, surveys: Sequence[Table], remarks: list[str]) -> list[str]:
    lines = [f"{title}: surveys", str(100 + len(surveys))]
    for survey, name in zip(surveys, _fleet_names(surveys, remarks), strict=True):
        lines += _fleet(survey, name, remarks)
    return lines


def _with_data(survey: Table, first_year: int) -> Table:
    years = _span(survey.years_with_data() or [first_year])
    if len(years) == 1:  # SAM cannot read a single row
        years = _span(years, [years[0] - 1 if years[0] > first_year else years[0] + 1])
    return survey.reshaped(years)


def _fleet(survey: Table, name: str, remarks: list[str]) -> list[str]:
    if survey.timing is None:
        remarks.append(f"{survey.title} has no timing, so 0.5 was written.")
    timing = 0.5 if survey.timing is None else survey.timing
    half = min(survey.duration / 2, timing, 1 - timing)  # SAM wants both ends within the year
    period = [round(timing - half, 12), round(timing + half, 12)] if half else [timing, timing]
    if survey.ages:
        ages = f"{survey.ages[0]} {survey.ages[-1]}" + (" # plus group" if survey.plus else "")
    else:
        ages = f"-1 -1 # ({survey.measure.label.lower()})"
    return [
        name,
        f"{survey.years[0]} {survey.years[-1]}",
        _row([1, 1, *period]),
        ages,
        *(_row([1, *values]) for values in survey.values),
    ]
