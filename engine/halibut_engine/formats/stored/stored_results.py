"""Results as the project file holds them: CSV tables, with a description and checksums in JSON."""

import hashlib
import io
import json
import math
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed
from halibut_engine.formats.files import plain_lines
from halibut_engine.project.imported_fit import ImportedFit
from halibut_engine.result import ALTERED, Result

if TYPE_CHECKING:
    import pandas as pd

_FIELDS = ("model", "converged", "verdict", "settings", "fingerprint", "seed", "version", "seconds")


def store_result(result: Result, add_file: Callable[[str, bytes], str]) -> dict[str, Any]:
    """Its description. `add_file` takes a table's name and contents, and gives its file's name."""
    about = {field: getattr(result, field) for field in _FIELDS}
    about |= {
        "warnings": result.warnings,
        "notes": result.notes,
        "caveats": result.caveats,
        "tables": {},
    }
    about["statistics"] = {k: v if math.isfinite(v) else None for k, v in result.statistics.items()}
    for name, frame in result.tables.items():
        content = _csv(frame)
        about["tables"][name] = {
            "file": add_file(name, content),
            "checksum": _checksum(content),
            "columns": {c: "str" if t.kind == "O" else str(t) for c, t in frame.dtypes.items()},
        }
    return about | {"checksum": checksum_of_description(about)}


def load_result(
    about: dict[str, Any],
    name: str,
    read: Callable[[str], bytes],
    format_version: int,
    warn: Callable[[str], None],
) -> Result:
    """One that is not as it was saved has a fingerprint that matches nothing."""
    files = {table: stored["file"] for table, stored in about["tables"].items()}
    has_checksums = format_version > 1 or "checksum" in about
    tables, altered = {}, []
    for table, stored in about["tables"].items():
        content = read(files[table])
        tables[table] = _frame(content, stored["columns"], files[table])
        expected = stored.get("checksum") if has_checksums else _checksum(_csv(tables[table]))
        if _checksum(content) != expected:
            altered.append(files[table])
    result = Result(
        **{field: about[field] for field in _FIELDS},
        name=name,
        warnings=tuple(about["warnings"]),
        notes=tuple(about["notes"]),
        caveats=tuple(about.get("caveats", ())),
        statistics={k: math.nan if v is None else v for k, v in about["statistics"].items()},
        tables=tables,
    )
    if not has_checksums:
        from halibut_engine.formats.stored.unchecked_results import tables_at_fault

        altered = altered or [files.get(table, table) for table in tables_at_fault(result)]
    elif about.get("checksum") != checksum_of_description(about):
        altered.append("project.json")
    if not altered:
        return result
    warn(
        f"The result of {name} has been altered since it was saved ({listed(altered, 3)}), "
        "so it is out of date. Run it again."
    )
    return replace(result, fingerprint=ALTERED)


def store_imported_fit(fit: ImportedFit) -> dict[str, Any]:
    about = asdict(fit)
    return about | {"checksum": checksum_of_description(about)}


def load_imported_fit(about: dict[str, Any]) -> ImportedFit:
    if about["checksum"] != checksum_of_description(about):
        raise ValueError("it has been altered")
    return ImportedFit(
        str(about["file"]),
        float(about["nll"]),
        tuple(map(int, about["years"])),
        {quantity: tuple(map(float, own)) for quantity, own in about["estimates"].items()},
        str(about["fingerprint"]),
    )


def _csv(frame: "pd.DataFrame") -> bytes:
    return frame.to_csv(index=False, lineterminator="\n").encode(errors="replace")


def _frame(content: bytes, types: dict[str, str], file: str) -> "pd.DataFrame":
    import pandas as pd

    try:
        return pd.read_csv(
            io.BytesIO(content),
            dtype=types,
            usecols=list(types),
            keep_default_na=False,  # a survey may be named NA
            na_values={column: [""] for column, kind in types.items() if kind != "str"},
        )
    except (ValueError, OverflowError, RuntimeWarning):
        raise InputError(f"{file} has been changed, and cannot be read.") from None


def _checksum(content: bytes) -> str:
    return hashlib.sha256(plain_lines(content)).hexdigest()[:16]


def checksum_of_description(about: dict[str, Any]) -> str:
    """It does not depend on how the JSON is laid out, nor on whether 1.0 is written 1."""
    text = json.dumps({k: v for k, v in about.items() if k != "checksum"}, ensure_ascii=False)
    plain = json.loads(text.encode(errors="replace"), parse_int=float)
    return _checksum(json.dumps(plain, sort_keys=True).encode())
