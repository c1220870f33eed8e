"""The figures of simulated futures that a result's page offers, and of its equilibrium."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from halibut_desktop.figures.description import (
    BLUE,
    PALETTE,
    Axis,
    Choice,
    Exhibit,
    Figure,
    Layer,
    Line,
    Panel,
    Points,
    choosing,
    colour_of,
)
from halibut_desktop.figures.listings import given, needs
from halibut_desktop.figures.management import fans, trade_offs
from halibut_desktop.figures.management.cases import as_many, biomass_column, names, rows_where
from halibut_desktop.figures.management.fans import (
    BY_OM,
    BY_PROCEDURE,
    NESTED,
    NO_BAND,
    TOGETHER,
    axis_of,
    futures,
    main_columns,
)
from halibut_desktop.figures.models.observations import numbers
from halibut_engine import Result
from halibut_engine.basics.wording import listed
from halibut_engine.formats.exporting import evaluations
from halibut_engine.formats.exporting.headings import heading, quantity
from halibut_engine.management.performance.tables import INDEX

_MOST_OVERLAID = 4
_STEADY = "At equilibrium, with average selectivity and biology and no random error."


def stock(result: Result, om: str, procedures: Sequence[str]) -> Figure:
    return futures(result, [om], procedures, main_columns(result), _usual_band(procedures))


def _usual_band(procedures: Sequence[str]) -> str:
    return NESTED if len(procedures) == 1 else "80%"


def index_columns(result: Result) -> list[str]:
    return [one for one in fans.quantities(result).values() if one.startswith(INDEX)]


def indices(result: Result, om: str, procedures: Sequence[str], band: str = "") -> Figure:
    return futures(result, [om], procedures, index_columns(result), band or _usual_band(procedures))


def trajectories(result: Result, om: str, procedures: str | Sequence[str]) -> Figure:
    """With several procedures, each has its own biomass and catch, as Cox et al. (2016) show."""
    procedures, columns = as_many(procedures), main_columns(result)
    columns = columns if len(procedures) == 1 else [columns[0], "catch"]
    layout = TOGETHER if len(procedures) == 1 else BY_PROCEDURE
    figure = futures(result, [om], procedures, columns, "80%", layout)
    panels = []
    for panel, (column, procedure) in zip(figure.panels, product(columns, procedures), strict=True):
        single = rows_where(result.tables["trajectories"], om=om, procedure=procedure)
        own = {one.colour for one in panel.layers if isinstance(one, Line)}
        colours = [one for one in map(colour_of, range(8)) if one not in own]
        lines = [
            Line(
                numbers(rows, "year"),
                numbers(rows, column),
                colour,
                width=0.9,
                name=f"Iteration {at}",
            )
            for (at, rows), colour in zip(single.groupby("iteration"), colours, strict=False)
        ]
        panels.append(replace(panel, layers=[*panel.layers, *lines]))
    return replace(
        figure, panels=panels, caption=f"{figure.caption} Thin lines are single futures."
    )


def _chosen(
    result: Result,
    others: Mapping[str, Result],
    /,
    *,
    oms: Sequence[str],
    procedures: Sequence[str],
    quantities: Sequence[str],
    band: str,
    panels: str,
    runs: Sequence[str] = (),
) -> Figure:
    columns = [fans.quantities(result)[one] for one in quantities]
    overlaid = {label: one for label, one in others.items() if one.name in runs}
    return futures(result, oms, procedures, columns, band, panels, overlaid)


def _card(
    result: Result,
    title: str,
    how: str,
    others: Mapping[str, Result] | None = None,
    **usual: str | Sequence[str],
) -> Exhibit:
    """Every card can show anything. They differ in what they start with."""
    oms, procedures, titles = (
        names(result, "om"),
        names(result, "procedure"),
        fans.quantities(result),
    )
    title_of = {column: title for title, column in titles.items()}
    runs = [one.name for one in (others or {}).values()]
    columns = usual.pop("quantities", main_columns(result))
    start: dict[str, Any] = {
        "oms": oms[:1],
        "procedures": procedures[:_MOST_OVERLAID],
        "band": "80%",
        "panels": TOGETHER,
        "quantities": [title_of[one] for one in columns],
        "runs": runs[:1],
    } | usual
    start = {key: one if isinstance(one, str) else tuple(one) for key, one in start.items()}
    layouts = [TOGETHER, *[BY_OM] * (len(oms) > 1), *[BY_PROCEDURE] * (len(procedures) > 1)]
    offered = {
        "runs": ("Against", runs),
        "oms": ("Operating models", oms),
        "procedures": ("Procedures", procedures),
        "quantities": ("Quantities", list(titles)),
        "panels": ("A panel for each", layouts),
        "band": ("Band", fans.bands(result)),
    }
    choices = [
        Choice(key, label, options, start[key])
        for key, (label, options) in offered.items()
        if len(options) > (key != "runs")
    ]
    return choosing(title, partial(_chosen, result, others or {}, **start), *choices, how=how)


def one_om(result: Result) -> Choice:
    oms = names(result, "om")
    return Choice("om", "Operating model", oms, oms[0])


def _of_one_om(
    result: Result, title: str, how: str, figure: Callable[..., Figure], most: int
) -> Exhibit:
    procedures = names(result, "procedure")
    choices = (
        one_om(result),
        Choice("procedures", "Procedures", procedures, tuple(procedures[:most])),
    )
    exhibit = choosing(title, partial(figure, result), *choices, how=how)
    return replace(exhibit, choices=[one for one in choices if len(one.options) > 1])


def _single_cases(result: Result) -> list[Exhibit]:
    """A figure for each case, for a folder of figures."""
    oms, procedures = names(result, "om"), names(result, "procedure")
    groups = {"": procedures}
    if len(procedures) > _MOST_OVERLAID:
        groups = {f", {name}": [name] for name in procedures}
    figures = {"Stock": stock, "Indices": indices, "Kobe": trade_offs.kobe}
    return [
        *(
            Exhibit(f"{title}: {om}{suffix}", partial(figure, result, om, group))
            for (title, figure), om, (suffix, group) in product(
                figures.items(), oms, groups.items()
            )
            if figure is not indices or index_columns(result)
        ),
        *(
            Exhibit(
                f"All models: {quantity(column, result)[0]}{suffix}",
                partial(futures, result, oms, group, [column], _usual_band(group), BY_OM),
            )
            for column in ("exploitable_biomass", "ssb", "fbar", "catch")
            for suffix, group in groups.items()
            if len(oms) > 1
        ),
        *(
            Exhibit(f"Single futures: {om}, {one}", partial(trajectories, result, om, one))
            for om, one in product(oms, procedures)
        ),
    ]


def exhibits(result: Result, others: Mapping[str, Result]) -> list[Exhibit]:
    """`others` are the project's other evaluations, by their labels."""
    oms, procedures, biomass = (
        names(result, "om"),
        names(result, "procedure"),
        biomass_column(result),
    )
    card, band = partial(_card, result), _usual_band(procedures)
    first = card(
        "Stock and fishery", "Lines are medians, and bands hold most of the futures.", band=band
    )
    return [
        replace(first, parts=_single_cases(result)),
        *given(
            len(oms) > 1,
            card(
                "Operating models together",
                "Where the medians part, the assumption matters.",
                oms=oms[:16],
                procedures=procedures[:1],
                band=NO_BAND,
            ),
            card(
                "Operating models apart",
                "A robust procedure keeps the band above the limit in every panel.",
                oms=oms,
                quantities=[biomass],
                panels=BY_OM,
                band=band,
            ),
        ),
        *given(
            len(procedures) > _MOST_OVERLAID,
            card(
                "Procedures apart",
                "Each procedure meets the same futures, on the same scale.",
                procedures=procedures,
                quantities=[biomass],
                panels=BY_PROCEDURE,
            ),
        ),
        *given(
            index_columns(result),
            card(
                "Survey indices",
                "What the surveys should see. A point outside the band is a surprise.",
                quantities=index_columns(result),
                band=band,
            ),
        ),
        *given(
            others,
            card(
                "Against another evaluation",
                "Cases of the same names are set together, or else the other's first.",
                others,
                procedures=procedures[:1],
            ),
        ),
        _of_one_om(
            result,
            "Single futures",
            "The stock will follow one jagged path, and not the smooth median.",
            trajectories,
            1,
        ),
        _of_one_om(
            result,
            "Kobe plot",
            "The aim is to be right of and below the lines.",
            trade_offs.kobe,
            _MOST_OVERLAID,
        ),
    ]


