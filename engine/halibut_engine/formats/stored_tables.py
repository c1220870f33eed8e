"""Input tables and results as the project file holds them: CSV, with a description in JSON."""

import csv
import io
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.table import Table
from halibut_engine.errors import InputError
from halibut_engine.result import Result
from halibut_engine.wording import exact_text, quoted

_RESULT_FIELDS = (
    "model",
    "converged",
    "verdict",
    "settings",
    "fingerprint",
    "seed",
    "version",
    "seconds",
)


def table_to_csv(table: Table) -> str:
    lines = [["year", *table.headings]]
    lines += [
        [str(year), *map(exact_text, row)]
        for year, row in zip(table.years, table.values.tolist(), strict=True)
    ]
    return "".join(",".join(line) + "\n" for line in lines)


def describe_table(table: Table) -> dict[str, Any]:
    about: dict[str, Any] = {"role": table.role.value, "unit": table.unit}
    if table.role.is_named:
        about["name"] = table.name
    if table.role is Role.SURVEY:
        about |= {"timing": table.timing, "measure": table.measure.value}
        about |= {"duration": table.duration} if table.duration else {}
    about |= {"includes_discards": True} if table.includes_discards else {}
    return about | ({"simulated": True} if table.simulated else {})


def table_from_csv(about: dict[str, Any], text: str) -> Table:
    header, *lines = (line for line in csv.reader(io.StringIO(text)) if line)
    is_series = header[1:] in (["landings"], ["index"])
    values = np.full((len(lines), len(header) - 1), np.nan)
    for row, line in enumerate(lines):
        if len(line) != len(header):
            raise InputError(f"{about['file']}, year {line[0]}: the row has the wrong length.")
        for column, entry in enumerate(line[1:]):
            try:
                values[row, column] = float(entry) if entry.strip() else math.nan
            except ValueError:
                raise InputError(
                    f"{about['file']}, year {line[0]}, column {header[column + 1]}: "
                    f"{quoted(entry)} is not a number."
                ) from None
    return Table(
        Role(about["role"]),
        tuple(int(line[0]) for line in lines),
        () if is_series else tuple(int(label.rstrip("+")) for label in header[1:]),
        values,
        plus=header[-1].endswith("+"),
        unit=str(about["unit"]),
        name=str(about.get("name", "")),
        timing=about.get("timing"),
        duration=about.get("duration", 0.0),
        simulated=bool(about.get("simulated")),
        includes_discards=bool(about.get("includes_discards")),
        measure=Measure(about.get("measure", "numbers")),
    )


def store_result(result: Result, folder: str, files: dict[str, bytes]) -> dict[str, Any]:
    """Add the result's tables to `files`, and return its description."""
    about = {field: getattr(result, field) for field in _RESULT_FIELDS}
    about |= {
        "warnings": result.warnings,
        "notes": result.notes,
        "caveats": result.caveats,
        "tables": {},
    }
    about["statistics"] = {k: v if math.isfinite(v) else None for k, v in result.statistics.items()}
    for name, frame in result.tables.items():
        file = f"{folder}/{name}.csv"
        files[file] = frame.to_csv(index=False, lineterminator="\n").encode()
        types = {column: _type_name(kind) for column, kind in frame.dtypes.items()}
        about["tables"][name] = {"file": file, "columns": types}
    return about


def _type_name(kind: Any) -> str:
    return "str" if kind.kind == "O" else str(kind)


def load_result(about: dict[str, Any], name: str, read: Callable[[str], str]) -> Result:
    import pandas as pd

    tables = {}
    for table, stored in about["tables"].items():
        types = stored["columns"]
        tables[table] = pd.read_csv(
            io.StringIO(read(stored["file"])),
            dtype=types,
            usecols=list(types),
            keep_default_na=False,  # a survey may be named NA
            na_values={column: [""] for column, kind in types.items() if kind != "str"},
        )
    return Result(
        **{field: about[field] for field in _RESULT_FIELDS},
        name=name,
        warnings=tuple(about["warnings"]),
        notes=tuple(about["notes"]),
        caveats=tuple(about.get("caveats", ())),
        statistics={k: math.nan if v is None else v for k, v in about["statistics"].items()},
        tables=tables,
    )
