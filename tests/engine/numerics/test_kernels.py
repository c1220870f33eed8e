from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from halibut_engine.numerics import banded
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.optimiser import minimise
from halibut_engine.numerics.term_kernels import censored_loss
from halibut_engine.numerics.terms import ABSENT, Curve, Piece, Pool, Term, value_of
from halibut_engine.numerics.variables import Parameter, Variables

seeds = st.integers(0, 10**6)
NO_BLOCKS = np.zeros((1, 1), dtype=np.int64)


@given(seeds, st.integers(1, 25), st.integers(0, 6), st.integers(0, 3))
def test_banded_algebra_agrees_with_dense(seed, size, band, border):
    random = np.random.default_rng(seed)
    first = np.maximum(0, np.arange(size) - random.integers(0, band + 1, size))
    first[size - min(border, size) :] = 0
    inside = (np.arange(size) >= first[:, None]) & np.tri(size, dtype=bool)
    lower = random.normal(size=(size, size)) * inside
    matrix = lower + lower.T + 3 * size * np.eye(size) + 10 * np.eye(size)
    envelope = banded.make_envelope(first)
    factor, inverse = np.empty(envelope.size), np.empty(envelope.size)
    half = banded.factorise(envelope, matrix[inside], factor)
    banded.invert(envelope, factor, inverse)
    columns = random.normal(size=(size, 3))
    assert 2 * half == pytest.approx(np.linalg.slogdet(matrix)[1])
    assert inverse == pytest.approx(np.linalg.inv(matrix)[inside])
    assert banded.solve_many(envelope, factor, columns) == pytest.approx(
        np.linalg.solve(matrix, columns)
    )
    assert matrix @ banded.solve(envelope, factor, columns[:, 0].copy()) == pytest.approx(
        columns[:, 0]
    )


def test_an_indefinite_matrix_is_reported():
    envelope = banded.make_envelope(np.array([0, 0]))
    assert np.isnan(banded.factorise(envelope, np.array([1.0, 2.0, 1.0]), np.empty(3)))


@pytest.mark.parametrize("z", [-1e4, -200, -38, -8.01, -7.99, -2, 0, 3, 9])
def test_censored_loss_is_right_far_into_the_tail(z):
    assert censored_loss(float(z))[0] == pytest.approx(-special.log_ndtr(z), rel=1e-12, abs=1e-15)
    step = 1e-4 * max(1, abs(z) / 10)
    slopes = (np.array(censored_loss(z + step)) - censored_loss(z - step)) / (2 * step)
    assert censored_loss(float(z))[1:] == pytest.approx(slopes[:3], rel=1e-5, abs=1e-8)


def random_model(seed):
    """Every feature of the form at once: shared variables, coefficients, effects, censoring."""
    random, variables = np.random.default_rng(seed), Variables()
    states = variables.add_random(np.zeros(6))
    effects = variables.add_random(np.zeros(2))
    free = [variables.add_parameter(Parameter(str(i), "", random.normal() / 4)) for i in range(4)]
    product = variables.add_derived(lambda a, b: 0.5 + a * b, free[0], free[1])
    rows = 9

    def pool():
        pieces = [
            Piece(
                random.choice([*states, free[2], ABSENT], (rows, 3)),
                curve,
                random.uniform(0, 0.6, (rows, 3)),
            )
            for curve in Curve
        ]
        offset = np.where(random.random((rows, 3)) < 0.3, -np.inf, random.normal(size=(rows, 3)))
        return Pool(
            pieces, offset, random.normal(size=rows) / 2, random.choice([product, ABSENT], rows)
        )

    prior_sd = variables.add_parameter(Parameter("prior", "", -1.2, fixed=True))
    terms = [
        Term(
            random.normal(size=rows),
            [pool(), pool()],
            free[3],
            random.choice([*effects, ABSENT], rows),
            random.random(rows) < 0.4,
        ),
        Term(np.zeros(8), [value_of(np.arange(8))], prior_sd),
    ]
    return variables, terms


def plain_joint(terms, x):
    x, total = np.append(x, 0.0), 0.0
    for term in terms:
        residual = term.offset.copy()
        for pool in term.pools:
            cells = np.asarray(pool.offset, dtype=float)
            for piece in pool.pieces:
                value, k = x[piece.variable], piece.constant
                z = np.exp(value) + k
                curves = [
                    k * value,
                    k * np.exp(value),
                    np.log(np.exp(value) / z * (1 - np.exp(-z))),
                    special.log_expit(k * value),
                ]
                cells = cells + np.where(piece.variable == ABSENT, 0, curves[piece.curve])
            pooled = np.nan_to_num(special.logsumexp(cells, axis=1), neginf=0)
            residual += (
                pool.scale
                * np.where(np.equal(pool.coefficient, ABSENT), 1, x[pool.coefficient])
                * pooled
            )
        error = stats.norm(0, np.exp(x[term.log_sd] + x[term.sd_effect]))
        total -= np.where(term.censored, error.logcdf(residual), error.logpdf(residual)).sum()
    return total


@given(seeds)
def test_the_gradient_of_any_terms_is_exact(seed):
    variables, terms = random_model(seed)
    laplace = Laplace(variables, terms, NO_BLOCKS)
    theta = variables.start()[laplace.free]
    _, gradient = laplace.evaluate(theta)
    laplace.accept()
    numerical = [
        (laplace.evaluate(theta + step)[0] - laplace.evaluate(theta - step)[0]) / 2e-4
        for step in 1e-4 * np.eye(len(theta))
    ]
    assert gradient == pytest.approx(numerical, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_laplace_value_agrees_with_a_plain_dense_version(seed):
    variables, terms = random_model(seed)
    laplace, start = Laplace(variables, terms, NO_BLOCKS), variables.start()
    nll, _ = laplace.evaluate(start[laplace.free])

    def joint(u):
        return plain_joint(terms, np.r_[u, start[8:]])

    mode, steps = optimize.minimize(joint, np.zeros(8)).x, 1e-3 * np.eye(8)
    hessian = [
        [
            joint(mode + a + b) - joint(mode + a - b) - joint(mode - a + b) + joint(mode - a - b)
            for a in steps
        ]
        for b in steps
    ]
    expected = joint(mode) + np.linalg.slogdet(np.array(hessian) / 4e-6 / (2 * np.pi))[1] / 2
    assert nll == pytest.approx(expected, abs=1e-4)


def test_a_linear_mixed_model_has_its_textbook_estimates():
    random, variables = np.random.default_rng(3), Variables()
    data = 5 + 2 * random.normal(size=(12, 1)) + random.normal(size=(12, 4))
    groups = variables.add_random(np.zeros(12))
    mean, between, within = (variables.add_parameter(Parameter(name, "", 0.0)) for name in "abc")
    prior = Term(np.zeros(12), [value_of(groups), value_of(mean, -1)], between)
    seen = replace(
        prior, offset=data.ravel(), pools=[value_of(groups.repeat(4), -1)], log_sd=within
    )
    found = minimise(
        Laplace(variables, [prior, seen], NO_BLOCKS), np.zeros(3), (np.full(3, -9), np.full(3, 9))
    )
    residual = data.var(axis=1, ddof=1).mean()
    expected = [
        data.mean(),
        np.log(data.mean(axis=1).var() - residual / 4) / 2,
        np.log(residual) / 2,
    ]
    assert found.theta == pytest.approx(expected, abs=1e-5)