@needs("equilibrium", "reference_points")
def equilibrium(result: Result, om: str) -> Figure:
    curve, points = (
        rows_where(result.tables[name], om=om) if om else result.tables[name]
        for name in ("equilibrium", "reference_points")
    )
    panels = []
    for column in (
        "catch",
        biomass_column(result) if biomass_column(result) != "ssb" else "biomass",
        "ssb",
        "spr",
    ):
        layers: list[Layer] = [Line(numbers(curve, "fbar"), numbers(curve, column), BLUE)]
        for number, (name, rows) in enumerate(
            points.dropna(subset="fbar").groupby("reference_point", sort=False)
        ):
            layers.append(
                Points(
                    numbers(rows, "fbar"),
                    numbers(rows, column),
                    colour_of(number + 1),
                    name,
                    size=11,
                )
            )
        panels.append(
            Panel(
                quantity(column, result)[0],
                Axis(heading("fbar", result), from_zero=True),
                axis_of(column),
                layers,
            )
        )
    caption = _STEADY
    if om:
        caption += f" Under {om}. {evaluations.explained(result, [om])}"
    return Figure(panels, caption.strip())


def steady_columns(result: Result) -> dict[str, str]:
    """By their titles."""
    columns = result.tables["equilibrium"].columns.drop(["om", "fbar"])
    return {quantity(column)[0]: column for column in columns}


