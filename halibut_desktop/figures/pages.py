"""A result's pages, and what can be chosen on each. They follow from the tables that it has."""

from functools import partial

from halibut_desktop.figures import estimates, fits, residuals
from halibut_desktop.figures.description import Exhibit, Listing, Report, shown
from halibut_engine import Result
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import survey_key
from halibut_engine.formats.headings import heading, table_title


def listing(result: Result, name: str) -> Listing:
    frame = result.tables[name]
    return Listing(frame, [heading(column, result, name) for column in frame.columns])


def verdict(result: Result) -> Report:
    statistics = [
        f"{heading(key)}: {f'{value:.4f}' if key in ('nll', 'aic') else shown(value)}"
        for key, value in result.statistics.items()
    ]
    origin = [
        f"Program version {result.version}; {result.seconds:.2f} s.",
        f"Input fingerprint {result.fingerprint}"
        + ("." if result.seed is None else f"; seed {result.seed}."),
    ]
    sections = [
        ("Verdict", [result.verdict]),
        ("Warnings", list(result.warnings)),
        ("Notes", list(result.notes)),
        ("Statistics", statistics),
        ("Origin", origin),
    ]
    return Report([section for section in sections if section[1]])


def pages(result: Result, stock: Stock) -> dict[str, list[Exhibit]]:
    sources = result.tables["residuals"].drop_duplicates("source")
    surveys = sources.loc[sources["table"].str.startswith(survey_key("")), "source"].tolist()
    at_age = sources.loc[
        sources["age"].notna() & (sources["source"] != "Recruitment"), "source"
    ].tolist()

    def tables(*names: str) -> list[Exhibit]:
        present = [name for name in names if name in result.tables and len(result.tables[name])]
        return [
            Exhibit(f"Table: {table_title(name)}", partial(listing, result, name))
            for name in present
        ]

    def given(condition: object, *exhibits: Exhibit) -> list[Exhibit]:
        return list(exhibits) if condition else []

    return {
        "Summary": [
            Exhibit(
                "Recruitment, biomass and F", partial(estimates.trends, result, estimates.HEADLINE)
            ),
            Exhibit(
                "Abundance and total biomass", partial(estimates.trends, result, estimates.TOTALS)
            ),
            Exhibit("N at age", partial(estimates.at_age, result, "n")),
            Exhibit("F at age", partial(estimates.at_age, result, "f")),
            Exhibit("Selectivity", partial(estimates.selectivity, result)),
            *tables("summary", "n", "f", "biology"),
        ],
        "Fit": [
            *given(
                Role.LANDINGS.label in sources["source"].tolist(),
                Exhibit("Landings", partial(fits.landings, result)),
            ),
            Exhibit("Catch proportions", partial(fits.catch_proportions, result)),
            *[Exhibit(source, partial(fits.index, result, stock, source)) for source in surveys],
            *tables("catch"),
        ],
        "Residuals": [
            *given(
                len(surveys) > 1,
                Exhibit("Bubbles: all surveys", partial(residuals.bubbles, result, surveys)),
            ),
            *[
                Exhibit(f"Bubbles: {source}", partial(residuals.bubbles, result, [source]))
                for source in at_age
            ],
            *[
                Exhibit(f"Patterns: {source}", partial(residuals.patterns, result, stock, source))
                for source in sources["source"]
            ],
            *tables("residuals"),
        ],
        "Parameters": [
            *tables("parameters"),
            *given(
                surveys,
                Exhibit("Catchability", partial(estimates.catchability, result, stock)),
                Exhibit("Survey SDs", partial(estimates.survey_sds, result, stock)),
            ),
            *tables("catchability", "survey_sd"),
        ],
        "Diagnostics": [
            Exhibit("Verdict, warnings and notes", partial(verdict, result)),
            *given(
                "retrospective" in result.tables,
                Exhibit("Retrospective", partial(estimates.retrospective, result)),
            ),
            *tables("mohns_rho", "likelihood", "starts"),
        ],
    }
