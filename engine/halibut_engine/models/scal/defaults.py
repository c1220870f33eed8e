"""Default settings of the catch-at-length model, and the rules that they must keep."""

import math
from typing import Any

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed
from halibut_engine.data.lengths import COMBINED, gear_and_sex
from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.models.base import SettingsNeeded, Values
from halibut_engine.models.scal.settings import (
    EXACT,
    Gear,
    ScalSettings,
    gear_prefix,
    gear_tables,
)
from halibut_engine.population.lengths import AT_MEAN
from halibut_engine.settings.declaring import declared
from halibut_engine.settings.kinds import Guess

_PLAIN: dict[str, Any] = {
    "recruitment": Guess(None, True), "sd_recruitment": 0.6, "steepness": 1.0, "t0": 0.0, "cv": 0.1,
    "size_limits": (), "retention": AT_MEAN, "solver": EXACT, "pool_tails": True,
    "length_constant": 0.0, "left_out": (), "max_iterations": 2000, "posterior": False,
    "iterations": 1500, "chains": 4, "seed": 1, "sd_landings": 0.03,
}  # fmt: skip
_GEAR: dict[str, Any] = {
    "length_weight": 0.5, "discard_mortality": 0.0, "f_init": Guess(0.1, True, 1.0),
    "index_weight": 0.5, "q": Guess(None, True),
}  # fmt: skip


def complete(stock: Stock, given: Values) -> dict[str, Any]:
    values = {one.key: given.get(one.key, _PLAIN.get(one.key)) for one in declared(ScalSettings)}
    gears = gear_tables(stock)
    names = [table.name for table in gears]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"A fleet and a survey are both named {twice[0]}. Rename one.")
    used = [t for t in gears if given.get(gear_prefix(t.name) + "use", bool((t.values > 0).any()))]
    fleets = [table for table in used if table.role is Role.FLEET and table.years_with_data()]
    if not fleets:
        raise InputError(
            "The catch-at-length model needs landings by fleet. Import or add a Fleet table."
        )
    if absent := [
        f"{one.label} ({one.key})"
        for one in declared(ScalSettings)
        if one.blank == "needed" and values[one.key] is None
    ]:
        raise SettingsNeeded(f"The catch-at-length model needs the settings {listed(absent, 9)}.")
    if values["maturity_a95"] <= values["maturity_a50"]:
        raise InputError("The age at 95% maturity (maturity_a95) must be above that at 50%.")
    lengths = [
        t for t in stock.of_role(Role.LENGTHS) if gear_and_sex(t)[0] in [gear.name for gear in used]
    ]
    _complete_shape(values, fleets, lengths)
    for table in gears:
        prefix = gear_prefix(table.name)
        values[prefix + "use"] = table in used
        if table in used:
            own = {
                one.key: given.get(prefix + one.key, _GEAR.get(one.key))
                for one in declared(Gear)[1:]
            }
            _complete_gear(own, table, [t for t in lengths if gear_and_sex(t)[0] == table.name])
            values |= {prefix + key: value for key, value in own.items()}
    return values


def _complete_shape(values: dict[str, Any], fleets: list[Table], lengths: list[Table]) -> None:
    def default(key: str, value: Any) -> Any:
        values[key] = value if values[key] is None else values[key]
        return values[key]

    years = [year for table in fleets for year in table.years_with_data()]
    first, last = default("first_year", min(years)), default("last_year", max(years))
    if not min(years) <= first <= last - 3 <= max(years) - 3:
        raise InputError(
            f"The model needs 4 years or more within the landings, {min(years)}-{max(years)}."
        )
    default("last_age", int(np.clip(math.ceil(4.5 / values["m"].value), 5, 60)))  # 1% live so long
    sexed = [table.title for table in lengths if gear_and_sex(table)[1] != COMBINED]
    differs = any(values[key] is not None for key in values if key.endswith("_male"))
    if default("sexes", 2 if sexed or differs else 1) == 1 and sexed:
        raise InputError(f"{sexed[0]} is of one sex, so the model needs two sexes.")
    for key, count in (
        ("initial_deviations", values["last_age"]),
        ("recruit_deviations", last - first),
    ):
        if values[key] is not None and len(values[key]) not in (1, count):
            raise InputError(f"The setting {key} needs 1 value or {count}, not {len(values[key])}.")

    largest = 1.35 * max(values["linf"], values["linf_male"] or 0)
    step = min((table.step for table in lengths), default=max(1, round(largest / 50)))
    ends = [length for table in lengths for length in (table.ages[0], table.ages[-1])] or [step]
    low = (min(ends) - 1) % step + 1
    bins = default(
        "length_bins", (low, low + step * math.ceil((max(largest, *ends) - low) / step), step)
    )
    if len(bins) != 3 or not 1 <= (bins[1] - bins[0]) / bins[2] <= 2000:
        raise InputError(
            "The length bins (length_bins) are three numbers: the first, the last and the step."
        )
    for table in lengths:
        places = (np.array(table.ages) - bins[0]) / bins[2]
        if (
            table.step != bins[2]
            or (places % 1).any()
            or table.ages[0] < bins[0]
            or table.ages[-1] > bins[1]
        ):
            raise InputError(
                f"{table.title} has bins {table.ages[0]}-{table.ages[-1]} by "
                f"{table.step}, which do not "
                f"lie on the model's, {bins[0]:g}-{bins[1]:g} by {bins[2]:g}."
            )


def _complete_gear(own: dict[str, Any], table: Table, lengths: list[Table]) -> None:
    if table.role is Role.SURVEY and table.measure not in (Measure.NUMBERS, Measure.BIOMASS):
        raise InputError(f"{table.title} must measure numbers or biomass for this model.")
    if own["legal_only"] is None:
        own["legal_only"] = table.role is Role.FLEET
    sampled = [one for one in lengths if (one.values > 0).any()]
    if own["l50"] is None:
        if not sampled or not own["length_weight"]:
            raise InputError(
                f"No lengths are fitted for {table.title}, so its selectivity must be given "
                f"({gear_prefix(table.name)}l50 and width)."
            )
        pooled = np.cumsum(np.nansum(sampled[0].values.clip(0), axis=0))
        own["l50"] = Guess(
            float(sampled[0].ages[np.searchsorted(pooled, pooled[-1] / 4)]), True, 1.0
        )
    for limb, width in (("l50", "width"), ("dome_l95", "dome_width")):
        if own[limb] is None:
            own[width] = None
        elif own[width] is None:
            guess = own[limb]
            own[width] = Guess(
                round(guess.value / 4, 6), guess.estimated, 0.5 if guess.estimated else None
            )
