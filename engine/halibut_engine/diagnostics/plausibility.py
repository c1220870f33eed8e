"""Whether an assessment's answer can be believed, judged from the common result alone.

The limits lie well outside what sound fits of real stocks reach; the manual gives the counts.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from halibut_engine.basics.wording import spans
from halibut_engine.data.roles import Role
from halibut_engine.data.table import table_key
from halibut_engine.diagnostics.sources import is_by_period
from halibut_engine.population.dynamics import catch_at_age
from halibut_engine.result import Remarks, Result

_HIGHEST_F = 3
_MOST_BIOMASS = 100  # times the largest catch
_MOST_CATCH = 3  # times the biomass at the start of its year
_RECENT_YEARS = 5
_JUDGED = [
    "landings",
    "predicted_landings",
    "fbar",
    "biomass",
    "biomass_se_log",
    "ssb",
    "ssb_se_log",
]


def doubts_about(result: Result) -> Remarks:
    """Warnings of what is implausible, and notes of what is only weakly known."""
    summary = result.tables["summary"].set_index("year").reindex(columns=_JUDGED)
    summary["catch"] = summary["landings"].fillna(summary["predicted_landings"])
    remarks = Remarks([*_high_f(result, summary), *_out_of_line(summary)])
    if "f" in result.tables:
        _hidden_spawners(result, remarks)
    _early_years(summary, remarks)
    return remarks


def _at_age(result: Result, table: str, column: str) -> pd.DataFrame:
    """Years by ages. It follows every fit, and pandas' pivot takes twice as long."""
    rows = result.tables[table]
    years, row = np.unique(rows["year"].to_numpy(), return_inverse=True)
    ages, at = np.unique(rows["age"].to_numpy(), return_inverse=True)
    values = np.full((len(years), len(ages)), np.nan)
    values[row, at] = rows[column].to_numpy()
    return pd.DataFrame(values, years, ages)


def _years(where: "pd.Series[bool]") -> str:
    return spans(where.index[where].tolist())


def _high_f(result: Result, summary: pd.DataFrame) -> Iterator[str]:
    """A rare age may have a wild F without harm, so it counts only with most of the catch."""
    name, f = "Mean F", summary["fbar"]
    highest = result.tables["f"]["f"].max() if "f" in result.tables else 0.0
    if highest > _HIGHEST_F and not (f > _HIGHEST_F).any():
        at_age = _at_age(result, "f", "f")
        z = at_age + _at_age(result, "biology", "natural_mortality")
        biomass = _at_age(result, "n", "n") * _at_age(result, "biology", "catch_weights")
        yields = catch_at_age(biomass, at_age, z)
        share = yields.where(at_age > _HIGHEST_F).sum(axis=1) / yields.sum(axis=1)
        name, f = "F at ages that give most of the catch", at_age.max(axis=1).where(share > 0.5)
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


def _hidden_spawners(result: Result, remarks: Remarks) -> None:
    """With low F at old ages, a fit can keep any number of fish that are never caught."""
    f = _at_age(result, "f", "f").tail(2 * _RECENT_YEARS).mean()
    peak = int(f.index[f.to_numpy().argmax()])
    spared = f.index[(f.index > peak) & (f.to_numpy() < f.max() / 3)]
    if spared.empty:
        return
    spawners = (
        _at_age(result, "n", "n")
        * _at_age(result, "biology", "stock_weights")
        * _at_age(result, "biology", "maturity")
    ).tail(_RECENT_YEARS)
    rows = result.tables["residuals"]
    at_age = [
        key
        for key in rows["table"].unique()
        if key.startswith(table_key(Role.SURVEY)) and not is_by_period(result, key)
    ]
    surveyed = rows.loc[rows["table"].isin(at_age), "age"].dropna()
    unseen = spared[spared > max(surveyed, default=-1)]

    def share(ages: "pd.Index[int]") -> float:
        known = np.nan_to_num(spawners.to_numpy())
        part, whole = known[:, np.isin(spawners.columns, ages)].sum(axis=1), known.sum(axis=1)
        return float(np.mean(part[whole > 0] / whole[whole > 0])) if whole.any() else 0.0

    def told(ages: "pd.Index[int]") -> str:
        plus = "+" * bool(result.settings.get("plus_group") and ages[-1] == f.index[-1])
        return (
            f"{share(ages):.0%} of it in {spans(spawners.index.tolist())} is fish aged "
            f"{spans(ages.tolist())}{plus}, whose F falls to {f[ages].min() / f.max():.0%} of "
            f"that at age {peak}"
        )

    if share(unseen) > 0.2:
        remedy = (
            f"the same F from age {spared[0] - 1} (f_flat_from)"
            if "f_flat_from" in result.settings
            else "a lower oldest age (last_age), or the same F at the older ages"
        )
        remarks.warn(
            f"The recent SSB may be far too high, since the data hardly see its old fish. "
            f"{told(unseen)}. No survey at age covers them, so the fit is free to keep fish that "
            f"are never caught. Compare a run with {remedy}."
        )
    elif share(spared) > 0.5:
        remarks.note(f"The recent SSB depends on the fall of F with age: {told(spared)}.")


def _early_years(summary: pd.DataFrame, remarks: Remarks) -> None:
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
            remarks.warn(
                f"{name} in the early years, {_years(high)}, is implausible: it starts at "
                f"{size.iloc[0]:,.0f} t, and then falls by {lost:,.0f} t while only "
                f"{caught:,.0f} t is caught. The data hardly hold those years. {advice}"
            )
            return
    if years := _years((error > max(0.5, 2 * error.median())).cummin()):
        say = remarks.warn if summary["biomass_se_log"].iloc[0] > 1 else remarks.note
        say(
            f"{name} in the early years, {years}, is poorly determined: the standard error of its "
            f"log is {error.iloc[0]:.2f} at the start, against {error.median():.2f} in a typical "
            f"year. {advice}"
        )