def equilibria(result: Result, oms: Sequence[str], quantities: Sequence[str]) -> Figure:
    """Operating models that share an equilibrium share a line."""
    columns, alike = [steady_columns(result)[one] for one in quantities], dict[bytes, list[str]]()
    for om in oms:
        curve = rows_where(result.tables["equilibrium"], om=om)[["fbar", *columns]]
        alike.setdefault(curve.to_numpy().tobytes(), []).append(om)
    points, panels = result.tables["reference_points"], []
    for column in columns:
        layers: list[Layer] = []
        for at, own in enumerate(alike.values()):
            curve = rows_where(result.tables["equilibrium"], om=own[0])
            proxy = rows_where(points[points["is_proxy"]], om=own[0])
            label = own[0] + f" and {len(own) - 1} more" if len(own) > 3 else ", ".join(own)
            x, y = numbers(curve, "fbar"), numbers(curve, column)
            layers.append(Line(x, y, colour_of(at), label, dashed=at >= len(PALETTE)))
            layers.append(
                Points(numbers(proxy, "fbar"), numbers(proxy, column), colour_of(at), size=9)
            )
        across = Axis(heading("fbar", result), from_zero=True)
        panels.append(Panel(quantity(column, result)[0], across, axis_of(column), layers))
    said = [f"{_STEADY} Points mark {points['reference_point'][points['is_proxy']].iloc[0]}."]
    said += [f"{listed(own, len(own))} are alike." for own in alike.values() if len(own) > 3]
    named = [om for own in alike.values() for om in (own[:1] if len(own) > 3 else own)]
    return Figure(panels, " ".join([*said, evaluations.explained(result, named)]).strip())
