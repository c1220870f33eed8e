"""A result's pages, and what can be chosen on each. They follow from the tables that it has."""

from functools import partial

from halibut_desktop.figures import estimates, fits, management_pages, residuals
from halibut_desktop.figures.description import Exhibit
from halibut_desktop.figures.listings import given, tables, verdict
from halibut_engine import Result
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import survey_key


def pages(result: Result, stock: Stock) -> dict[str, list[Exhibit]]:
    if "performance" in result.tables:
        return management_pages.pages(result)
    sources = result.tables["residuals"].drop_duplicates("source")
    surveys = sources.loc[sources["table"].str.startswith(survey_key("")), "source"].tolist()
    at_age = sources.loc[
        sources["age"].notna() & (sources["source"] != "Recruitment"), "source"
    ].tolist()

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
            *tables(result, "summary", "n", "f", "biology"),
        ],
        "Fit": [
            *given(
                Role.LANDINGS.label in sources["source"].tolist(),
                Exhibit("Landings", partial(fits.landings, result)),
            ),
            Exhibit("Catch proportions", partial(fits.catch_proportions, result)),
            *[Exhibit(source, partial(fits.index, result, stock, source)) for source in surveys],
            *tables(result, "catch"),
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
            *tables(result, "residuals"),
        ],
        "Parameters": [
            *tables(result, "parameters"),
            *given(
                surveys,
                Exhibit("Catchability", partial(estimates.catchability, result, stock)),
                Exhibit("Survey SDs", partial(estimates.survey_sds, result, stock)),
            ),
            *tables(result, "catchability", "survey_sd"),
        ],
        "Diagnostics": [
            verdict(result),
            *given(
                "retrospective" in result.tables,
                Exhibit("Retrospective", partial(estimates.retrospective, result)),
            ),
            *tables(result, "mohns_rho", "likelihood", "starts"),
        ],
    }
