"""When the settings of M1 apply."""

from halibut_engine.data.biology import summed_to_plus_group
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Table, survey_key
from halibut_engine.models.common.conditions import years
from halibut_engine.settings.conditions import Condition, Scope
from halibut_engine.settings.declaring import SURVEY, owner, survey_prefix
from halibut_engine.settings.kinds import Span


def _survey(run: Scope) -> Table:
    return run.stock[survey_key(owner(run.prefix))]


def _has_zeros(run: Scope, table: Table, span: Span) -> bool:
    kept, ages = table.without(run["left_out"]), span.within(range(run["last_age"] + 1))
    if not table.ages:
        return bool((kept.block(years(run)) == 0).any())
    return bool((summed_to_plus_group(kept, years(run), ages, run["plus_group"]) == 0).any())


def _estimated_sds(run: Scope) -> int:
    count = 0
    for survey in run.stock.surveys:
        prefix = survey_prefix(survey.name)
        if run[prefix + "use"] and run[prefix + "sd"] is None:
            ages = run[prefix + "ages"].within(range(run["last_age"] + 1)) if survey.ages else [0]
            groups = run[prefix + "sd_groups"] or ()
            count += len({next((one for one in groups if one.holds(age)), age) for age in ages})
    return count


def _splits_the_survey(run: Scope) -> bool:
    surveyed = [year for year in _survey(run).years_with_data() if year in years(run)]
    breaks = run["q_breaks"]
    return not breaks or any(
        min(surveyed, default=0) < one <= max(surveyed, default=0) for one in breaks
    )


def _joins_ages(run: Scope) -> bool:
    fitted, groups = run["ages"].within(range(run["last_age"] + 1)), run["q_groups"]
    return not groups or any(len(group.within(fitted)) > 1 for group in groups)


_SIMULATIONS = "self-tests and refits in the loop"  # they censor simulated data at these limits
CATCH_ZEROS = Condition(
    "if a catch at a fished age is zero",
    lambda run: _has_zeros(run, run.stock[Role.CATCH], run["fished_ages"]),
    also_for=_SIMULATIONS,
)
SURVEY_ZEROS = Condition(
    "to a survey with zeros",
    lambda run: _has_zeros(run, _survey(run), run["ages"]),
    also_for=_SIMULATIONS,
)
BREAK_WITHIN_SURVEY = Condition(
    "if the survey has data both before and from that year", _splits_the_survey, hides=False
)
JOINS_AGES = Condition("if a group has two or more of the ages fitted", _joins_ages, hides=False)
AREAS = Condition("if a survey has an area", lambda run: any(run.of_all(SURVEY, "area")))
YOUNG_AGES = Condition(
    "if some fished ages are below f_correlated_from",
    lambda run: run["fished_ages"].first < run["f_correlated_from"],
)
CORRELATED_AGES = Condition(
    "if f_correlated_from is below f_flat_from",
    lambda run: run["f_correlated_from"] < run["f_flat_from"],
)
TWO_FISHED_AGES = Condition(
    "with two fished ages or more", lambda run: run["fished_ages"].first != run["fished_ages"].last
)
THREE_AGES = Condition(
    "with three ages or more", lambda run: run["last_age"] > run["first_age"] + 1
)
AN_SD_ESTIMATED = Condition("if a survey's SD is estimated", _estimated_sds)
SDS_ESTIMATED = Condition(
    "if two survey SDs or more are estimated", lambda run: _estimated_sds(run) > 1
)
