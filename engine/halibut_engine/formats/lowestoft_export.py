"""The input tables as a Lowestoft file set, with the file names that SAM uses."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.errors import InputError
from halibut_engine.formats.files import StrPath, replacing
from halibut_engine.formats.importing.lowestoft import FILE_STEMS, INDEX_ORDER
from halibut_engine.formats.numbers import clean
from halibut_engine.wording import exact_text, listed

INDEX_FILE, SURVEY_FILE = "index.dat", "survey.dat"


def export_lowestoft(stock: Stock, name: str, folder: StrPath) -> list[str]:
    """Write the files, and return what a user of SAM or FLR should know about them."""
    catch, title = stock[Role.CATCH], clean(name)
    files: dict[str, list[str]] = {}
    index, remarks = [f"{title}: index", "1"], []
    for code, role in enumerate(INDEX_ORDER, start=1):
        table = stock.get(role)
        if table is None and role is Role.STOCK_WEIGHTS and stock.get(Role.CATCH_WEIGHTS):
            table = stock[Role.CATCH_WEIGHTS]
            remarks.append("The catch weights were also written as stock weights.")
        if table is None and role in (Role.F_BEFORE_SPAWNING, Role.M_BEFORE_SPAWNING):
            table = Table(role, catch.years, catch.ages, np.zeros(catch.values.shape))
        if table is None:
            index.append("****")
            remarks.append(f"There is no table {role.label}, so its file was not written.")
            continue
        table = _unbroken(table.in_standard_units())
        ages = table.ages or catch.ages
        index.append(f"{FILE_STEMS[role]}.dat")
        files[index[-1]] = [
            f"{role.label} ({table.unit})",
            f"1 {code}",
            f"{table.years[0]} {table.years[-1]}",
            f"{ages[0]} {ages[-1]}",
            "1" if table.ages else "5",
            *map(_row, table.values),
        ]
    if stock.surveys:
        files[SURVEY_FILE] = [f"{title}: surveys", str(100 + len(stock.surveys))]
        for survey in stock.surveys:
            files[SURVEY_FILE] += _fleet(_unbroken(survey), remarks)
        index += ["****", "****", SURVEY_FILE]
    if others := [t.title for t in stock.tables if t.role not in (*INDEX_ORDER, Role.SURVEY)]:
        remarks.append(f"The format has no place for {listed(others)}.")
    files[INDEX_FILE] = index
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {error.strerror}.") from None
    for file_name, lines in files.items():
        with replacing(Path(folder) / file_name) as file:
            file.write(("\n".join(lines) + "\n").encode())
    return [*remarks, "Missing values are written as -1. SAM also takes zeros for missing."]


def _unbroken(table: Table) -> Table:
    return table.reshaped(range(table.years[0], table.years[-1] + 1))


def _row(values: Iterable[float]) -> str:
    return " ".join(exact_text(value) or "-1" for value in values)


def _fleet(survey: Table, remarks: list[str]) -> list[str]:
    if survey.timing is None:
        remarks.append(f"{survey.title} has no timing, so 0.5 was written.")
    timing = 0.5 if survey.timing is None else survey.timing
    half = survey.duration / 2
    period = [round(timing - half, 12), round(timing + half, 12)] if half else [timing, timing]
    if survey.ages:
        ages = f"{survey.ages[0]} {survey.ages[-1]}" + (" # plus group" if survey.plus else "")
    else:
        ages = f"-1 -1 # ({survey.measure.label.lower()})"
    return [
        survey.name,
        f"{survey.years[0]} {survey.years[-1]}",
        _row([1, 1, *period]),
        ages,
        *(_row([1, *values]) for values in survey.values),
    ]
