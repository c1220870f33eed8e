"""What the rest of the program needs from a model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.monitor import Monitor
from halibut_engine.result import Result
from halibut_engine.settings import Setting


@dataclass(frozen=True)
class Model:
    """Only `fit` may load numba: the window uses the rest as it opens a project."""

    kind: str
    label: str
    describe: Callable[[Stock], list[Setting]]
    complete: Callable[[Stock, Mapping[str, Any]], dict[str, Any]]  # typed values, with defaults
    tables_used: Callable[[Stock, Mapping[str, Any]], list[Table]]
    fit: Callable[[Stock, Mapping[str, Any], Monitor], Result]
