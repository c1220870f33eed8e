"""The pages of a simulation's result."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from halibut_desktop.figures.description import Choice, Content, Exhibit, Report, choosing, shown
from halibut_desktop.figures.listings import given, has, verdict
from halibut_desktop.figures.management import (
    fans,
    procedure_figures,
    projections,
    refit_figures,
    scorecards,
    trade_offs,
    tuning_figures,
)
from halibut_desktop.figures.management.cases import names, rows_where
from halibut_desktop.figures.management.scorecards import tables
from halibut_engine import Project, Result
from halibut_engine.formats.exporting.performance import FAIL, PASS
from halibut_engine.result import ALTERED


def _steps(result: Result, row: Any) -> list[str]:
    if has(result, "advice_steps"):
        return rows_where(result.tables["advice_steps"], procedure=row.procedure)[
            "in_words"
        ].tolist()
    # An older result has only the numbers.
    lines = [f"The TAC for {row.year - 1} is {shown(row.current_tac)} t."]
    for one in rows_where(result.tables["advice_working"], procedure=row.procedure).itertuples():
        level = (
            f"recent mean {shown(one.recent_mean)} ÷ target {shown(one.target)} = "
            f"{one.level:.4f}, weight {one.level_weight:.1%}"
        )
        slope = f"slope {one.slope:+.4f}, weight {one.slope_weight:.1%}"
        lines.append(
            f"{one.survey}: {level if one.level_weight else 'no recent index'}; "
            f"{slope if one.slope_weight else 'too few years for a slope'}."
        )
    for name, signal, tac in (
        ("level J", row.level, row.target_tac),
        ("slope", row.slope, row.slope_tac),
    ):
        if tac == tac:
            value = f"is {signal:.5f}" if signal == signal else "has no data"
            lines.append(f"The pooled {name} {value}, which gives {tac:,.1f} t.")
    limited = (
        "is within the limits on change"
        if row.tac == row.unlimited_tac
        else f"is limited to {row.tac:,.1f} t"
    )
    lines.append(f"With μ, that makes {row.unlimited_tac:,.1f} t, which {limited}.")
    return lines


def _working(result: Result) -> Report:
    sections = [
        (f"{row.procedure}: a TAC of {row.tac:,.0f} t for {row.year}", _steps(result, row))
        for row in result.tables["advice"].itertuples()
    ]
    if "envelopes" not in result.tables:
        return Report(sections)
    newest = rows_where(
        result.tables["envelopes"],
        om=names(result, "om")[0],
        procedure=names(result, "procedure")[0],
    )
    checks = [
        f"{FAIL if row.exceptional else PASS} {row.survey}, {row.year}: {shown(row.value)} is "
        f"{'outside' if row.exceptional else 'within'} {shown(row.envelope_from)} to "
        f"{shown(row.envelope_to)}."
        for row in newest.rename(columns={"index": "value"}).itertuples()
    ]
    title = (
        f"The newest indices against the {result.settings['envelope']:g}% envelope of "
        f"{names(result, 'om')[0]}"
    )
    return Report([*sections, (title, checks or ["No index was observed in the projected years."])])


def _interim_working(result: Result) -> Report:
    survey, years, change = (
        result.settings[key] for key in ("survey", "average_years", "most_change")
    )
    return Report(
        [
            (
                f"{row.procedure}: a TAC of {row.tac:,.0f} t for {row.year}",
                [
                    f"1. The target F is {row.target_f:g}.",
                    f"2. The mean of {survey} in {row.year - years}-{row.year - 1} is "
                    f"{shown(row.recent_mean)}.",
                    f"3. Divided by q = {row.q:.3g}, that is a biomass of {row.biomass:,.1f} t.",
                    f"4. Times 1 - exp(-F), it proposes {row.unlimited_tac:,.1f} t.",
                    f"5. Kept within {change:.0%} of {row.current_tac:,.0f} t, the TAC is "
                    f"{row.tac:,.1f} t.",
                ],
            )
            for row in result.tables["advice"].itertuples()
        ]
    )


def others_in(project: Project, result: Result) -> dict[str, Result]:
    """The project's other evaluations, by labels that give any doubt about them."""
    found = {}
    for name in project.all_run_names if "performance" in result.tables else ():
        one = project.result(name)
        if (
            one
            and name != result.name
            and "performance" in one.tables
            and one.fingerprint != ALTERED
        ):
            doubts = " (not converged)" * (not one.converged) + " (out of date)" * (
                not project.is_current(one)
            )
            found[name + doubts] = one
    return found


