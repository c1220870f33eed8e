"""Loading or compiling the kernels ahead of the first run."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.project.project import Project
from halibut_engine.project.registry import MODELS
from halibut_engine.project.runs import run


def _toy_stock() -> Stock:
    """With tables both at age and at length."""
    numbers = np.exp(np.sin(np.arange(18.0)).reshape(6, 3) / 5 - np.arange(1, 4))
    years, ages = tuple(range(2001, 2007)), (1, 2, 3)
    roles = (Role.CATCH, Role.CATCH_WEIGHTS, Role.SURVEY)
    return Stock(
        (
            *(Table(role, years, ages, numbers, name="toy") for role in roles),
            Table(Role.MATURITY, years, ages, np.tile([0, 0, 1], (6, 1))),
            Table(Role.FLEET, years, (), numbers[:, :1], name="fleet"),
            Table(Role.LENGTHS, years, (20, 30, 40), numbers, name="fleet"),
        )
    )


def warm_up(on_compiling: Callable[[], None] = lambda: None, kinds: Collection[str] = ()) -> None:
    """Run these kinds, or all, on a toy stock.

    `on_compiling` is called if a kernel is not in the cache.
    """
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, event: Any) -> None:
            on_compiling()

        def on_end(self, event: Any) -> None:
            pass

    toy = Project("toy", _toy_stock())
    for kind, model in MODELS.items():
        if model.warm_up is not None and kind in (kinds or MODELS):
            toy = toy.with_run(kind, model.warm_up, model=kind)
    with event.install_listener("numba:compile", Listener()):
        for name in toy.run_names:
            result = run(toy, name)
            if refitter := MODELS[name].refitter:  # which begins with a refit of its own
                refitter(toy.stock, toy.values(toy.find_run(name)), result)
