"""A SAM folder's `extra` files, which hold what SAM takes from the assessor's script."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import quoted
from halibut_engine.formats.files import read_bytes
from halibut_engine.formats.importing import sheets
from halibut_engine.formats.importing.sam_configuration import Extras, Fixed, Weight
from halibut_engine.formats.numbers import decimal_mark, is_missing, read_number

FOLDER = "extra"
WEIGHTS, FIXED, TAGS, COMPONENTS = "weights.csv", "fixed.csv", "tags.csv", "components.csv"
COLUMNS = {
    WEIGHTS: Weight._fields,
    FIXED: Fixed._fields,
    TAGS: ("ReleaseY", "RecaptureY", "Yearclass", "Nscan", "R", "r", "Type"),
    COMPONENTS: ("fleet",),
}


@dataclass(frozen=True)
class _Row:
    place: str
    cells: dict[str, str]
    decimal: str

    def number(self, column: str) -> float:
        """NaN if it is blank."""
        try:
            return read_number(self.cells[column], self.decimal)
        except ValueError as problem:
            raise InputError(f"{self.place}, {column}: {problem}.") from None

    def whole(self, column: str) -> int:
        if not (value := self.number(column)).is_integer() or not -1 <= value <= 9999:
            raise InputError(
                f"{self.place}, {column}: {quoted(self.cells[column])} is not a whole number "
                "from -1 to 9999."
            )
        return int(value)

    def has(self, column: str) -> bool:
        return not is_missing(self.cells[column])


def is_extra(path: Path) -> bool:
    return FOLDER in (path.name, path.parent.name)


def files_for(configuration: Path) -> list[Path]:
    """In `extra` beside the configuration, or beside its folder if that is conf or extra."""
    home = configuration.absolute().parent
    homes = [home, home.parent] if home.name.lower() in ("conf", "data", FOLDER) else [home]
    found = ([one / FOLDER / name for name in COLUMNS] for one in homes)
    return next(filter(None, ([path for path in own if path.is_file()] for own in found)), [])


def read_extras(paths: list[Path]) -> Extras:
    rows: dict[str, list[_Row]] = {name: [] for name in COLUMNS}
    rows |= {path.name: list(_rows(path)) for path in paths}
    return Extras(
        weights=[_weight(row) for row in rows[WEIGHTS] if row.has("weight")],
        fixed=list(map(_fixed, rows[FIXED])),
        tags=[[row.whole("ReleaseY"), *map(row.number, COLUMNS[TAGS][1:])] for row in rows[TAGS]],
        components=[row.whole("fleet") for row in rows[COMPONENTS]],
        sources={"weights": f"{FOLDER}/{WEIGHTS}", "tags": f"{FOLDER}/{TAGS}"},
    )


def _rows(path: Path) -> Iterator[_Row]:
    file, wanted = f"{FOLDER}/{path.name}", COLUMNS[path.name]
    lines = sheets.text_sheet(sheets.decode(read_bytes(path), file)[0], file).rows
    filled = [(number, row) for number, row in enumerate(lines, start=1) if any(row)]
    headings = filled[0][1] if filled else []
    if lacking := [name for name in wanted if name not in headings]:
        raise InputError(
            f"{file} lacks the column {quoted(lacking[0])}. It needs {', '.join(wanted)}."
        )
    decimal = decimal_mark([text for _, row in filled[1:] for text in row], ".")[0]
    for number, row in filled[1:]:
        cells = dict.fromkeys(wanted, "") | dict(zip(headings, row, strict=False))
        yield _Row(f"{file}, line {number}", cells, decimal)


def _weight(row: _Row) -> Weight:
    if not 0 < (weight := row.number("weight")) < math.inf:
        raise InputError(f"{row.place}: a weight must be above zero, or blank.")
    age = row.whole("age") if row.has("age") else -1
    return Weight(row.whole("fleet"), row.whole("year"), age, weight)


def _fixed(row: _Row) -> Fixed:
    name = row.cells["parameter"]
    if not re.fullmatch(r"\w{1,40}", name):
        raise InputError(f"{row.place}: {quoted(name)} is not the name of one of SAM's parameters.")
    if row.has("value") == row.has("same_as"):
        raise InputError(f"{row.place} needs either a value or same_as.")
    if row.has("value"):
        return Fixed(name, row.whole("key"), value=row.number("value"))
    return Fixed(name, row.whole("key"), same_as=row.whole("same_as"))
