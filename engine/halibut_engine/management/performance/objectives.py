"""NAFO's 18 performance statistics, under their objectives (Regular et al. 2024, Table 6)."""

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import quoted
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.management.performance.statistics import (
    Statistic,
    median,
    ratio,
    risk,
    risky_years,
    variation,
)
from halibut_engine.management.performance.tables import Outcome
from halibut_engine.population.totals import BIOMASSES


def objectives(outcome: Outcome, settings: MseSettings) -> dict[str, list[Statistic]]:
    first, interim, last = settings.base_year, settings.interim_year, settings.last_year
    start, mid = first - outcome.years[0], interim - first
    kind = BIOMASSES[settings.biomass]
    b = outcome.series[kind][start:] / outcome.at_msy[kind]
    ssb, catch = outcome.series["ssb"][start:], outcome.series["catch"][start - 1 :]
    # Fishing at the proxy itself must not count as exceeding it through rounding.
    overfished = outcome.series["fbar"][start:] > outcome.at_msy["fbar"] * (1 + 1e-9)
    near, limit, decline = settings.near_target, settings.limit, settings.decline
    moderate, very_low, most_years = (
        settings.risk_moderate,
        settings.risk_very_low,
        settings.most_risky_years,
    )
    terms = dict.fromkeys([settings.short_term, settings.medium_term, len(b)])
    return {
        "Restore to or keep at BMSY": [
            median(f"B{last}/BMSY", b[-1]),
            risk(f"P(B{last}<BMSY)", b[-1] < 1, settings.risk_target),
            *(
                risk(f"P(B{year}<{near:g}BMSY)", b[year - first] < near, moderate)
                for year in dict.fromkeys([interim, last])
            ),
        ],
        "Moderately low risk of missing targets": [
            median("Blowest/BMSY", b.min(axis=0)),
            risk(f"P(B{interim}<B{first})", b[mid] < b[0], moderate),
        ],
        "Low risk of exceeding FMSY": [
            risky_years(
                f"years P(F>FMSY)>{settings.risk_f:g}", overfished, settings.risk_f, most_years
            ),
            risky_years(
                f"years P(F>FMSY|B<BMSY)>{settings.risk_f:g}",
                overfished & (b < 1),
                settings.risk_f,
                most_years,
            ),
        ],
        "Very low risk of going below the limit": [
            median(f"SSB{last}/SSB{first}", ratio(ssb[-1], ssb[0])),
            median(f"B{last}/B{first}", ratio(b[-1], b[0])),
            risky_years(
                f"years P(B<{limit:g}BMSY)>={very_low:g}",
                b < limit,
                very_low,
                most_years,
                inclusive=True,
            ),
            risk(f"P(Blowest<{limit:g}BMSY)", b.min(axis=0) < limit, very_low),
        ],
        "Maximise yield": [
            median(f"mean catch {first}-{first + n - 1}", catch[1 : n + 1].mean(axis=0))
            for n in terms
        ],
        "Moderately low risk of steep decline": [
            risk(
                f"P(B{interim}<{decline:g}B{first})",
                b[mid] < decline * b[0],
                very_low if np.median(b[0]) < near else moderate,
            )
        ],
        "Keep the catch steady": [
            median(
                f"AAV {first}-{first + n - 1}", variation(catch[: n + 1]), settings.most_variation
            )
            for n in dict.fromkeys([settings.short_term, len(b)])
        ],
    }


def statistic_names(settings: MseSettings) -> list[str]:
    years = range(settings.base_year - 1, settings.last_year + 1)
    at_msy = dict.fromkeys([*BIOMASSES.values(), "fbar", "catch"], 1.0)
    ones = np.ones((len(years), 1))
    outcome = Outcome("", "", years, dict.fromkeys(at_msy, ones), ones < 0, at_msy)
    return [one.statistic for own in objectives(outcome, settings).values() for one in own]


def check_statistics(settings: MseSettings) -> None:
    named = {
        "tune.statistic": settings.tune.statistic if settings.tune else None,
        "grid.risk": settings.grid.risk if settings.grid else None,
    }
    for key, name in named.items():
        if name is not None and name not in (names := statistic_names(settings)):
            raise InputError(
                f"There is no statistic {quoted(name)} ({key}). Choose from: {'; '.join(names)}."
            )
