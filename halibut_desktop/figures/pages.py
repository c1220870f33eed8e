"""A result's pages, and what can be chosen on each. They follow from the tables that it has."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from halibut_desktop.figures import suggestion
from halibut_desktop.figures.description import Exhibit, Report, with_choices
from halibut_desktop.figures.diagnostics import diagnostics_page
from halibut_desktop.figures.listings import given, has, offered, tables
from halibut_desktop.figures.management import (
    bridge_figures,
    eqsim_pages,
    forecast_pages,
    management_pages,
    projections,
)
from halibut_desktop.figures.models import (
    age_figures,
    estimates,
    fits,
    index_figures,
    length_figures,
    option_figures,
    posterior_figures,
    residuals,
    series,
    stock_paths,
    vpa_figures,
)
from halibut_engine import Result
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import table_key
from halibut_engine.formats.exporting.headings import total_title
from halibut_engine.models.base import CatchFit
from halibut_engine.project.registry import model_named
from halibut_engine.result import ALTERED


def pages(
    result: Result,
    stock: Stock,
    ghost: Result | None = None,
    others: Mapping[str, Result] | None = None,
) -> dict[str, list[Exhibit]]:
    """`others` are the evaluations that an evaluation can be laid over, by their labels."""
    if result.fingerprint == ALTERED:  # its tables may lack rows, too
        why = ["Its numbers cannot be trusted, so they are not shown. Run it again."]
        said = [("This result has been altered since it was saved", why)]
        return {"Summary": [Exhibit("Altered result", partial(Report, said))]}
    bridge = bridge_figures.exhibits(result)
    *first, last = _own_pages(result, stock, ghost, others).items()  # the last has the verdict
    added = {suggestion.PAGE: suggestion.exhibits(result), bridge_figures.PAGE: bridge}
    return dict([*first, *(page for page in added.items() if page[1]), last])


def _own_pages(
    result: Result, stock: Stock, ghost: Result | None, others: Mapping[str, Result] | None
) -> dict[str, list[Exhibit]]:
    if "performance" in result.tables:
        return management_pages.pages(result, others)
    if "proposed_points" in result.tables:
        return eqsim_pages.pages(result)
    if "catch_options" in result.tables:
        return forecast_pages.pages(result)
    sources = result.tables["residuals"][["source", "table", "age"]].drop_duplicates("source")

    def named(role: Role) -> list[str]:
        pairs = zip(sources["source"].tolist(), sources["table"].tolist(), strict=True)
        return [source for source, table in pairs if str(table).startswith(table_key(role))]

    surveys, lengths = named(Role.SURVEY), named(Role.LENGTHS)
    at_age = sources.loc[
        sources["age"].notna() & ~sources["source"].isin(["Recruitment", Role.TAGS.label]), "source"
    ].tolist()
    catch_as_index = model_named(result.model).catch_fit is CatchFit.NUMBERS
    given_sources = {"all surveys": surveys} if len(surveys) > 1 else {}
    predicted = _with_one_step(result)
    given_sources |= {source: [source] for source in predicted}
    catches = named(Role.CATCH) + named(Role.FLEET_CATCH) if catch_as_index else []
    smoothed = result.tables.get("smoothed_biology")
    found = {
        "Summary": [
            *[
                Exhibit(title, partial(estimates.trends, result, columns, ghost=ghost))
                for title, columns in estimates.trend_titles(result).items()
            ],
            *series.exhibits(result),
            *offered(result, "Area shares", estimates.area_shares),
            *offered(result, "N at age", estimates.at_age, "n"),
            *age_figures.proportion_exhibits(result),
            *offered(result, "F at age", estimates.at_age, "f"),
            *offered(result, "Selectivity", estimates.selectivity),
            *(
                offered(result, "F by fleet", option_figures.fleet_f)
                or offered(result, "F by fleet", length_figures.fleet_f)
            ),
            *offered(result, "F at age by fleet", option_figures.fleet_selectivity),
            *offered(result, "Spawning components", option_figures.components, stock),
            *given(
                option_figures.has_recruitment_curve(result),
                Exhibit("Recruitment curve", partial(option_figures.recruitment_curve, result)),
            ),
            *offered(result, "Selectivity and retention", length_figures.selectivity),
            *offered(result, "Selectivity at age", length_figures.selectivity, "age"),
            *offered(result, "Growth", length_figures.growth),
            *stock_paths.recruitment_exhibits(result),
            *with_choices(offered(result, "Phase plot", stock_paths.phase), stock_paths.BMSY),
            *offered(result, "Yield curve", projections.equilibrium, ""),
            *tables(
                result,
                "summary",
                "n",
                "f",
                "fleet_f",
                "fleet_at_age",
                "components",
                "biology",
                "smoothed_biology",
                "growth",
                "reference_points",
                "area_shares",
            ),
        ],
        "Fit": [
            *[
                replace(one, alias=Role.LANDINGS.label)
                for one in offered(result, total_title(result), fits.landings)
                if named(Role.LANDINGS) or catch_as_index
            ],
            *offered(result, "Catch by fleet", option_figures.fleet_catch),
            *[Exhibit(source, partial(fits.index, result, stock, source)) for source in catches],
            *offered(result, "Catch proportions", fits.catch_proportions),
            *[Exhibit(source, partial(fits.index, result, stock, source)) for source in surveys],
            *index_figures.exhibits([result], {}),
            *given(
                lengths,
                Exhibit(
                    "Lengths, all years pooled", partial(length_figures.pooled, result, lengths)
                ),
            ),
            *[
                Exhibit(source, partial(length_figures.by_year, result, source))
                for source in lengths
            ],
            *offered(result, Role.TAGS.label, option_figures.tags),
            *[
                Exhibit(
                    f"Smoothed {Role(key).label.lower()}",
                    partial(option_figures.smoothed, result, key),
                )
                for key in (() if smoothed is None else smoothed["table"].unique())
            ],
            *tables(result, "catch", "tags"),
        ],
        "Residuals": [
            *given(
                len(surveys) > 1,
                Exhibit(
                    "Bubbles: all surveys" if at_age else "All surveys",
                    partial(residuals.bubbles, result, surveys),
                ),
            ),
            *[
                Exhibit(f"Bubbles: {source}", partial(residuals.bubbles, result, [source]))
                for source in at_age + lengths
            ],
            *given(
                predicted,
                *[
                    Exhibit(
                        f"One step ahead: {title}",
                        partial(residuals.bubbles, result, chosen, "one_step"),
                    )
                    for title, chosen in given_sources.items()
                ],
            ),
            *age_figures.process_exhibits(result),
            *offered(result, diagnostics_page.QQ, residuals.qq),
            *[
                Exhibit(f"Patterns: {source}", partial(residuals.patterns, result, stock, source))
                for source in sources["source"]
            ],
            *given(len(sources), residuals.moments_exhibit(result)),
            *tables(result, "residuals"),
        ],
        "Parameters": [
            *tables(result, "parameters"),
            *offered(result, "Catchability", estimates.catchability, stock),
            *offered(result, "Survey SDs", estimates.survey_sds, stock),
            *offered(result, "Correlations between ages", option_figures.correlations),
            *tables(result, "catchability", "survey_sd", "correlations", "selectivity"),
        ],
        "VPA": vpa_figures.exhibits(result, stock),
        "Posterior": posterior_figures.exhibits(result),
        diagnostics_page.PAGE: diagnostics_page.exhibits(result, stock),
    }
    return {name: exhibits for name, exhibits in found.items() if exhibits}


def _with_one_step(result: Result) -> list[str]:
    """The sources that have such residuals."""
    if not has(result, "residuals.one_step"):
        return []
    rows = result.tables["residuals"]
    return list(rows["source"][rows["one_step"].notna()].unique())
