"""An accepted run's pages: its result's, and the data and settings that it was frozen with."""

from functools import partial

import pandas as pd

from halibut_desktop.figures.description import Exhibit, Listing, Report
from halibut_desktop.figures.pages import pages
from halibut_desktop.figures.reference_lines import on_pages
from halibut_engine import Project, Result
from halibut_engine.basics.wording import exact_text
from halibut_engine.data.table import Table
from halibut_engine.project import definitions
from halibut_engine.project.project import Run
from halibut_engine.project.run_remarks import settings_in_effect
from halibut_engine.settings.declaring import Setting, owner

DATA = "Frozen inputs"


def accepted_pages(frozen: Project, run: Run) -> dict[str, list[Exhibit]]:
    tables = [Exhibit(f"Table: {one.title}", partial(_table, one)) for one in frozen.stock.tables]
    known = definitions.describe(frozen.stock)
    tables.append(Exhibit("Table: Definitions", partial(_values, known, dict(frozen.definitions))))
    if not (run.result and frozen.is_current(run.result)):
        why = ["Its numbers are not shown. Restore the project from a backup, or release the run."]
        said = [("This accepted run has been altered or damaged since it was saved", why)]
        return {"Summary": [Exhibit("Altered result", partial(Report, said))], DATA: tables}
    tables.append(Exhibit("Table: Settings", partial(_settings, frozen, run, run.result)))
    return on_pages(pages(run.result, frozen.stock), frozen, run.result) | {DATA: tables}


def _table(table: Table) -> Listing:
    rows = zip(table.years, table.values.tolist(), strict=True)
    frame = pd.DataFrame([[str(year), *map(exact_text, row)] for year, row in rows])
    caption = f"{table.title}{f' ({table.unit})' * bool(table.unit)}, as it was accepted."
    return Listing(frame.rename(columns=str), [table.year_title, *table.column_titles], caption, 1)


def _settings(frozen: Project, run: Run, result: Result) -> Listing:
    return _values(frozen.describe(run), settings_in_effect(frozen, result))


def _values(known: list[Setting], stored: dict[str, object]) -> Listing:
    rows = [
        (
            one.label + (f" of {owner(one.key)}" if owner(one.key) else ""),
            one.show(one.read(stored[one.key])),
        )
        for one in known
        if one.key in stored
    ]
    return Listing(pd.DataFrame(rows, columns=["setting", "value"]), ["Setting", "Value"])
