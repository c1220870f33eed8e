"""An evaluation's tables for deciding: the scorecard, what it rests on, and the full table."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from halibut_desktop.figures.description import Choice, Exhibit, Listing, choosing
from halibut_desktop.figures.listings import given, has, listing
from halibut_desktop.figures.management.cases import biomass_column, in_prose, names
from halibut_engine import Result
from halibut_engine.formats.exporting import evaluations
from halibut_engine.formats.exporting import scorecard as card
from halibut_engine.formats.exporting.headings import heading, table_title
from halibut_engine.formats.exporting.performance import (
    FAIL,
    PASS,
    criterion_text,
    decimals,
    is_share,
    marked,
    number_text,
    performance_text,
    with_unit,
)
from halibut_engine.management.performance.scorecard import REFERENCE, ROBUSTNESS

PAGE = "Scorecard"
_AT_POINTS = (
    "om",
    "reference_point",
    "biomass",
    "exploitable_biomass",
    "ssb",
    "catch",
    "fbar",
    "combined_index",
)


def _tips(result: Result) -> dict[str, str]:
    tips = {om: f"{om}: {text}." for om, text in evaluations.sentences(result).items()}
    for row in evaluations.statistics(result).itertuples():
        tips[row.name] = tips[row.statistic] = f"{row.name}, {row.statistic}. {row.definition}"
    return tips


def scorecard(
    result: Result,
    which: str = REFERENCE,
    procedures: Sequence[str] = (),
    statistics: Sequence[str] = (),
) -> Listing:
    own = card.Scorecard(result, which, procedures, statistics)
    headings, figures_from = list(own.table.columns), 3 if own.by_objective else 1
    # A procedure's name may be any text, such as another column's.
    frame = own.table.set_axis([f"column {at}" for at in range(len(headings))], axis=1)
    return Listing(frame, headings, own.footnote, figures_from, own.by_objective, _tips(result))


def _by_model(result: Result, statistic: str) -> Listing:
    """One statistic, by its plain name: a row for each operating model."""
    table, sentences = evaluations.performance(result), evaluations.sentences(result)
    table = table[table["name"] == statistic]
    formula, procedures = table["statistic"].iloc[0], names(result, "procedure")
    places, percent = decimals(formula, table["value"].tolist(), fine=True), is_share(formula)
    cells = {
        (row.om, row.procedure): marked(
            number_text(row.value, places, row.criterion, row.passed, percent), row.passed
        )
        + card.closeness(row)
        for row in table.itertuples()
    }
    rows = [
        [om, sentences.get(om, ""), *(cells[om, one] for one in procedures)]
        for om in names(result, "om")
    ]
    criterion = criterion_text(table["criterion"].tolist(), table["better"].iloc[0], percent)
    caption = f"{with_unit(formula, statistic)}." + f" {PASS} is {criterion}." * bool(criterion)
    caption += f" {card.TOO_CLOSE}" * any(map(card.closeness, table.itertuples()))
    frame = pd.DataFrame(rows).rename(columns="column {}".format)
    return Listing(frame, ["Operating model", "How it differs", *procedures], caption, 2)


def _operating_models(result: Result) -> Listing:
    table, shares = evaluations.operating_models(result), evaluations.shares(result)
    frame = pd.DataFrame(
        {
            "Operating model": table["om"],
            "Set": table["set"].str.capitalize(),
            "Weight": [f"{shares[om]:.1%}" if om in shares else "" for om in table["om"]],
            "How it differs": table["sentence"],
            "Description": table["description"],
        }
    )
    frame = frame.loc[:, frame.any()]
    return Listing(frame, list(frame.columns))


def _assumptions(result: Result) -> Listing:
    frame = result.tables["om_assumptions"][["subject", "operating_models", "assumption"]]
    frame = frame.replace({"operating_models": {", ".join(names(result, "om")): "All"}})
    return Listing(frame, ["Subject", "Operating models", "Assumption"])


def _procedures(result: Result) -> Listing:
    frame = result.tables["procedures"][["procedure", "title", "sentence"]]
    return Listing(frame, ["Procedure", "Kind", "What it does"])


def _definitions(result: Result) -> Listing:
    frame = evaluations.statistics(result)[["objective", "name", "statistic", "definition"]]
    caption = f"B is {in_prose(biomass_column(result), result)}." * ("base_year" in result.settings)
    return Listing(frame, ["Objective", "Statistic", "Formula", "Definition"], caption, None, True)


def full_table(
    result: Result, intervals: bool, oms: Sequence[str], procedures: Sequence[str]
) -> Listing:
    table = evaluations.performance(result)
    table = table[table["om"].isin(oms) & table["procedure"].isin(procedures)]
    frame, tips = performance_text(table, intervals), _tips(result)
    said = [f"{PASS} meets its criterion and {FAIL} does not."] * bool(frame["criterion"].any())
    said.append(f"Catches are in tonnes; B is {in_prose(biomass_column(result), result)}.")
    if len(oms) == 1 < len(procedures):
        said.insert(0, f"Under {oms[0]}.")
    if len(procedures) == 1 < len(names(result, "procedure")):
        said.insert(0, f"For {procedures[0]}.")
    caption = " ".join(filter(None, [*said, evaluations.explained(result, list(oms))]))
    if len(procedures) > card.MOST_ACROSS:
        cases = frame.set_index("statistic").iloc[:, 2 if frame["criterion"].any() else 3 :]
        cases = cases.T.rename(index=str.strip).reset_index()
        formulas = (name.replace("catch ", "catch, ") for name in cases.columns[1:])
        headings = ["Strategy", *(name.replace("years ", "years, ") for name in formulas)]
        tips |= {new: tips[old] for new, old in zip(headings[1:], cases.columns[1:], strict=True)}
        return Listing(cases, headings, caption, figures_from=1, tips=tips)
    headings = [
        "Objective",
        "Statistic",
        "Formula",
        "Criterion",
        *map(str.strip, frame.columns[4:]),
    ]
    return Listing(frame, headings, caption, 4, True, tips)


def _at_points(result: Result, points: Sequence[str]) -> Listing:
    table = result.tables["reference_points"]
    columns = [one for one in _AT_POINTS if one in table]
    frame = table.loc[table["reference_point"].isin(points), columns]
    caption = evaluations.explained(result, names(result, "om"))
    return Listing(frame, [heading(one, result) for one in columns], caption, tips=_tips(result))


def at_points(result: Result) -> Exhibit:
    table = result.tables["reference_points"]
    every, proxies = table["reference_point"], table["reference_point"][table["is_proxy"]]
    return choosing(
        "At the reference points",
        partial(_at_points, result),
        Choice("points", "Reference points", every.unique().tolist(), tuple(proxies.unique())),
        how="Where each operating model would settle under that F.",
    )


def tables(result: Result, *wanted: str) -> list[Exhibit]:
    """In full, each saying what its operating models are."""

    def explained(name: str) -> Listing:
        plain = listing(result, name)
        oms = [om for key in ("om", "worst_om") for om in plain.frame.get(key, ())]
        return replace(plain, caption=evaluations.explained(result, oms), tips=_tips(result))

    return [
        Exhibit(f"Table: {table_title(name)}", partial(explained, name))
        for name in wanted
        if has(result, name)
    ]


def every(result: Result, column: str) -> list[Choice]:
    """The choice among all its procedures or operating models, if it has several."""
    key, label = ("oms", "Operating models") if column == "om" else ("procedures", "Procedures")
    own = tuple(names(result, column))
    return [Choice(key, label, own, own)] * (len(own) > 1)


def exhibits(result: Result) -> list[Exhibit]:
    sets, plain = card.sets(result), tuple(evaluations.plain_names(result).values())
    judged = evaluations.performance(result).dropna(subset="criterion")["name"]
    choices = [*every(result, "procedure"), Choice("statistics", "Statistics", plain, plain)]
    return [
        *given(
            REFERENCE in sets,
            choosing(
                card.TITLES[REFERENCE],
                partial(scorecard, result, REFERENCE),
                *choices,
                how="How each procedure does over the reference set, and where it does worst.",
            ),
        ),
        *given(
            ROBUSTNESS in sets,
            choosing(
                card.TITLES[ROBUSTNESS],
                partial(scorecard, result, ROBUSTNESS),
                *choices,
                how="How badly each procedure can do in futures that are less likely.",
            ),
        ),
        *given(
            len(names(result, "om")) > 1,
            choosing(
                "Under each operating model",
                partial(_by_model, result),
                Choice("statistic", "Statistic", plain, next(iter(judged), plain[0])),
                how="In which futures each procedure holds, and in which it fails.",
            ),
        ),
        Exhibit(
            "Operating models",
            partial(_operating_models, result),
            how="The futures in which the procedures are tried, and how much each counts.",
        ),
        *given(
            has(result, "om_assumptions"),
            Exhibit(
                "What the operating models assume",
                partial(_assumptions, result),
                how="What is taken from the assessment, and what is assumed where it says nothing.",
            ),
        ),
        *given(
            has(result, "procedures.sentence"),
            Exhibit("Procedures", partial(_procedures, result), how="The rules that set the TAC."),
        ),
        Exhibit(
            "What the statistics mean",
            partial(_definitions, result),
            how="Each plain name, with its formula and its definition.",
        ),
    ]
