"""Each density against SciPy's, its draws against its moments, and a fit with it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from support import gradients

from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.numerics.densities.beta import Beta
from halibut_engine.numerics.densities.correlated import ar1_field, correlated_normal, markov_normal
from halibut_engine.numerics.densities.mixture import NormalAndT
from halibut_engine.numerics.densities.negative_binomial import NegativeBinomial
from halibut_engine.numerics.densities.normal import AT_LEAST, AT_MOST, Normal
from halibut_engine.numerics.estimation import Estimate, search
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.parameters import Parameter
from halibut_engine.numerics.variables import Point, Variables


def evaluated(density, *arguments):
    variables = Variables()
    rows = density(*map(variables.data, arguments))
    return Point(variables, variables.start())(rows.nll)


def joint(values, covariance, seen):
    return -sum(
        stats.multivariate_normal(cov=covariance[np.ix_(own, own)]).logpdf(row[own])
        for row, own in zip(values, seen, strict=True)
        if own.any()
    )


@given(st.integers(0, 10**6), st.integers(2, 6))
def test_correlated_values_with_missing_cells_have_the_density_of_the_others(seed, width):
    random = np.random.default_rng(seed)
    values, seen = random.normal(size=(5, width)), random.random((5, width)) < 0.7
    log_sd, neighbours = random.normal(size=width) / 2, random.uniform(0.05, 0.95, width - 1)
    scale = np.exp(np.add.outer(log_sd, log_sd))
    distance = np.r_[0, np.cumsum(np.log(neighbours))]
    chain = np.exp(-np.abs(np.subtract.outer(distance, distance)))
    rows = evaluated(lambda *own: markov_normal(*own, seen), values, log_sd, neighbours)
    assert rows[seen].sum() == pytest.approx(joint(values, scale * chain, seen))
    anyhow = np.corrcoef(random.normal(size=(width, width + 4)))
    rows = evaluated(lambda *own: correlated_normal(*own, seen), values, log_sd, anyhow)
    assert rows[seen].sum() == pytest.approx(joint(values, scale * anyhow, seen))


def test_an_ar1_field_has_the_product_of_two_correlations():
    field = np.random.default_rng(1).normal(size=(4, 3))
    by_year, by_age = (
        phi ** np.abs(np.subtract.outer(range(n), range(n))) / (1 - phi**2)
        for phi, n in ((0.8, 4), (0.4, 3))
    )
    expected = stats.multivariate_normal(cov=0.09 * np.kron(by_year, by_age)).logpdf(field.ravel())
    assert evaluated(ar1_field, field, np.log(0.3), 0.8, 0.4).sum() == pytest.approx(-expected)


def test_a_censored_rows_error_is_its_mean_beyond_the_bound():
    variables = Variables()
    rows = Normal(variables.data([1.0, 1.0]), 0, np.log(2), np.array([AT_MOST, AT_LEAST]))
    expected = [stats.truncnorm(-np.inf, 0.5).mean(), stats.truncnorm(0.5, np.inf).mean()]
    assert rows.standardised(Point(variables, variables.start())) == pytest.approx(expected)


def mixture(values, mean, log_sd):
    return NormalAndT(Normal(values, mean, log_sd), 0.2)


def plain_mixture(values, mean, log_sd):
    bell, t = stats.norm(mean, np.exp(log_sd)), stats.t(3, mean, np.exp(log_sd))
    return np.log(0.8 * bell.pdf(values) + 0.2 * t.pdf(values))


def plain_beta(values, logit, log_precision):
    return stats.beta(*np.exp(log_precision) * special.expit([logit, -logit])).logpdf(values)


def plain_counts(values, log_mean, logit):
    p = special.expit(logit)
    return stats.nbinom(np.exp(log_mean) * p / (1 - p), p).logpmf(values)


@pytest.mark.parametrize(
    ("density", "plain", "truth"),
    [
        (mixture, plain_mixture, (1.0, -1.0)),
        (Beta, plain_beta, (-0.7, 3.0)),
        (NegativeBinomial, plain_counts, (2.5, -0.5)),
    ],
)
def test_a_density_is_scipys_and_recovers_the_truth_from_its_own_draws(density, plain, truth):
    random, source = np.random.default_rng(5), Variables()
    group_means = truth[0] + 0.4 * random.normal(size=(40, 1))
    drawn = density(np.full((40, 25), 0.5), source.data(group_means), source.data(truth[1]))
    values = drawn.draw(Point(source, source.start()), random)
    assert evaluated(density, values, *truth) == pytest.approx(-plain(values, *truth))

    variables = Variables()
    groups = variables.states(np.zeros((40, 1)))
    links = [variables.parameter(Parameter(name, "", 0.0, -9, 9)) for name in "abc"]
    nll = density(values, groups, links[1]).nll.sum() + Normal(groups, *links[::2]).nll.sum()
    exact, numerical = gradients(Laplace(variables, nll), np.array([*truth, -0.5]))
    assert exact == pytest.approx(numerical, rel=1e-4, abs=1e-4)
    laplace = Laplace(variables, nll)
    found = Estimate(laplace, search(laplace, 100, UNWATCHED), UNWATCHED)
    assert found.verdict.converged
    away = (found.optimum.theta - [*truth, np.log(0.4)]) / found.errors(np.stack(links))
    assert np.abs(away).max() < 3
