"""The input tables as a workbook that imports back unchanged, and its blank template."""

import datetime
from dataclasses import replace
from pathlib import Path

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.formats.exporting.excel import BOLD, TITLE, Book, Worksheet
from halibut_engine.formats.files import StrPath
from halibut_engine.formats.importing.guessing import INCLUDED
from halibut_engine.formats.importing.layouts import NOT_INPUT
from halibut_engine.project.edits import blank_precision, blank_table
from halibut_engine.project.registry import BIOLOGY

_TAB = "7F9F6B"
_OPTIONAL = (
    Role.LANDED_SHARE,
    Role.LANDING_WEIGHTS,
    Role.DISCARD_WEIGHTS,
    Role.FLEET_CATCH,
    Role.FLEET_WEIGHTS,
)
_HOW_TO = [
    "Fill in one sheet for each table, then import this workbook. Add or remove years and ages "
    "freely; mark a plus group as in 10+.",
    "Catch at age and catch weights are needed, and at least one survey is wise. Sheets that you "
    "leave empty are not imported.",
    "Leave a cell empty if the value is missing. A zero means that none were found.",
    "Units: thousands, individuals or millions for catch at age; kg or g for weights; t, kg or kt "
    "for landings.",
    "If the landings or the catch at age include discards, add a row above the table with Discards "
    "in its first cell and included in its second.",
    "Copy a survey's sheet for each further survey, and give each its own name. Timing is the "
    "middle of the survey as a fraction of the year: 0.5 is 1 July.",
    "For the catch-at-length model, fill in a Fleet sheet for each fleet, Lengths sheets named for "
    "their fleet or survey and female, male or combined, and Biology. It needs no tables at age.",
    "Share landed is the part of the catch in numbers that was landed. With the weights of "
    "landings and of discards, it lets a forecast tell the two apart.",
    "For a catch at age by fleet, copy the two sheets of fleet D for each fleet. If you leave "
    "Catch at age empty, it is their sum.",
    "A Precision sheet gives a CV, a log variance or a weight for each value of the table that it "
    "names: survey_NAME, catch_at_age or catch_of_NAME. Its unit is CV, variance or weight.",
    "Tags have a row for each year of release, year of recapture, year class and type.",
    "An index without ages measures one of: " + ", ".join(one.label for one in Measure) + ".",
]


def write_inputs(book: Book, tables: list[Table]) -> list[Worksheet]:
    pages = [book.page(table.title, _TAB) for table in tables]
    for table, page in zip(tables, pages, strict=True):
        width = 16 if table.role is Role.TAGS else 12
        page.widths([width - 1] + [width] * len(table.headings))
        page.line("Table", table.role.label if table.role.is_named else table.title, font=BOLD)
        if table.includes_discards:
            page.line("Discards", INCLUDED)
        if table.role.is_named:
            page.line("Name", table.name)
        if table.role is Role.SURVEY:
            page.line("Timing", table.timing)
            if table.duration:
                page.line("Duration", table.duration)
            if not table.ages:
                page.line("Measures", table.measure.label)
        if table.simulated:
            page.line("Simulated", True)
        if table.role is not Role.TAGS:
            page.line("Unit", table.unit)
        page.line()
        ages = [int(text) if text.isdigit() else text for text in table.column_titles]
        page.headings([table.year_title, *ages])
        for year, values in zip(table.years, table.values.tolist(), strict=True):
            page.line(year, *values)
    return pages


def export_inputs(stock: Stock, path: StrPath) -> None:
    if not stock.tables:
        raise InputError("The project has no tables to export.")
    book = Book()
    write_inputs(book, list(stock.tables))
    book.save(Path(path))


def export_template(path: StrPath) -> None:
    """Write a blank workbook with a sheet for each kind of input table."""
    book = Book()
    page = book.page("Read me")
    page.widths([110])
    page.line("Input tables for Halibut Desktop", font=TITLE)
    page.line(f"{NOT_INPUT}. This sheet is not imported.")
    for text in _HOW_TO:
        page.line(text, wrap=True)
    this_year = datetime.date.today().year
    years, ages = tuple(range(this_year - 30, this_year)), tuple(range(1, 11))
    at_age = Table(Role.CATCH, years, ages, np.full((len(years), len(ages)), np.nan), plus=True)
    series = Table(Role.LANDINGS, years, (), np.full((len(years), 1), np.nan))
    tables = [series] + [
        replace(at_age, role=role, unit="", name="A")
        for role in Role
        if not role.is_series and role not in (Role.LENGTHS, Role.TAGS, Role.PRECISION, *_OPTIONAL)
    ]
    tables.append(replace(series, role=Role.SURVEY, unit="", name="B", measure=Measure.BIOMASS))
    tables.append(replace(series, role=Role.FLEET, name="C"))
    tables.append(
        replace(
            at_age,
            role=Role.LENGTHS,
            unit="",
            name="C combined",
            ages=tuple(range(10, 110, 10)),
            plus=False,
        )
    )
    tables += [replace(at_age, role=role, unit="", name="D") for role in _OPTIONAL]
    tables += [
        blank_precision(replace(at_age, role=Role.SURVEY, unit="", name="A")),
        blank_table(Role.TAGS, years[-1:], ()),
    ]
    write_inputs(book, tables)
    page = book.page("Biology", _TAB)
    page.widths([18, 12, 60])
    page.headings(["Parameter", "Value", "Meaning"])
    for one in BIOLOGY.values():
        page.line(one.key, None, f"{one.label} ({one.unit})" if one.unit else one.label)
    book.save(Path(path))
