"""An assessment's inputs and results as the tables of ICES's Transparent Assessment Framework."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from halibut_engine.basics.wording import listed
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.formats.exporting.workbook import cautions
from halibut_engine.formats.files import replace_together
from halibut_engine.formats.importing.taf_folder import DATA, LIST
from halibut_engine.formats.stored.stored_tables import describe_table, table_to_csv
from halibut_engine.project.project import Project
from halibut_engine.project.standing import last_fished
from halibut_engine.result import Result
from halibut_engine.version import PROGRAM

OUTPUT = "output"
_NAMES = {
    Role.CATCH: "catage",
    Role.CATCH_WEIGHTS: "wcatch",
    Role.STOCK_WEIGHTS: "wstock",
    Role.NATURAL_MORTALITY: "natmort",
    Role.LANDED_SHARE: "landfrac",
    Role.LANDING_WEIGHTS: "wlandings",
    Role.DISCARD_WEIGHTS: "wdiscards",
    Role.F_BEFORE_SPAWNING: "propf",
    Role.M_BEFORE_SPAWNING: "propm",
}
_AT_AGE = {"natage": "n", "fatage": "f"}
_SUMMARY = {
    "Rec": "recruitment",
    "TSB": "biomass",
    "SSB": "ssb",
    "Removals": "predicted_landings",
    "Fbar": "fbar",
}


def write_taf(project: Project, result: Result, folder: Path) -> list[str]:
    """Returns what the user should know of the files."""
    said, stock = cautions(project, result), project.stock
    stems = _stems(stock)
    texts = {f"{DATA}/{name}": text for name, text in _inputs(stock, stems).items()}
    for name, frame in _outputs(result, stems):
        texts[f"{OUTPUT}/{name}.csv"] = frame.to_csv(index_label="Year", lineterminator="\n")
    if unusual := [one for one in stock.tables if one.in_standard_units() is not one]:
        units = listed((f"{stems[one.key]} in {one.unit}" for one in unusual), 30)
        said.append(f"The inputs keep their own units: {units}.")
    said += [
        f"{result.name} gives no {key.upper()} at age, so there is no {name}."
        for name, key in _AT_AGE.items()
        if key not in result.tables
    ]
    origin = (
        f"The run {result.name} of {project.name}, written by {PROGRAM}. Input fingerprint: "
        f"{result.fingerprint}.\nResults are in thousands and tonnes, with 95% intervals."
    )
    texts[f"{OUTPUT}/README.txt"] = "".join(f"{line}\n" for line in (origin, *said))
    replace_together(folder, {name: text.encode() for name, text in texts.items()})
    found = (
        f"{part}/{one.name}" for part in (DATA, OUTPUT) for one in folder.glob(f"{part}/*.csv")
    )
    if others := sorted(set(found) - texts.keys()):
        said.append(f"These were there already, and are not of this export: {listed(others)}.")
    return said


def _stems(stock: Stock) -> dict[str, str]:
    """Each table's file name, which is also a name in R and differs by more than case."""
    stems: dict[str, str] = {}
    for table in stock.tables:
        stem = name = _NAMES.get(table.role) or re.sub(r"\W+", "_", table.key, flags=re.ASCII)
        number = 1
        while name.lower() in map(str.lower, stems.values()):
            number += 1
            name = f"{stem}_{number}"
        stems[table.key] = name
    return stems


def _inputs(stock: Stock, stems: dict[str, str]) -> dict[str, str]:
    tables, derived = {f"{stems[one.key]}.csv": one for one in stock.tables}, {}
    catch, share = stock.get(Role.CATCH), stock.get(Role.LANDED_SHARE)
    if catch and share:
        landed = catch.values * share.block(catch.years, catch.ages)
        landed[catch.values == 0] = 0
        derived["latage.csv"] = replace(catch, values=landed)
    about = {
        "tables": [{"file": name} | describe_table(one) for name, one in tables.items()],
        "derived": list(derived),
    }
    return {
        name: "Year" + table_to_csv(one).removeprefix("year")
        for name, one in (tables | derived).items()
    } | {LIST: json.dumps(about, indent=1, ensure_ascii=False) + "\n"}


def _outputs(result: Result, stems: dict[str, str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each is indexed by year."""
    tables, settings = result.tables, result.settings
    summary = tables["summary"].set_index("year")
    columns = {
        ours + our_end: theirs + their_end
        for theirs, ours in _SUMMARY.items()
        for our_end, their_end in (("", ""), ("_low", "_lo"), ("_high", "_hi"))
    }
    summary = summary.reindex(columns=list(columns)).rename(columns=columns)
    summary.loc[summary.index > last_fished(result), "Removals"] = float("nan")
    yield "summary", summary
    for name, key in _AT_AGE.items():
        if (at_age := tables.get(key)) is None:
            continue
        for sex, rows in at_age.groupby("sex") if "sex" in at_age else [("", at_age)]:
            wide = rows.pivot(index="year", columns="age", values=key)
            plus = {wide.columns[-1]: f"{wide.columns[-1]}+"} if settings.get("plus_group") else {}
            yield name + f"_{sex}" * bool(sex), wide.rename(columns=plus)
    if "catchability" in tables:
        whole = {"first_year": summary.index[0], "last_year": summary.index[-1]}
        periods = tables["catchability"]
        periods = periods if "first_year" in periods else periods.assign(**whole)
        for survey, rows in periods.groupby("survey", sort=False):
            yield "qatage" + stems[f"survey_{survey}"].removeprefix("survey"), _q_by_year(rows)


def _q_by_year(rows: pd.DataFrame) -> pd.DataFrame:
    """A survey without ages has the one column q."""
    by_age: dict[str, dict[int, float]] = {}
    for row in rows.to_dict("records"):
        column = by_age.setdefault("q" if pd.isna(row.get("age")) else str(row["age"]), {})
        column |= dict.fromkeys(range(row["first_year"], row["last_year"] + 1), row["q"])
    return pd.DataFrame(by_age).sort_index()
