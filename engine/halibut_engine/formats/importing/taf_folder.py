"""A TAF data folder that this program wrote, with its list of what the CSV files cannot say."""

import json
from pathlib import Path
from typing import Any

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed
from halibut_engine.formats.files import read_bytes
from halibut_engine.formats.importing import sheets
from halibut_engine.formats.importing.drafts import Draft, FileReading, Share
from halibut_engine.formats.stored.stored_tables import table_from_csv

DATA, LIST = "data", "halibut-tables.json"


def described_folder(folder: Path) -> Path | None:
    return next((one for one in (folder, folder / DATA) if (one / LIST).is_file()), None)


def read_described(folder: Path) -> FileReading:
    reading = FileReading(used=[f"{LIST} -> the tables' roles, names, units and timings"])
    files = {path.name: path for path in folder.iterdir() if not path.name.startswith(".")}
    try:
        about = json.loads(read_bytes(files.pop(LIST)))
        for one in about["tables"]:
            if path := files.pop(one["file"], None):
                reading.drafts.append(_draft(path, one))
            else:
                reading.omissions.append(f"{one['file']}, which {LIST} names, is not there.")
        reading.passed_over += [
            f"{name}: it was made from the other tables, which are read in its place."
            for name in about["derived"]
            if files.pop(name, None)
        ]
    except (KeyError, TypeError, ValueError, RecursionError):
        raise InputError(
            f"{LIST} is damaged. Delete it to import the tables by their names alone."
        ) from None
    if files:
        reading.omissions.append(
            f"{listed(sorted(files), 30)}: not read, as {LIST} does not name them. To add such a "
            "table, import its file afterwards."
        )
    return reading


def _draft(path: Path, about: dict[str, Any]) -> Draft:
    doubts: list[str] = []
    try:
        text = sheets.decode(read_bytes(path), path.name)[0]
        table = table_from_csv(about, text.replace("\r\n", "\n"), doubts.append)
    except InputError as error:
        return Draft(path.name, names=(path.name,), error=str(error), in_folder=True)
    return Draft(
        path.name,
        **{key: value for key, value in vars(table).items() if key in Draft.__annotations__},
        layout="TAF",
        guesses={"decimal": " ".join(doubts)} if doubts else {},
        names=(path.name,),
        share=Share.WHOLE if table.includes_discards else None,
        is_chosen=True,
        in_folder=True,
    )
