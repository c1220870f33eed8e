"""Small tables that describe the surveys in other files."""

import math
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import quoted
from halibut_engine.data.roles import Role
from halibut_engine.formats.importing.blocks import YEAR_HEADING
from halibut_engine.formats.importing.drafts import FileReading
from halibut_engine.formats.importing.sheets import Sheet
from halibut_engine.formats.numbers import read_number

Details = dict[str, dict[str, Any]]  # by the survey's name in lower case


def read_list(sheet: Sheet) -> Details:
    """The columns survey, timing and unit; or TAF's surveytime, each survey's start and end."""
    headings, *rows = [row for row in sheet.rows if any(row)] or [[]]
    headings = [text.lower() for text in headings]

    def fraction(text: str, name: str) -> float:
        try:
            return read_number(text.replace(",", "."), ".")
        except ValueError:
            raise InputError(f"{sheet.label}: the timing of {name} is not a number.") from None

    found: Details = {}
    if {"survey", "timing"} <= set(headings) and not any(map(YEAR_HEADING.fullmatch, headings)):
        for row in rows:
            own = dict(zip(headings, row, strict=False))
            name = own.get("survey", "")
            timing = fraction(own.get("timing", ""), name)
            found[name.lower()] = {"timing": timing, "unit": own.get("unit", "")}
    elif PurePath(sheet.file).stem.lower() == "surveytime" and len(rows) in (1, 2):
        for name, *texts in zip(headings, *rows, strict=False):
            start, end = fraction(texts[0], name), fraction(texts[-1], name)
            found[name] = {"timing": (start + end) / 2, "duration": round(end - start, 12)}
    return {name: own for name, own in found.items() if not math.isnan(own["timing"])}


def apply_list(reading: FileReading, file: str, details: Details) -> None:
    unused = dict.fromkeys(details)
    for at, draft in enumerate(reading.drafts):
        names = (draft.name.lower(), PurePath(draft.names[0]).stem.lower())
        name = next((name for name in names if name in details), None)
        if draft.role is Role.SURVEY and name is not None:
            reading.drafts[at] = replace(draft, **details[name])
            unused.pop(name, None)
    reading.used.append(f"{file} -> the surveys' timings")
    reading.passed_over += [
        f"{file}: {quoted(name)}, as no survey has that name." for name in unused
    ]
