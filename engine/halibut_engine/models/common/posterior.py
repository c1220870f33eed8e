"""The tables and verdict of a sampled posterior, for any model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.basics.wording import counted
from halibut_engine.numerics.convergence import effective_size, effective_tail_size, r_hat
from halibut_engine.numerics.nuts import Chains
from halibut_engine.result import Result

LARGEST_R_HAT, FEWEST_EFFECTIVE = 1.01, 400
_DRAWS_KEPT = 1000
_CHECKS = {
    "r_hat": r_hat,
    "effective_draws": effective_size,
    "effective_tail_draws": effective_tail_size,
}


@dataclass(frozen=True)
class Sampled:
    """Positive quantities, as (chains, draws)."""

    name: str
    label: str
    draws: Floats
    prior: tuple[float, float] | None = None  # median, and SD of the log
    is_main: bool = True


def with_posterior(
    fit: Result, chains: Chains, sampled: list[Sampled], series: Mapping[str, Floats], seed: int
) -> Result:
    """`series` are (chains, draws, years), by the summary's columns.

    Chains that have not mixed give only what is needed to see why.
    """
    checks = pd.DataFrame(
        [
            (one.name, one.label, one.is_main, *(check(one.draws) for check in _CHECKS.values()))
            for one in sampled
        ],
        columns=["parameter", "description", "is_main", *_CHECKS],
    )
    n_chains, n_draws = chains.divergent.shape
    kept = np.arange(0, n_draws, -(-n_chains * n_draws // _DRAWS_KEPT))
    draws = {
        "chain": np.repeat(np.arange(n_chains) + 1, len(kept)),
        "draw": np.tile(kept + 1, n_chains),
    }
    draws |= {one.name: one.draws[:, kept].ravel() for one in sampled}
    worst, scarcest = (
        checks.loc[checks["r_hat"].idxmax()],
        checks.loc[checks["effective_draws"].idxmin()],
    )
    divergent, in_tails = int(chains.divergent.sum()), float(checks["effective_tail_draws"].min())
    statistics = {
        "max_r_hat": float(worst["r_hat"]),
        "min_effective_draws": float(scarcest["effective_draws"]),
        "min_effective_tail_draws": in_tails,
        "divergences": divergent,
        "acceptance": chains.acceptance,
        "gradients_per_draw": chains.gradients,
    }
    facts = (
        f"R-hat is at most {worst['r_hat']:.3f} ({worst['description']}), there are at least "
        f"{scarcest['effective_draws']:.0f} effective draws in the bulk and {in_tails:.0f} in "
        "the tails, and "
        f"{counted(divergent, 'divergence')}."
    )
    tables = {**fit.tables, "chains": checks, "draws": pd.DataFrame(draws)}
    fit = replace(fit, statistics={**fit.statistics, **statistics}, seed=seed)
    if not (
        worst["r_hat"] < LARGEST_R_HAT
        and min(scarcest["effective_draws"], in_tails) >= FEWEST_EFFECTIVE
        and not divergent
    ):
        verdict = (
            f"Not converged. The chains have not mixed, so no posterior is given: {facts} "
            f"It takes R-hat under {LARGEST_R_HAT}, {FEWEST_EFFECTIVE} effective draws in both, "
            "and no divergence. Draw more, or give vague parameters priors. The other tables are "
            "those of the best fit."
        )
        return replace(fit, converged=False, verdict=verdict, tables=tables)

    by_year = {"year": fit.tables["summary"]["year"]}
    for name, values in series.items():
        middle, low, high = np.quantile(values, [0.5, 0.025, 0.975], axis=(0, 1))
        by_year |= {name: middle, f"{name}_low": low, f"{name}_high": high}
    rows = [
        (
            one.name,
            one.label,
            *np.quantile(one.draws, [0.5, 0.025, 0.975]),
            *(one.prior or (np.nan, np.nan)),
        )
        for one in sampled
    ]
    columns = ["parameter", "description", "median", "low", "high", "prior_median", "prior_sd"]
    tables |= {
        "posterior_summary": pd.DataFrame(by_year),
        "posterior": pd.DataFrame(rows, columns=columns),
        "f_biomass_correlations": _correlations(by_year["year"].to_numpy(), series),
    }
    return replace(fit, verdict=f"{fit.verdict} The chains have mixed: {facts}", tables=tables)


def _correlations(years: Ints, series: Mapping[str, Floats]) -> pd.DataFrame:
    """Of mean F in each year with exploitable biomass in each. Blank where one does not vary."""
    f, biomass = (series[name].reshape(-1, len(years)) for name in ("fbar", "exploitable_biomass"))
    with np.errstate(divide="ignore", invalid="ignore"):
        matrix = np.corrcoef(f, biomass, rowvar=False)[: len(years), len(years) :]
    return pd.DataFrame(
        {
            "f_year": years.repeat(len(years)),
            "biomass_year": np.tile(years, len(years)),
            "correlation": matrix.ravel(),
        }
    )
