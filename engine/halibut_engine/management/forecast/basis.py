"""What a forecast takes from a fit: its last stock, its recent fishing and biology, and draws."""

from dataclasses import dataclass, fields, replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, spans
from halibut_engine.management.forecast.settings import ForecastSettings
from halibut_engine.models.base import Values
from halibut_engine.models.common.at_age.settings import ages_of, years_of
from halibut_engine.numerics.random_streams import generator
from halibut_engine.population.reference_points import AgeRanges, Schedule
from halibut_engine.result import Remarks, Result
from halibut_engine.settings.kinds import AgeGroups

_FISHED = 1e-6  # a selectivity below this adds nothing to the catch


@dataclass(frozen=True)
class Basis:
    """The first axis of the draws is the iteration, and its first row is the fit itself."""

    year: int  # the first intermediate year
    catches: tuple[float | None, ...]  # of each intermediate year; None where F gives it
    ages: range
    ranges: AgeRanges
    accumulates: bool
    usual: Schedule  # its selectivity averages 1 at the ages of mean F
    intermediate: Schedule
    level: float  # status-quo F over the selectivity
    numbers: Floats  # (iterations, ages), at the start of `year`
    selectivity: Floats  # likewise; it carries the uncertainty of the last F
    recruits: Floats  # (years, iterations), from the year after
    mean_recruits: float
    process_sd: Floats  # (ages,)
    uncertainty: str  # where it comes from; empty if the fit has none

    @property
    def advice_year(self) -> int:
        """The first in which the options apply."""
        return self.year + len(self.catches)


def has_uncertainty(fit: Result) -> bool:
    return "terminal_draws" in fit.tables or fit.terminal_covariance is not None


def _matrix(fit: Result, table: str, column: str) -> Floats:
    return fit.tables[table].pivot(index="year", columns="age", values=column).to_numpy(float)


def survivors(numbers: Floats, z: Floats, recruits: Floats, accumulates: bool) -> Floats:
    alive = numbers * np.exp(-z)
    aged = np.column_stack([recruits, alive[:, :-1]])
    aged[:, -1] += accumulates * alive[:, -1]
    return aged


def with_process_error(numbers: Floats, sd: Floats, seed: int, year: int) -> Floats:
    if sd.any():
        errors = generator(seed, year, "survival").standard_normal(numbers[1:].shape)
        numbers[1:] *= np.exp(sd * errors)
    return numbers


def basis(
    fit: Result,
    values: Values,
    fished: range,
    catches: dict[int, float | None],
    settings: ForecastSettings,
    remarks: Remarks,
) -> Basis:
    years, ages = years_of(values), ages_of(values)
    ranges = AgeRanges(
        values["plus_group"],
        np.array([values["exploitable_ages"].holds(age) for age in ages]),
        np.array([values["fbar_ages"].holds(age) for age in ages]),
        values["fbar_weighting"] == "numbers",
    )
    n, f = _matrix(fit, "n", "n"), _matrix(fit, "f", "f")
    recent = f[: len(fished)][-settings.status_quo_years :]
    levels = recent[:, ranges.fbar].mean(axis=1)
    if not levels.any():
        raise InputError(
            f"F is zero in {spans(fished[-len(recent) :])}, so there is no selectivity to forecast "
            "with. Average F over more years (status_quo_years)."
        )
    biology = {one.name: _matrix(fit, "biology", one.name) for one in fields(Schedule)[1:]}
    selectivity = recent.mean(axis=0) / levels.mean()
    usual = _averaged(biology, selectivity, fished, ages, settings, remarks)
    last = Schedule(selectivity, **{name: array[-1] for name, array in biology.items()})

    drawn, uncertainty = _terminal_draws(fit, np.r_[n[-1], f[-1]], settings)
    numbers, last_f = np.hsplit(drawn, 2)
    logs = np.log(n[np.array(settings.recruitment_years.within(years)) - years[0], 0])
    mean = float(np.exp(logs.mean()) if settings.recruits is None else settings.recruits)

    def recruits(year: int) -> Floats:
        errors = generator(settings.seed, year, "recruits").standard_normal(settings.iterations)
        return mean * np.exp(np.r_[0, errors] * logs.std(ddof=min(1, len(logs) - 1)))

    for at in range(years[-1] + 1 - (settings.mean_recruitment_from or years[-1] + 1)):
        numbers[:, at] = recruits(years[-1] - at) * n[-1, at] / n[-1 - at, 0]
    accumulates, process_sd = (
        ranges.plus and values.get("plus_accumulates", True),
        _process_sd(fit, ages),
    )
    year = min(catches)
    if year > years[-1]:
        numbers = survivors(numbers, last_f + last.natural_mortality, recruits(year), accumulates)
        numbers = with_process_error(numbers, process_sd, settings.seed, year)
    return Basis(
        year,
        tuple(catches.values()),
        ages,
        ranges,
        accumulates,
        usual,
        usual if year > years[-1] else replace(last, catch_weights=usual.catch_weights),
        float(levels[-1] if settings.rescaled else levels.mean()),
        numbers,
        selectivity * np.divide(last_f, f[-1], out=np.ones(last_f.shape), where=f[-1] > 0),
        np.array([recruits(year + ahead) for ahead in range(1, len(catches) + settings.years + 1)]),
        mean,
        process_sd,
        uncertainty,
    )


