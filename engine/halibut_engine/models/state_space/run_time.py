"""How long a fit will take, from the size of its stock. Ages cost far more than years."""

from halibut_engine.basics.threads import thread_count
from halibut_engine.data.stock import Stock
from halibut_engine.models.base import Values
from halibut_engine.settings.declaring import survey_prefix

_SECONDS_PER_STEP = 3.5e-10  # of the banded factor and inverse, measured on a modest processor
_SEARCH = 300  # what a search costs, in columns of the Hessian


def expected_time(stock: Stock, values: Values) -> tuple[float, str]:
    """Roughly, in seconds; and what would shorten it."""
    n_years = values["last_year"] - values["first_year"] + 1
    ages = range(values["first_age"], values["last_age"] + 1)
    surveys = [one for one in stock.surveys if values.get(survey_prefix(one.name) + "use")]
    series = sum(max(1, sum(age in ages for age in one.ages)) for one in surveys)
    # A year's states are its N and F, and each survey's SD touches them all.
    states, parameters = 2 * len(ages), len(ages) + series
    width = states + 2 * len(surveys)
    steps = n_years * (states * width**2 + 600 * (states + series))
    seconds = _SECONDS_PER_STEP * steps * (parameters + _SEARCH) / min(thread_count(), 2) ** 0.8
    if len(surveys) > len(ages):
        return seconds, "Fewer surveys, or ages that share a q, would shorten it."
    return seconds, "A lower oldest age (last_age) would shorten it greatly."
