"""Loading or compiling the kernels ahead of the first run."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.project.project import Project
from halibut_engine.project.runs import run


def _with_lengths(toy: Project) -> Project:
    like = toy.stock[Role.CATCH]
    fleet = Table(Role.FLEET, like.years, (), like.values[:, :1], name="fleet")
    lengths = Table(Role.LENGTHS, like.years, (20, 30, 40), like.values, name="fleet")
    settings = {
        "m": 0.5,
        "linf": 50,
        "k": 0.5,
        "weight_a": 0.01,
        "weight_b": 3,
        "maturity_a50": 2,
        "maturity_a95": 3,
        "max_iterations": 1,
    }
    toy = replace(toy, stock=toy.stock.with_tables([fleet, lengths]))
    return toy.with_run("scal", settings, model="scal").with_run(
        "hal", {"iterations": 1}, model="hal"
    )


def warm_up(on_compiling: Callable[[], None] = lambda: None) -> None:
    """Fit a toy stock. `on_compiling` is called if a kernel is not in the cache."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, event: Any) -> None:
            on_compiling()

        def on_end(self, event: Any) -> None:
            pass

    numbers = np.exp(np.sin(np.arange(18.0)).reshape(6, 3) / 5 - np.arange(1, 4))
    years, ages = tuple(range(2001, 2007)), (1, 2, 3)
    roles = (Role.CATCH, Role.CATCH_WEIGHTS, Role.SURVEY)
    stock = Stock(tuple(Table(role, years, ages, numbers, name="toy") for role in roles))
    stock = stock.with_tables([Table(Role.MATURITY, years, ages, np.tile([0, 0, 1], (6, 1)))])
    toy = Project("toy", stock).with_run("ssm", {"max_iterations": 1})
    toy = toy.with_run("mse", {"iterations": 1}, model="mse")
    toy = toy.with_run("bayes", {"plus_group": False, "chains": 2, "iterations": 20}, model="bayes")
    toy = _with_lengths(toy)
    with event.install_listener("numba:compile", Listener()):
        for name in toy.run_names:
            run(toy, name)
