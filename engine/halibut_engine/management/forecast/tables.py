"""A forecast's result tables, from the paths of its options."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.management.forecast.projection import Paths, fleet_key
from halibut_engine.management.forecast.starting_point import StartingPoint
from halibut_engine.management.forecast.targets import Option, Target
from halibut_engine.management.rules.reference_points import ROLES, Point
from halibut_engine.population.totals import BIOMASSES

_QUANTILES = {"p2_5": 0.025, "p10": 0.1, "median": 0.5, "p90": 0.9, "p97_5": 0.975}
_QUANTITIES = ["recruitment", "biomass", "exploitable_biomass", "ssb", "fbar", "catch"]
_PARTS = ["landings", "discards", "fbar_landings", "fbar_discards"]
_RISKS_OF_BIOMASS = ["risk_biomass", "risk_limit", "risk_trigger"]
_RISKS_OF_FISHING = ["risk_f", "risk_out_of_reach", "risk_most_f", "risk_target_f"]
_OF_FISHING = ["fbar", "catch", *_PARTS, *_RISKS_OF_FISHING]
_ABOVE = 1 + 1e-9  # an F that was solved to be at a limit is not above it


class Tables:
    """Options are added one by one, since their paths are too large to keep."""

    def __init__(self, start: StartingPoint, points: Mapping[str, Point], is_split: bool) -> None:
        self._start, self._points, self._parts = start, points, _PARTS * is_split
        self._biomass = BIOMASSES[start.settings.biomass]
        self._years: list[pd.DataFrame] = []
        self._fans: list[pd.DataFrame] = []
        self._fleets: list[pd.DataFrame] = []

    def add(self, option: Option, paths: Paths) -> None:
        start = self._start
        years = start.year + np.arange(len(paths["catch"]))
        risks = self._crossed(paths) if start.uncertainty else {}
        frame = pd.DataFrame(
            {"option": option.name, "year": years}
            | {name: start.central(paths[name]) for name in (*_QUANTITIES, *self._parts)}
            | {name: own[:, 1:].mean(axis=1) for name, own in risks.items()}
            | {"out_of_reach": np.r_[start.central(paths["short"][:-1]) > 0.5, False]}
        )
        frame.loc[len(frame) - 1, frame.columns.intersection(_OF_FISHING)] = np.nan
        self._years.append(frame)
        self._fans += [
            self._fan(option, name, paths[name]) for name in (*_QUANTITIES, *self._parts[:1])
        ]
        self._fleets += [
            pd.DataFrame(
                {"option": option.name, "year": years[:-1], "fleet": fleet}
                | {
                    one: start.central(paths[fleet_key(fleet, one)][:-1])
                    for one in ("catch", "fbar")
                }
            )
            for fleet in start.years[start.year].fleets
        ]

    def by_year(self) -> pd.DataFrame:
        return pd.concat(self._years, ignore_index=True)

    def projections(self) -> pd.DataFrame:
        return pd.concat(self._fans, ignore_index=True).dropna(subset="median", ignore_index=True)

    def by_fleet(self) -> dict[str, pd.DataFrame]:
        return {"fleet_catch": pd.concat(self._fleets, ignore_index=True)} if self._fleets else {}

    def catch_options(self, last_tac: float | None, last_advice: float | None) -> pd.DataFrame:
        """The first year's fishing, and the biomass that it leaves for the next."""
        by_year, projections, biomass = self.by_year(), self.projections(), self._biomass
        before, during, after = (
            by_year[by_year["year"] == self._start.advice_year + ahead].set_index("option")
            for ahead in (-1, 0, 1)
        )

        def with_ends(name: str, rows: pd.DataFrame) -> dict[str, pd.Series]:
            own = projections[
                (projections["quantity"] == name) & (projections["year"] == rows["year"].iloc[0])
            ]
            own = own.set_index("option").reindex(rows.index)
            return {name: rows[name], f"{name}_low": own["p2_5"], f"{name}_high": own["p97_5"]}

        def change(new: pd.Series, old: pd.Series | float | None) -> pd.Series:
            base = pd.Series(old, new.index, float)
            return 100 * (new / base.where(base > 0) - 1)

        columns = {"year": during["year"], **with_ends("catch", during), "fbar": during["fbar"]}
        columns |= {name: during[name] for name in self._parts}
        columns |= {f"next_{name}": own for name, own in with_ends(biomass, after).items()}
        columns["biomass_change"] = change(after[biomass], during[biomass])
        columns["catch_change"] = change(during["catch"], before["catch"])
        if self._points:
            columns["tac_change"] = change(during[self._start.settings.tac_of], last_tac)
            columns["advice_change"] = change(during["catch"], last_advice)
        risks = dict.fromkeys(_RISKS_OF_BIOMASS, after) | dict.fromkeys(_RISKS_OF_FISHING, during)
        columns |= {name: rows[name] for name, rows in risks.items() if name in rows}
        return pd.DataFrame(columns | {"out_of_reach": during["out_of_reach"]}).reset_index()

    def _crossed(self, paths: Paths) -> dict[str, Flags]:
        start, settings, crossed = self._start, self._start.settings, {}
        biomass, f = paths[self._biomass], paths["fbar"]
        if settings.biomass_limit is not None:
            crossed["risk_biomass"] = biomass < settings.biomass_limit
        if settings.f_limit is not None:
            crossed["risk_f"] = f > settings.f_limit * _ABOVE
        aims = (*start.intermediate, *(one.aim for one in settings.targets))
        takes = any(one.target in (Target.CATCH, Target.LANDINGS) for one in aims)
        if settings.tacs or takes or self._points:
            crossed["risk_out_of_reach"] = paths["short"] > 0
        if self._points:
            limit, trigger, target, most = (
                self._points[k].value for k in ROLES[settings.framework]
            )
            crossed |= {"risk_limit": biomass < limit, "risk_trigger": biomass < trigger}
            crossed |= {"risk_most_f": f > most * _ABOVE, "risk_target_f": f > target * _ABOVE}
            crossed["chance_of_growth"] = biomass > biomass[0]
        return crossed

    def _fan(self, option: Option, name: str, path: Floats) -> pd.DataFrame:
        start, path = self._start, path[:-1] if name in _OF_FISHING else path
        ends = np.quantile(path[:, 1:], list(_QUANTILES.values()), axis=1)
        labels = {
            "option": option.name,
            "quantity": name,
            "year": start.year + np.arange(len(path)),
        }
        return pd.DataFrame(
            labels
            | dict(zip(_QUANTILES, ends if start.uncertainty else ends * np.nan, strict=True))
        )


def history(summary: pd.DataFrame, fished: range) -> pd.DataFrame:
    columns = [name + end for name in _QUANTITIES[:-1] for end in ("", "_low", "_high")]
    past = summary[["year", *columns]].assign(catch=summary["predicted_landings"])
    past.loc[past["year"] > fished[-1], ["fbar", "fbar_low", "fbar_high", "catch"]] = np.nan
    return past


def inputs(start: StartingPoint, is_split: bool) -> pd.DataFrame:
    sexes, year = start.ranges.sexes, start.years[start.advice_year]
    columns = {"sex": np.repeat(["female", "male"], len(start.ages))} if sexes > 1 else {}
    columns |= {"age": np.tile(start.ages, sexes), "n": start.numbers[0]}
    columns |= {"f": start.level * start.usual.selectivity} | vars(start.usual)
    return pd.DataFrame(columns | ({"landed_share": year.landings.share} if is_split else {}))
