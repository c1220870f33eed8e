"""Figures of a search over control parameters. Each point is a procedure that could be kept."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from halibut_desktop.figures.description import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    Axis,
    Exhibit,
    Figure,
    Guide,
    Layer,
    Line,
    Listing,
    Mark,
    Panel,
    Points,
    shown,
)
from halibut_desktop.figures.listings import given
from halibut_desktop.figures.management.cases import rows_where
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.basics.wording import exact_text
from halibut_engine.formats.exporting import evaluations
from halibut_engine.formats.exporting.performance import with_unit
from halibut_engine.management.mse.setup.procedure_kinds import PARAMETERS

PAGE, TUNING, TRADE_OFFS = "Tuning", "The search for the target", "Catch, risk and stability"
_CLICK = "Click to make it a procedure."


@dataclass(frozen=True)
class Candidate(Mark):
    origin: str = ""  # the procedure that was varied
    settings: Mapping[str, Any] = field(default_factory=dict)  # all of a procedure's


def _candidate(result: Result, origin: str, changes: Mapping[str, float], text: str) -> Candidate:
    prefix = f"procedure.{origin}."
    own = {
        key.removeprefix(prefix): value
        for key, value in result.settings.items()
        if key.rpartition(".")[0] + "." == prefix
    }
    if (used := result.tables.get("procedure_values")) is not None:  # with any proxies
        used = used[used["procedure"] == origin]
        own |= dict(zip(used["parameter"], used["value"].tolist(), strict=True))
    if "tuned_value" in result.statistics and result.settings["tune.procedure"] == origin:
        own[result.settings["tune.parameter"]] = result.statistics["tuned_value"]
    values = ", ".join(f"{_label(key)} = {exact_text(value)}" for key, value in changes.items())
    return Candidate(f"{values}: {text}. {_CLICK}", origin=origin, settings=own | dict(changes))


def _label(parameter: str) -> str:
    return PARAMETERS[parameter].label


def _explained(result: Result, formulas: list[str], om: str) -> str:
    names = evaluations.plain_names(result)
    said = [f"{one}: {names[one]}." for one in formulas if one in names]
    return " ".join([*said, evaluations.explained(result, [om])]).strip()


def tuning(result: Result) -> Figure:
    table, chosen = result.tables["tuning"], result.tables["tuning"]["chosen"].to_numpy(bool)
    parameter, procedure, statistic, target, om = (
        result.settings[f"tune.{key}"]
        for key in ("parameter", "procedure", "statistic", "target", "om")
    )
    x, y, error = (numbers(table, column) for column in ("parameter_value", "value", "mc_error"))
    marks = [
        _candidate(result, procedure, {parameter: at}, f"{statistic} {shown(value)}")
        for at, value in zip(x.tolist(), y, strict=True)
    ]
    others = [mark for mark, is_chosen in zip(marks, chosen, strict=True) if not is_chosen]
    low, high = (y - error)[~chosen], (y + error)[~chosen]
    layers: list[Layer] = [
        Guide(target, "Target", colour=RED),
        Line(x, y, BLUE, width=1),
        Points(x[~chosen], y[~chosen], BLUE, "Tried", low=low, high=high, marks=others),
    ]
    title = f"{procedure} under {om}: the target was not met"
    for at in np.flatnonzero(chosen):
        title = f"{procedure} under {om}: {_label(parameter)} = {exact_text(x[at])}"
        layers.append(
            Points(x[[at]], y[[at]], ORANGE, "Tuned", "square", marks=[marks[at]], size=12)
        )
    caption = "Every value meets the same futures. Bars are one Monte Carlo error either way."
    caption = f"{caption} {_explained(result, [statistic], om)}"
    return Figure([Panel(title, Axis(_label(parameter)), Axis(statistic), layers)], caption, 1)


def _measures(result: Result) -> dict[str, str]:
    period = f"{result.settings['base_year']}-{result.settings['last_year']}"
    usual = {"catch": f"mean catch {period}", "risk": "", "variation": f"AAV {period}"}
    return {key: result.settings.get(f"grid.{key}") or one for key, one in usual.items()}


def trade_offs(result: Result) -> Figure:
    table, measures = result.tables["trade_offs"], _measures(result)
    first, second, procedure, om = (
        result.settings[f"grid.{key}"] for key in ("first", "second", "procedure", "om")
    )

    def points(column: str, on_frontier: bool) -> Points:
        rows = table[table["frontier"] == on_frontier]
        marks = [
            _candidate(
                result,
                procedure,
                {first: row["first_value"], second: row["second_value"]},
                ", ".join(f"{name} {shown(row[key])}" for key, name in measures.items()),
            )
            for row in rows.to_dict("records")
        ]
        x, y = numbers(rows, column), numbers(rows, "catch")
        if on_frontier:
            return Points(x, y, BLUE, "On the frontier", marks=marks, size=9)
        return Points(x, y, GREY, "Beaten by another", "ring", marks=marks, size=7)

    def panel(column: str, title: str) -> Panel:
        cases = rows_where(result.tables["performance"], statistic=measures[column], om=om)
        layers: list[Layer] = [
            *(
                Guide(level, "Criterion", True, RED)
                for level in cases["criterion"].dropna().unique()
            ),
            *(one for one in (points(column, False), points(column, True)) if len(one.x)),
        ]
        up = Axis(with_unit(measures["catch"]))
        return Panel(title, Axis(measures[column]), up, layers)

    caption = (
        f"{procedure} under {om}, over {_label(first)} and {_label(second)}. A point is on the "
        "frontier if no other is as good in all three statistics, and better in one. "
        + _explained(result, list(measures.values()), om)
    )
    up = "Catch" if "catch" in measures["catch"] else measures["catch"]
    across = "variation" if measures["variation"].startswith("AAV") else measures["variation"]
    panels = [panel("risk", f"{up} against risk"), panel("variation", f"{up} against {across}")]
    return Figure(panels, caption)


def _trials(result: Result) -> Listing:
    parameter, statistic = (result.settings[f"tune.{key}"] for key in ("parameter", "statistic"))
    headings = [_label(parameter), statistic, "Monte Carlo error", "Chosen"]
    return Listing(
        result.tables["tuning"][["parameter_value", "value", "mc_error", "chosen"]], headings
    )


def _grid(result: Result) -> Listing:
    parameters = [_label(result.settings[f"grid.{key}"]) for key in ("first", "second")]
    headings = [*parameters, *_measures(result).values(), "On the frontier"]
    columns = ["first_value", "second_value", *_measures(result), "frontier"]
    return Listing(result.tables["trade_offs"][columns], headings, "Catches are in tonnes.")


def exhibits(result: Result) -> list[Exhibit]:
    return [
        *given(
            "tuning" in result.tables,
            Exhibit(
                TUNING,
                partial(tuning, result),
                how="The tuned value is where the curve meets the target.",
            ),
            Exhibit("Table: Values tried", partial(_trials, result)),
        ),
        *given(
            "trade_offs" in result.tables,
            Exhibit(
                TRADE_OFFS,
                partial(trade_offs, result),
                how="On the frontier, one aim can gain only if another loses.",
            ),
            Exhibit("Table: The grid", partial(_grid, result)),
        ),
    ]
