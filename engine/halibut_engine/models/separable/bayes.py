"""The Bayes time-series model: its unknowns, their priors, and the search for the mode."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import FitError, InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.models.common.at_age.indices import Indices
from halibut_engine.models.common.at_age.inputs import CatchAtAge, steady_state
from halibut_engine.models.common.at_age.report import StockAtAge
from halibut_engine.models.separable import bayes_kernel
from halibut_engine.models.separable.settings import BayesSettings, Pair


@dataclass(frozen=True)
class Unknown:
    name: str
    label: str
    start: float
    prior: Pair | None  # lognormal or uniform, by its place; none for a step of the random walk


class Bayes:
    def __init__(self, inputs: CatchAtAge, indices: Indices, settings: BayesSettings) -> None:
        self.inputs, self.indices, self.settings = inputs, indices, settings
        self.surveys = list(dict.fromkeys(one.survey.name for one in indices.series))
        self.landed = inputs.landings > 0
        if not self.landed.any():
            raise InputError("This model is scaled by the total catch, and has none in its years.")
        ages, first = np.array(inputs.ages), settings.selection_ages.first
        self.estimated = ages[inputs.among(settings.selection_ages) & (not settings.selection)]
        selection = np.array(
            settings.selection or np.where(ages < first, settings.young_selection, 1)
        )
        self.proportion_ages = settings.proportion_ages.within(inputs.ages)
        self.column = (ages - self.proportion_ages[0]).clip(-1, len(self.proportion_ages) - 1)
        self.proportions = self.shares(inputs.catch * (np.nan if settings.selection else 1))
        if len(self.estimated) and np.isnan(self.proportions).all():
            raise InputError(
                "Selection is estimated from the catch at age, and there is none at ages "
                f"{settings.proportion_ages}. Give the selection (selection)."
            )

        groups = self._unknowns()
        self.unknowns = [one for group in groups for one in group]
        ends = np.cumsum([len(group) for group in groups[:-1]])
        self.n_logs = int(ends[3])
        priors = np.array([one.prior or (1, np.inf) for one in self.unknowns], dtype=float)
        (median, sd), (low, high) = priors[: self.n_logs].T.copy(), priors[self.n_logs :].T.copy()
        rows, survey_of = indices.fitted, [one.survey.name for one in indices.series]
        self.survey_of_series = np.array([self.surveys.index(name) for name in survey_of])
        observation, age = np.nonzero(indices.counts[rows])
        self.data = bayes_kernel.Data(
            ends=ends,
            low=low,
            high=high,
            prior_mean=np.log(median),
            prior_precision=sd**-2,
            natural_mortality=np.array(inputs.biology.natural_mortality, order="C"),
            weights=np.array(inputs.biology.catch_weights, order="C"),
            accumulates=inputs.plus and settings.plus_accumulates,
            selection=selection.astype(float),
            first_estimated=max(0, first - inputs.ages[0]),
            log_landings=np.log(np.where(self.landed, inputs.landings, np.nan)),
            landings_precision=settings.sd_landings**-2.0,
            proportions=self.proportions,
            column=self.column,
            series=indices.of_row[rows],
            survey=self.survey_of_series[indices.of_row[rows]],
            log_index=indices.log_observed[rows],
            observation=observation.copy(),
            cell=indices.year[rows][observation] * len(ages) + age,
            counts=indices.counts[rows][observation, age],
            f_share=indices.f_share[rows][observation, age],
        )

    def shares(self, catch: Floats) -> Floats:
        """Of each year's catch at the proportions' ages. Those that are missing take no part."""
        columns = range(len(self.proportion_ages))
        pooled = np.stack([catch[..., self.column == one].sum(axis=-1) for one in columns], -1)
        total = np.nansum(pooled, axis=-1, keepdims=True)
        return np.ascontiguousarray(pooled / np.where(total > 0, total, np.nan))

    def _unknowns(self) -> list[list[Unknown]]:
        """In the kernel's order."""
        inputs, indices, settings = self.inputs, self.indices, self.settings
        years, ages, (numbers, f) = inputs.years, inputs.ages, steady_state(inputs)
        steady = (
            np.broadcast_to(numbers, inputs.catch.shape),
            np.broadcast_to(f, inputs.catch.shape),
        )
        q = np.exp(indices.means(indices.log_observed - indices.log_fish(*steady)))

        def number(year: int, at: int) -> Unknown:
            name, label = f"n:{year}:{ages[at]}", f"N at age {ages[at]} in {year}"
            median, sd = settings.numbers_prior
            return Unknown(
                name, label, numbers[at], (median * np.exp(-settings.first_year_z * at), sd)
            )

        last = [
            Unknown("drift", "Drift of log F", 0.0, settings.drift_prior),
            Unknown("process_precision", "Process precision", 10.0, settings.process_prior),
            Unknown(
                "proportion_precision", "Proportion precision", 10.0, settings.proportion_prior
            ),
        ]
        return [
            [
                Unknown(
                    f"f:{y}", f"F in {y}", 0.3, settings.first_f_prior if y == years[0] else None
                )
                for y in years
            ],
            [number(year, 0) for year in years],
            [number(years[0], at) for at in range(1, len(ages))],
            [
                Unknown(
                    f"q:{one.survey.name}" + ("" if one.age is None else f":{one.age}"),
                    f"q of {one.label}",
                    start,
                    settings.surveys[one.survey.name].q_prior,
                )
                for one, start in zip(indices.series, q, strict=True)
            ],
            [
                Unknown(
                    f"selection:{age}",
                    f"Selection at age {age}",
                    f[age - ages[0]] / f.max(),
                    settings.selection_prior,
                )
                for age in self.estimated.tolist()
            ],
            [
                Unknown(f"precision:{name}", f"Precision of {name}", 2.0, settings.survey_prior)
                for name in self.surveys
            ],
            last if len(self.estimated) else last[:2],
        ]

    def natural(self, position: Floats) -> Floats:
        logs, logits = np.split(position, [self.n_logs], axis=-1)
        bounded = self.data.low + (self.data.high - self.data.low) * expit(logits)
        return np.concatenate([np.exp(logs), bounded], axis=-1)

    def potential(self, position: Floats) -> tuple[float, Floats]:
        (numbers, f), slope = np.empty((2, *self.inputs.catch.shape)), np.empty(len(position))
        return bayes_kernel.potential(position, self.data, numbers, f, slope), slope

    def population(self, positions: Floats) -> StockAtAge:
        numbers, f = np.empty((2, *positions.shape[:-1], *self.inputs.catch.shape))
        slope = np.empty(positions.shape[-1])
        for at in np.ndindex(positions.shape[:-1]):
            bayes_kernel.potential(positions[at], self.data, numbers[at], f[at], slope)
        return StockAtAge(numbers, f)

    def hessian(self, position: Floats) -> Floats:
        steps = 1e-5 * np.eye(len(position))
        rows = [self.potential(position + h)[1] - self.potential(position - h)[1] for h in steps]
        return (np.array(rows) + np.array(rows).T) / 4e-5

    def mode(self, monitor: Monitor) -> tuple[Floats, int]:
        """On the sampler's scales, and the number of iterations."""
        logs, bounded = np.split(np.array([one.start for one in self.unknowns]), [self.n_logs])
        shares = (bounded - self.data.low) / (self.data.high - self.data.low)
        start = np.r_[np.log(logs), logit(shares.clip(0.01, 0.99))]
        if not np.isfinite(self.potential(start)[0]):
            raise FitError("The model cannot be evaluated at its start values.")
        found = minimize(
            lambda position: np.nan_to_num(self.potential(position)[0], nan=np.inf),
            start,
            jac=lambda position: self.potential(position)[1],
            hess=self.hessian,
            method="trust-exact",
            callback=lambda _: monitor.report(0.5, "Finding the mode"),
            options={"gtol": 1e-5, "maxiter": 500, "max_trust_radius": 5.0},
        )
        return found.x, found.nit
