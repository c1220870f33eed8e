"""A result's residual rows as points that know their input cells."""

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import INK, Axis, Mark, colour_of, shown
from halibut_engine import Result
from halibut_engine.basics.arrays import Floats
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Cell, table_key
from halibut_engine.diagnostics.sources import is_by_period
from halibut_engine.models.base import CatchFit
from halibut_engine.project.registry import model_named
from halibut_engine.settings.kinds import Observations


def numbers(frame: pd.DataFrame, column: str) -> Floats:
    return frame[column].to_numpy(dtype=float, na_value=np.nan)


def table_colour(stock: Stock, key: str) -> str:
    """A survey keeps its colour in every figure."""
    keys = [survey.key for survey in stock.surveys]
    key = key.replace(table_key(Role.RULE_INDEX), table_key(Role.SURVEY), 1)
    return colour_of(keys.index(key) if key in keys else 0) if key else INK


def rows_of(result: Result, source: str) -> pd.DataFrame:
    residuals = result.tables["residuals"]
    rows = residuals[residuals["source"] == source]
    by_shares = model_named(result.model).catch_fit is CatchFit.SHARES
    rows = rows.assign(is_share=by_shares and source == Role.CATCH.label)
    if is_by_length(rows):
        return rows.assign(age=rows["length"], across="length")
    by_period = len(rows) and is_by_period(result, rows["table"].iloc[0])
    return rows.assign(across="period" if by_period else "age")


def across(rows: pd.DataFrame) -> str:
    """What the column `age` holds."""
    return str(rows["across"].iloc[0]) if "across" in rows and len(rows) else "age"


def is_by_length(rows: pd.DataFrame) -> bool:
    """Such rows have their length bins in place of ages."""
    return "length" in rows and bool(rows["length"].notna().any())


def across_axis(rows: pd.DataFrame) -> Axis:
    labels = {"length": "Length (cm)", "period": "Period"}
    label = labels.get(across(rows))
    return Axis(label, whole=True) if label else age_axis(age_names(rows))


def age_names(rows: pd.DataFrame) -> dict[int, str]:
    return {int(age): f"{age}+" for age in rows.loc[rows["plus_group"], "age"].unique()}


def age_axis(names: dict[int, str]) -> Axis:
    return Axis("Age", whole=True, names=names)


def model_age_names(result: Result) -> dict[int, str]:
    oldest = int(result.tables["n"]["age"].max())
    return {oldest: f"{oldest}+"} if result.settings.get("plus_group") else {}


def marks(rows: pd.DataFrame) -> list[Mark]:
    found, column = [], across(rows)
    for row in rows.itertuples():
        age = None if pd.isna(row.age) else int(row.age)
        place = (
            str(row.year) if age is None else f"{row.year}, {column} {age}{'+' * row.plus_group}"
        )
        observed = "observed" if row.table else "estimated"
        if getattr(row, "is_share", False):
            observed = "share of this age and older"
        text = (
            f"{row.source}, {place}: {observed} {shown(row.observed)}"
            f"{' (censored)' if row.censored else ''}, predicted {shown(row.predicted)}, "
            f"residual {row.residual:+.2f}"
        )
        cohort = None if age is None or column != "age" else int(row.year) - age
        cell = Cell(row.table, int(row.year), None if row.table == Role.TAGS.value else age)
        found.append(Mark(text, cell if row.table else None, cohort))
    return found


def left_out_of(result: Result, rows: pd.DataFrame) -> list[Cell]:
    """The cells of these rows' table that the run did not fit, at the ages that it fits."""
    ages = sorted(int(age) for age in rows["age"].dropna().unique())
    cells = []
    for cell in Observations().read(result.settings.get("left_out") or ()):
        if cell.table == rows["table"].iloc[0]:
            cells += [cell._replace(age=age) for age in ages] if cell.age is None else [cell]
    return cells
