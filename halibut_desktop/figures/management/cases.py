"""Picking an evaluation's cases from its tables, and telling them apart."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from halibut_desktop.figures.description import PALETTE, colour_of
from halibut_engine import Result
from halibut_engine.formats.exporting.headings import quantity
from halibut_engine.population.totals import BIOMASSES


def names(result: Result, column: str) -> list[str]:
    return result.tables["performance"][column].unique().tolist()


def rows_where(frame: pd.DataFrame, **labels: str) -> pd.DataFrame:
    return frame[np.all([frame[column] == label for column, label in labels.items()], axis=0)]


def places(chosen: Sequence[str], among: Sequence[str]) -> list[int]:
    """In the palette. Each keeps its own from figure to figure, unless two would share it."""
    own = [among.index(name) for name in chosen]
    is_clear = len({at % len(PALETTE) for at in own}) == len(own)
    return [at % len(PALETTE) for at in own] if is_clear else list(range(len(own)))


def procedure_colour(result: Result, procedure: str) -> str:
    return colour_of(names(result, "procedure").index(procedure))


def biomass_column(result: Result) -> str:
    return BIOMASSES[result.settings.get("biomass", "SSB")]


def in_prose(column: str, result: Result) -> str:
    name = quantity(column, result)[0]
    return name if name[:2].isupper() else name[0].lower() + name[1:]


def as_many(chosen: str | Sequence[str]) -> list[str]:
    return [chosen] if isinstance(chosen, str) else list(chosen)
