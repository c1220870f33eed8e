"""When the settings that several models share apply."""

import numpy as np

from halibut_engine.data.biology import last_filled_ages
from halibut_engine.data.roles import Role
from halibut_engine.settings.conditions import Condition, Scope
from halibut_engine.settings.declaring import SURVEY


def years(run: Scope) -> range:
    return range(run["first_year"], run["last_year"] + 1)


def _ends_early(run: Scope) -> bool:
    catch = run.stock[Role.CATCH]
    return any(np.isin(catch.years, years(run)) & (last_filled_ages(catch) < catch.ages[-1]))


CATCH_ENDS_EARLY = Condition("if some year's catch lacks its oldest ages", _ends_early)
ANY_SURVEY = Condition("if a survey is used", lambda run: any(run.of_all(SURVEY, "use")))
