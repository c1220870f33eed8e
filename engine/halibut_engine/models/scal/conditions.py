"""When the settings of the catch-at-length model apply."""

from dataclasses import replace

from halibut_engine.data.lengths import COMBINED, gear_and_sex
from halibut_engine.data.roles import Role
from halibut_engine.settings.conditions import Condition, Scope, when
from halibut_engine.settings.declaring import GEAR, owner


def _sexes_sampled(run: Scope, gear: str) -> set[str]:
    named = map(gear_and_sex, run.stock.of_role(Role.LENGTHS))
    return {sex for name, sex in named if name == gear}


def _fits_lengths(run: Scope) -> bool:
    weights = {key: one for key, one in run.values.items() if key.endswith(".length_weight")}
    return any(one and _sexes_sampled(run, owner(key)) for key, one in weights.items())


TWO_SEXES = when("sexes", 2)
HAS_LENGTHS = Condition(
    "to a gear with length compositions", lambda run: _sexes_sampled(run, owner(run.prefix))
)
HAS_SEXED_LENGTHS = Condition(
    "to a gear whose lengths are fitted by sex",
    lambda run: run["length_weight"] and _sexes_sampled(run, owner(run.prefix)) - {COMBINED},
)
FITS_LENGTHS = Condition("if length compositions are fitted", _fits_lengths)
SOLVES_F = Condition("if F is not given", lambda run: not any(run.of_all(GEAR, "f")))
SIZE_LIMIT = Condition(
    "if a size limit holds in the run's years",
    lambda run: any(size and year <= run["last_year"] for year, size in run["size_limits"]),
)
RELEASES_FISH = replace(SIZE_LIMIT, also_for="strategy tests that release fish")
LIMIT_WITHIN_YEARS = replace(
    SIZE_LIMIT, holds=lambda run: not run["size_limits"] or SIZE_LIMIT.holds(run), hides=False
)
