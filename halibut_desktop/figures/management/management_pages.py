"""The pages of a simulation's result."""

from functools import partial

from halibut_desktop.figures.description import Exhibit, Listing, Report, shown
from halibut_desktop.figures.listings import given, tables, verdict
from halibut_desktop.figures.management import (
    projections,
    refit_figures,
    trade_offs,
    tuning_figures,
)
from halibut_desktop.figures.management.projections import names, rows_where
from halibut_engine import Result
from halibut_engine.formats.exporting.headings import quantity
from halibut_engine.formats.exporting.performance import FAIL, PASS, performance_text

_MOST_OVERLAID = 4


def _overview(result: Result, intervals: bool) -> Listing:
    frame = performance_text(result.tables["performance"], intervals)
    if len(names(result, "procedure")) > _MOST_OVERLAID:  # many strategies read best as rows
        cases = (
            frame.set_index("statistic")
            .iloc[:, 1 if frame["criterion"].any() else 2 :]
            .T.rename(index=str.strip)
            .reset_index()
        )
        headings = [
            "Strategy",
            *(
                name.replace("catch ", "catch, ").replace("years ", "years, ")
                for name in cases.columns[1:]
            ),
        ]
        return Listing(cases, headings, "Catches and SSB are in tonnes.", figures_from=1)
    headings = [
        column.strip() if column.startswith(" ") else column.capitalize() for column in frame
    ]
    caption = (
        f"{PASS} meets its criterion and {FAIL} does not. Catches are in tonnes; B is "
        f"{quantity(projections.biomass_column(result))[0].lower().replace('ssb', 'SSB')}."
    )
    return Listing(frame, headings, caption, section_column=True, figures_from=3)


def _working(result: Result) -> Report:
    sections = []
    for row in result.tables["advice"].itertuples():
        lines = [f"The TAC for {row.year - 1} is {shown(row.current_tac)} t."]
        for one in rows_where(
            result.tables["advice_working"], procedure=row.procedure
        ).itertuples():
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
        sections.append((f"{row.procedure}: a TAC of {row.tac:,.0f} t for {row.year}", lines))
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


def pages(result: Result) -> dict[str, list[Exhibit]]:
    oms, procedures = names(result, "om"), names(result, "procedure")
    groups = (
        {"": procedures}
        if len(procedures) <= _MOST_OVERLAID
        else {f", {name}": [name] for name in procedures}
    )
    cases = [(om + suffix, om, group) for om in oms for suffix, group in groups.items()]
    has_indices = len(result.tables.get("observed_indices", ()))
    has_rule = "advice_working" in result.tables
    found = {
        "Performance": [
            Exhibit("Medians and risks", partial(_overview, result, False)),
            Exhibit("With 80% intervals", partial(_overview, result, True)),
            *tables(result, "performance"),
            Exhibit("Catch against risk", partial(trade_offs.catch_against_risk, result)),
            *[
                Exhibit(one, partial(trade_offs.intervals, result, one))
                for one in names(result, "objective")
            ],
        ],
        "Futures": [
            *[
                Exhibit(f"Stock: {title}", partial(projections.stock, result, om, group))
                for title, om, group in cases
            ],
            *[
                Exhibit(
                    f"All models: {quantity(column, result)[0]}{suffix}",
                    partial(projections.side_by_side, result, column, group),
                )
                for column in ("exploitable_biomass", "ssb", "fbar", "catch")
                for suffix, group in groups.items()
                if len(oms) > 1
            ],
            *[
                Exhibit(f"Indices: {title}", partial(projections.indices, result, om, group))
                for title, om, group in cases
                if has_indices
            ],
            *[
                Exhibit(
                    f"Single futures: {om}, {one}",
                    partial(projections.trajectories, result, om, one),
                )
                for om in oms
                for one in procedures
            ],
            *[
                Exhibit(f"Kobe: {title}", partial(trade_offs.kobe, result, om, group))
                for title, om, group in cases
            ],
            *tables(result, "projections", "shortfalls"),
        ],
        "Refits": refit_figures.exhibits(result),
        tuning_figures.PAGE: tuning_figures.exhibits(result),
        "Reference points": [
            *tables(result, "reference_points"),
            *[
                Exhibit(f"Equilibrium: {om}", partial(projections.equilibrium, result, om))
                for om in oms
            ],
        ],
        "Next year's TAC": [
            *given(has_rule, Exhibit("The working", partial(_working, result))),
            *given(
                "advice" in result.tables and not has_rule,
                Exhibit("The interim rule", partial(_interim_working, result)),
            ),
            *given(
                has_indices,
                Exhibit(
                    "Indices and envelopes",
                    partial(projections.indices, result, oms[0], procedures[:1]),
                ),
            ),
            *tables(result, "advice", "advice_working", "envelopes"),
        ],
        "Notes": [verdict(result)],
    }
    return {name: exhibits for name, exhibits in found.items() if exhibits}
