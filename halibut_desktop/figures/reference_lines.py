"""The stock's reference points, as lines on any panel of the biomass or the F that they measure."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from halibut_desktop.figures.description import (
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    RED,
    Content,
    Exhibit,
    Figure,
    Guide,
)
from halibut_engine import Project, Result
from halibut_engine.diagnostics.quantities import is_estimated
from halibut_engine.management.rules.reference_points import Point
from halibut_engine.project.standing import ILLUSTRATIVE, are_illustrative, standing

_RANGE = ("fmsy_lower", "fmsy_upper")
# Limits are red, and the biomass that a rule starts from is green. Lines of F share a legend with
# those of biomass, so have colours of their own.
_COLOURS = (
    dict.fromkeys(("blim", "lrp"), RED)
    | dict.fromkeys(("flim", "removal_reference"), "#B0245C")
    | dict.fromkeys(("btrigger", "usr"), GREEN)
    | {"fmsy": PALETTE[7], "bpa": ORANGE, "fpa": PALETTE[6], "ftarget": PALETTE[4]}
    | {"bmsy": INK, "trp": PALETTE[3]}
    | dict.fromkeys(_RANGE, GREY)
)


def guides(points: Iterable[Point]) -> list[Guide]:
    """Points of the same value share a line."""
    alike: dict[float, list[Point]] = {}
    for one in sorted(points, key=lambda one: list(_COLOURS).index(one.key)):
        alike.setdefault(one.value, []).append(one)
    return [
        Guide(
            value,
            "FMSY range" if first.key in _RANGE else " = ".join(p.name for p in (first, *others)),
            colour=_COLOURS[first.key],
        )
        for value, (first, *others) in sorted(alike.items())
    ]


def with_lines(figure: Figure, points: Mapping[str, Sequence[Point]], note: str = "") -> Figure:
    """`points` are by the summary's column. The note is added to the caption if any is drawn."""
    if points.keys().isdisjoint(one.quantity for one in figure.panels):
        return figure
    panels = [
        replace(one, layers=[*one.layers, *guides(points.get(one.quantity, ()))])
        for one in figure.panels
    ]
    return replace(figure, panels=panels, caption=f"{figure.caption} {note}".strip())


def drawn_on(exhibits: Iterable[Exhibit], project: Project, *results: Result) -> list[Exhibit]:
    """A panel gets the points that hold for every one of the results that it shows."""
    return [replace(one, build=partial(_built, one, project, results)) for one in exhibits]


def on_pages(
    pages: Mapping[str, list[Exhibit]], project: Project, result: Result
) -> dict[str, list[Exhibit]]:
    return {name: drawn_on(exhibits, project, result) for name, exhibits in pages.items()}


def _built(
    exhibit: Exhibit, project: Project, results: Sequence[Result], /, **chosen: object
) -> Content:
    content = exhibit.build(**chosen)
    if not (isinstance(content, Figure) and any(one.quantity for one in content.panels)):
        return content
    each = {one: standing(project, one).points for one in results}
    shared = {
        column: points
        for own in each.values()
        for column, points in own.items()
        if all(column in each[one] for one in results if is_estimated(one, column))
    }
    return with_lines(content, shared, ILLUSTRATIVE * are_illustrative(project))
