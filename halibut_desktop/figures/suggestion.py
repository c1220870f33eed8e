"""The steps by which a configuration was suggested."""

from functools import partial

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import (
    BLUE,
    Axis,
    Exhibit,
    Figure,
    Line,
    Listing,
    Mark,
    Panel,
    Points,
    shown,
)
from halibut_desktop.figures.listings import given, has
from halibut_engine import Result
from halibut_engine.formats.exporting.headings import quantity
from halibut_engine.project.suggesting import JUDGEMENT, STEPS

PAGE, TITLE = "Suggestion", "Steps of the suggestion"
_HOW = "A starting point for judgement. Doubt a step that gains little and moves the stock."


def exhibits(result: Result) -> list[Exhibit]:
    if not has(result, STEPS):
        return []
    how = "Where the lines have settled, the later steps hardly matter to the advice."
    return [
        Exhibit(TITLE, partial(listing, result), how=_HOW),
        *given(
            len(result.tables[STEPS]) > 1,
            Exhibit("The stock after each step", partial(path, result), how=how),
        ),
    ]


def _criterion(rows: pd.DataFrame) -> str:
    return "aic" if "aic" in rows else "bic"


def _quantities(rows: pd.DataFrame) -> list[str]:
    return [name for name in rows.columns if f"{name}_change" in rows]


def _year(rows: pd.DataFrame, name: str) -> int:
    return int(rows["fbar_year" if name == "fbar" else "year"].iloc[0])


def _written(values: pd.Series, form: str) -> list[str]:
    return [format(value, form) if value == value else "" for value in values]


def _rho(rows: pd.DataFrame) -> str:
    parts = []
    for column in (name for name in rows.columns if name.startswith("rho_")):
        before, after = _written(rows[column].iloc[[0, -1]], "z.2f")
        if before or after:
            label = quantity(column.removeprefix("rho_"))[0]
            label = label if label.isupper() else label[0].lower() + label[1:]
            parts.append(f"{label} {before or 'none'} and {after or 'none'}")
    return f"Mohn's rho before and after: {'; '.join(parts)}." if parts else ""


def listing(result: Result) -> Listing:
    rows = result.tables[STEPS]
    key, names = _criterion(rows), _quantities(rows)
    columns = {
        "Step": rows["step"].tolist(),
        "Change": rows["change"].tolist(),
        key.upper(): _written(rows[key], "z,.1f"),
        "Gain": _written(rows["gain"], "z,.1f"),
    }
    for name in names:
        label, unit = quantity(name)
        is_f = name == "fbar"
        columns[label if is_f else f"{label} ({unit})"] = _written(
            rows[name], ".3f" if is_f else ",.0f"
        )
        columns[f"{label} change (%)"] = _written(rows[f"{name}_change"], "+z.1f")
    years = " ".join(f"{quantity(name)[0]} is that of {_year(rows, name)}." for name in names)
    caption = f"{years} {_rho(rows)} {JUDGEMENT}"
    return Listing(pd.DataFrame(columns), list(columns), " ".join(caption.split()), 2)


def path(result: Result) -> Figure:
    rows = result.tables[STEPS]
    steps, key, panels = rows["step"].to_numpy(float), _criterion(rows), []
    for name in (key, *_quantities(rows)):
        label, unit = (key.upper(), "") if name == key else quantity(name)
        values = np.asarray(rows[name], float)
        marks = [
            Mark(f"{change} {label}: {shown(value)}")
            for change, value in zip(rows["change"], values, strict=True)
        ]
        panels.append(
            Panel(
                label if name == key else f"{label}, {_year(rows, name)}",
                Axis("Step", whole=True),
                Axis("tonnes" if unit == "t" else unit, from_zero=name != key),
                [Line(steps, values, BLUE), Points(steps, values, BLUE, marks=marks)],
            )
        )
    return Figure(panels, "Step 0 is the run that the search started from.", len(panels))