def _averaged(
    biology: dict[str, Floats],
    selectivity: Floats,
    fished: range,
    ages: range,
    settings: ForecastSettings,
    remarks: Remarks,
) -> Schedule:
    """A weight of zero means that no fish was weighed, so it stays out of the mean."""
    years = fished[-settings.biology_years :]
    recent = {name: array[: len(fished)][-len(years) :] for name, array in biology.items()}
    means = {name: array.mean(axis=0) for name, array in recent.items()}
    is_fished = selectivity > _FISHED
    for name, label, matters in (
        ("catch_weights", "Catch weights are zero at fished ages", is_fished),
        (
            "stock_weights",
            "Stock weights are zero at fished or mature ages",
            is_fished | (means["maturity"] > 0),
        ),
    ):
        weighed = (recent[name] > 0).sum(axis=0)
        means[name] = recent[name].sum(axis=0) / weighed.clip(1)
        if len(cells := np.argwhere((recent[name] == 0) & matters)):
            never = spans(np.array(ages)[matters & (weighed == 0)].tolist())
            places = listed(f"{years[y]} age {ages[a]}" for y, a in cells)
            remarks.warn(
                f"{label}: {places}. The means leave them out."
                + (never and f" At age {never} none is left, so those fish weigh nothing.")
            )
    return Schedule(selectivity, **means)


def _terminal_draws(fit: Result, best: Floats, settings: ForecastSettings) -> tuple[Floats, str]:
    """The last year's N and F."""
    count, covariance = settings.iterations, fit.terminal_covariance
    if "terminal_draws" in fit.tables:
        draws = fit.tables["terminal_draws"].to_numpy(float)
        source = "posterior" if "posterior" in fit.tables else "bootstrap"
        return np.vstack([best, draws[np.arange(count) * len(draws) // count]]), source
    if covariance is None or not np.isfinite(covariance).all():
        return np.tile(best, (count + 1, 1)), ""
    variances, axes = np.linalg.eigh(covariance)
    root = axes * np.sqrt(variances.clip(0)) @ axes.T  # symmetric, so the axes' signs do not matter
    errors = generator(settings.seed, 0, "terminal").standard_normal((count, len(best))) @ root
    source = "survivors' standard errors" if "survivors" in fit.tables else "covariance"
    return np.vstack([best, best * np.exp(errors)]), source


def _process_sd(fit: Result, ages: range) -> Floats:
    """Of a state-space model's survival to each age; zero for other models."""
    table = fit.tables["parameters"]
    estimates = dict(zip(table["parameter"], table["estimate"], strict=True))
    sd = np.full(len(ages), estimates.get("sd_process", 0.0))
    for name, value in estimates.items():
        if name.startswith("phi_process"):
            sd /= np.sqrt(1 - value**2)
        elif name.startswith("sd_n:"):
            for span in AgeGroups().read(name.removeprefix("sd_n:")):
                sd[[span.holds(age) for age in ages]] = value
    sd[0] = 0.0
    return sd
