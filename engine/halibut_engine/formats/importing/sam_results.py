"""SAM's results in a folder of tables, for its run to be compared with."""

import csv
from pathlib import Path

from halibut_engine.basics.wording import listed
from halibut_engine.formats.files import read_bytes
from halibut_engine.formats.importing.drafts import FileReading
from halibut_engine.formats.importing.sheets import decode
from halibut_engine.project.imported_fit import ImportedFit

_FIT, _SUMMARY = "sam-fit.csv", "sam-summary.csv"
_COLUMNS = {"ssb": "ssb", "fbar": "fbar", "recruitment": "r"}


def read_results(folder: Path, reading: FileReading) -> bool:
    """Whether the folder has them. If so, all that it holds is accounted for."""
    if not all((folder / name).is_file() for name in (_FIT, _SUMMARY)):
        return False
    both = f"{folder.name}/{_FIT} and {_SUMMARY}"
    try:
        (fit,), summary = _rows(folder / _FIT), _rows(folder / _SUMMARY)
        reading.imported_fit = ImportedFit(
            f"the folder {folder.name}",
            float(fit["nll"]),
            tuple(int(row["year"]) for row in summary),
            {key: tuple(float(row[name]) for row in summary) for key, name in _COLUMNS.items()},
        )
    except (csv.Error, KeyError, TypeError, ValueError):
        reading.omissions.append(
            f"{both} cannot be read, so the run is not compared with them. The first needs one "
            "row with nll, and the second a number in each row for year, r, ssb and fbar."
        )
    else:
        reading.used.append(f"{both} -> the result that the run is compared with")
    others = sorted(path.name for path in folder.glob("*") if path.name not in (_FIT, _SUMMARY))
    if others:
        reading.passed_over.append(f"{folder.name}/{listed(others, 20)}: results are no input.")
    return True


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(decode(read_bytes(path), path.name)[0].splitlines()))