def _performance(result: Result) -> list[Exhibit]:
    every = {"oms": names(result, "om"), "procedures": names(result, "procedure")}
    choices = [*scorecards.every(result, "om"), *scorecards.every(result, "procedure")]

    def card(title: str, build: Callable[..., Content], *arguments: object, how: str) -> Exhibit:
        return choosing(title, partial(build, result, *arguments, **every), *choices, how=how)

    return [
        card(
            "Medians and risks",
            scorecards.full_table,
            False,
            how="Every statistic, for each procedure under each operating model.",
        ),
        card(
            "With 80% intervals",
            scorecards.full_table,
            True,
            how="Eight futures in ten lie between the figures in brackets.",
        ),
        trade_offs.exhibit(result, choices),
        *(
            card(
                one,
                trade_offs.intervals,
                one,
                how="The statistics of this objective, case by case.",
            )
            for one in names(result, "objective")
        ),
        *tables(result, "scorecard", "performance"),
    ]


def _equilibrium(result: Result) -> Exhibit:
    oms, titles = names(result, "om"), projections.steady_columns(result)
    usual = ("catch", "exploitable_biomass", "ssb", "plus_catch_share", "combined_index", "spr")
    start = tuple(title for title, column in titles.items() if column in usual)
    exhibit = choosing(
        "Equilibrium",
        partial(projections.equilibria, result, oms=oms),
        *scorecards.every(result, "om"),
        Choice("quantities", "Quantities", list(titles), start),
        how="Where the stock would settle under each constant F.",
    )
    parts = [
        Exhibit(f"Equilibrium: {om}", partial(projections.equilibrium, result, om)) for om in oms
    ]
    return replace(exhibit, parts=parts)


def _next_tac(result: Result) -> list[Exhibit]:
    has_working = has(result, "advice_steps") or has(result, "advice_working")
    first = names(result, "om")[0], names(result, "procedure")[:1]
    envelope = f"{result.settings.get('envelope', 90):g}%"
    band = envelope if envelope in fans.bands(result) else ""
    return [
        *given(
            has_working,
            Exhibit(
                "The working",
                partial(_working, result),
                how="Each rule, step by step, on the data as they stand.",
            ),
        ),
        *given(
            has(result, "advice") and not has_working,
            Exhibit(
                "The interim rule",
                partial(_interim_working, result),
                how="The rule, step by step, on the data as they stand.",
            ),
        ),
        *given(
            projections.index_columns(result),
            Exhibit(
                "Indices and envelopes",
                partial(projections.indices, result, *first, band),
                how="An observed index outside the band may be an exceptional circumstance.",
            ),
        ),
        *tables(result, "advice", "advice_working", "envelopes"),
    ]


def pages(result: Result, others: Mapping[str, Result] | None = None) -> dict[str, list[Exhibit]]:
    found = {
        scorecards.PAGE: [*scorecards.exhibits(result), *procedure_figures.exhibits(result)],
        "Performance": _performance(result),
        "Futures": [
            *projections.exhibits(result, others or {}),
            *tables(result, "projections", "shortfalls"),
        ],
        "Refits": refit_figures.exhibits(result),
        tuning_figures.PAGE: tuning_figures.exhibits(result),
        "Reference points": [
            scorecards.at_points(result),
            _equilibrium(result),
            *tables(result, "reference_points"),
        ],
        "Next year's TAC": _next_tac(result),
        "Notes": [verdict(result)],
    }
    return {name: exhibits for name, exhibits in found.items() if exhibits}
