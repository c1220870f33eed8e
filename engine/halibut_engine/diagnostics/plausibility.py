"""Whether an assessment's answer can be believed, judged from the common result alone.

The limits lie well outside what sound fits of real stocks reach; the manual gives the counts.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from halibut_engine.data.roles import Role
from halibut_engine.data.table import table_key
from halibut_engine.result import Result
from halibut_engine.wording import spans

_HIGHEST_F = 3
_MOST_BIOMASS = 100  # times the largest catch
_MOST_CATCH = 3  # times the biomass at the start of its year
_RECENT_YEARS = 5


def implausible(result: Result) -> list[str]:
    summary = result.tables["summary"].set_index("year")
    summary["catch"] = summary["landings"].fillna(summary["predicted_landings"])
    return [
        *_high_f(result, summary),
        *_out_of_line(summary),
        *_hidden_spawners(result),
        *_early_years(summary),
    ]


def _at_age(result: Result, table: str, column: str) -> pd.DataFrame:
    return result.tables[table].pivot(index="year", columns="age", values=column)


def _years(where: "pd.Series[bool]") -> str:
    return spans(where.index[where].tolist())


def _high_f(result: Result, summary: pd.DataFrame) -> Iterator[str]:
    """A rare age may have a wild F without harm, so it counts only with much of the catch."""
    name, f = "Mean F", summary["fbar"]
    if not (f > _HIGHEST_F).any() and "f" in result.tables:
        at_age = _at_age(result, "f", "f")
        z = at_age + _at_age(result, "biology", "natural_mortality")
        biomass = _at_age(result, "n", "n") * _at_age(result, "biology", "catch_weights")
        yields = biomass * at_age / z * (1 - np.exp(-z))
        share = yields.where(at_age > _HIGHEST_F).sum(axis=1) / yields.sum(axis=1)
        name, f = "F at ages that give much of the catch", at_age.max(axis=1).where(share > 0.25)
    if years := _years(f > _HIGHEST_F):
        yield (
            f"{name} is over {_HIGHEST_F} in {years}, and reaches {f.max():.1f}, which is "
            "implausible. The fishery would take over 95% of those fish in a year. Look for "
            "zeros or a slip of units in the catch and the surveys of those years."
        )


def _out_of_line(summary: pd.DataFrame) -> Iterator[str]:
    biomass, catch = summary["biomass"], summary["catch"]
    if catch.max() > 0 and (years := _years(biomass > _MOST_BIOMASS * catch.max())):
        yield (
            f"Biomass is implausibly high for the catch in {years}: up to "
            f"{biomass.max() / catch.max():,.0f} times the largest catch. Check the units of the "
            "weights and the catch. If they are right, the catch is too small a part of the "
            "stock to fix its size."
        )
    if years := _years((catch > _MOST_CATCH * biomass) & (biomass > 0)):
        yield (
            f"Biomass is implausibly low for the catch in {years}: the catch is up to "
            f"{(catch / biomass.where(biomass > 0)).max():,.0f} times the whole stock. Check the "
            "units of the weights and the catch."
        )


def _hidden_spawners(result: Result) -> Iterator[str]:
    """With low F at old ages, a fit can keep any number of fish that are never caught."""
    if "f" not in result.tables:
        return
    f = _at_age(result, "f", "f").tail(2 * _RECENT_YEARS).mean()
    spawners = (
        _at_age(result, "n", "n")
        * _at_age(result, "biology", "stock_weights")
        * _at_age(result, "biology", "maturity")
    ).tail(_RECENT_YEARS)
    rows = result.tables["residuals"]
    surveyed = rows.loc[rows["table"].str.startswith(table_key(Role.SURVEY)), "age"].dropna()
    peak = int(f.index[f.to_numpy().argmax()])
    spared = f.index[(f.index > peak) & (f < f.max() / 3)]
    unseen = spared[spared > max(surveyed, default=-1)]
    for ages, limit, also in (
        (unseen, 0.2, ", and no survey at age covers them"),
        (spared, 0.5, ""),
    ):
        share = (spawners[ages].sum(axis=1) / spawners.sum(axis=1)).mean()
        if share > limit:
            age = max(peak, int(spared[0]) - 1)
            remedy = (
                f"F the same from age {age} (f_flat_from)"
                if "f_flat_from" in result.settings
                else "a lower oldest age (last_age), or F the same at the older ages"
            )
            yield (
                f"The recent SSB may be far too high: {share:.0%} of it in "
                f"{spans(spawners.index.tolist())} is fish aged {spans(ages.tolist())} that the "
                f"data hardly see. F at those ages falls to {f[ages].min() / f.max():.0%} of that "
                f"at age {peak}{also}, so the fit can keep old fish that are never caught. "
                f"Compare a run with {remedy}."
            )
            return


def _early_years(summary: pd.DataFrame) -> Iterator[str]:
    """The first years have few ages behind them, and often no survey."""
    column, name = ("ssb", "SSB") if summary["ssb"].notna().any() else ("biomass", "Biomass")
    size, error = summary[column], summary[f"{column}_se_log"]
    advice = "Do not rely on those years, or start the run later (first_year)."
    later = size.iloc[max(len(size) // 4, 3) :].max()
    high = (size > 1.5 * later).cummin()
    if later > 0 and size.iloc[0] > 2.5 * later:
        # A stock that was fished down lost about what was caught; these fish just vanish.
        lost, caught = size.iloc[0] - size[~high].iloc[0], summary["catch"][high].sum()
        if lost > 3 * caught:
            yield (
                f"{name} in the early years, {_years(high)}, is implausible: it starts at "
                f"{size.iloc[0]:,.0f} t, and then falls by {lost:,.0f} t while only "
                f"{caught:,.0f} t is caught. The data hardly hold those years. {advice}"
            )
            return
    if years := _years((error > max(0.5, 2 * error.median())).cummin()):
        yield (
            f"{name} in the early years, {years}, is poorly determined: the standard error of its "
            f"log is {error.iloc[0]:.2f} at the start, against {error.median():.2f} in a typical "
            f"year. {advice}"
        )
