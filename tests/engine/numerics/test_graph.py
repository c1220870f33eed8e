"""Expressions against plain NumPy, and their derivatives against differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats
from support import gradients

from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.numerics.densities.normal import Normal
from halibut_engine.numerics.estimation import Estimate, search
from halibut_engine.numerics.functions import mean_decay
from halibut_engine.numerics.graph.kernels import censored_loss, curve
from halibut_engine.numerics.graph.tape import Operation
from halibut_engine.numerics.laplace import Laplace
from halibut_engine.numerics.parameters import Parameter
from halibut_engine.numerics.variables import Point, Variables

seeds = st.integers(0, 10**6)
CURVES = {
    Operation.EXP: np.exp,
    Operation.LOG: np.log,
    Operation.POWER: lambda a: a**-1.5,
    Operation.EXPIT: special.expit,
    Operation.SOFTPLUS: lambda a: np.logaddexp(0, a),
    Operation.RAMP: lambda a: max(a, 0),
    Operation.MEAN_DECAY: lambda a: special.exprel(-a),
    Operation.LOG_GAMMA: special.gammaln,
}
STEPS = [
    lambda a, b, k: a + k * b,
    lambda a, b, k: a - b[::-1],
    lambda a, b, k: a * b[:, :1],
    lambda a, b, k: a / (2 + b**2),
    lambda a, b, k: np.log(1 + np.exp(a) @ np.abs(k.T @ k)),
    lambda a, b, k: np.logaddexp(a, b.sum(axis=0)) / 3,
    lambda a, b, k: np.where(k > 0, np.tanh(a), b),
    lambda a, b, k: np.hstack([a[:, 1:], k[:, :1]]),
    lambda a, b, k: mean_decay(np.exp(a) + np.abs(k)),
    lambda a, b, k: special.gammaln(1 + np.exp(a / 2)) - special.log_expit(b),
    lambda a, b, k: np.sqrt(1 + a * a) ** special.expit(b),
    lambda a, b, k: np.maximum(a, b - 50) + np.minimum(b, 50),
    lambda a, b, k: (a @ b[0])[:, None] * k,
]


@pytest.mark.parametrize("z", [-1e4, -200, -38, -8.01, -7.99, -2, 0, 3, 9])
def test_censored_loss_is_right_far_into_the_tail(z):
    assert censored_loss(float(z))[0] == pytest.approx(-special.log_ndtr(z), rel=1e-12, abs=1e-15)
    step = 1e-4 * max(1, abs(z) / 10)
    slopes = (np.array(censored_loss(z + step)) - censored_loss(z - step)) / (2 * step)
    assert censored_loss(float(z))[1:] == pytest.approx(slopes[:3], rel=1e-5, abs=1e-8)


@pytest.mark.parametrize("a", [1e-3, 0.0499, 0.0501, 0.8, 14.9, 15.1, 60.0])
@pytest.mark.parametrize("operation", CURVES)
def test_each_curve_has_its_value_and_three_derivatives(operation, a):
    found, step = curve(int(operation), a, -1.5), 1e-4 * min(a, 1)
    assert found[0] == pytest.approx(CURVES[operation](a), rel=1e-12)
    above, below = (np.array(curve(int(operation), a + d, -1.5)) for d in (step, -step))
    assert found[1:] == pytest.approx((above - below)[:3] / (2 * step), rel=1e-5, abs=1e-7)


def formulas(seed, states, effects, parameters):
    """Means and log SDs made by random steps, of arrays or of expressions alike."""
    random = np.random.default_rng(seed)
    made = [states, states * parameters[0] + effects[:, None], parameters[1:] + 0 * states]
    for _ in range(5):
        a, b = made[-1], made[random.integers(len(made))]
        constants = random.normal(size=(2, 3)) * (random.random((2, 3)) < 0.8)
        made.append(STEPS[random.integers(len(STEPS))](a, b, constants))
    mean, log_sd = np.tanh(made[-1] + made[1]), np.tanh(made[-2]) / 4 + effects[:, None]
    return random.normal(size=(2, 3)), mean, log_sd, random.choice([0, 0, 1, -1], (2, 3))


def random_model(seed):
    random, variables = np.random.default_rng(seed), Variables()
    parameters = np.stack(
        [
            variables.parameter(Parameter(str(i), "", random.normal() / 4, fixed=i == 3))
            for i in range(4)
        ]
    )
    effects, states = variables.effects(np.zeros(2)), variables.states(np.zeros((2, 3)))
    nll = Normal(*formulas(seed, states, effects, parameters)).nll.sum()
    nll += Normal(np.hstack([states.ravel(), effects]), 0, -1.5).nll.sum()
    return Laplace(variables, nll), nll


def plain_joint(seed, x):
    value, mean, log_sd, bound = formulas(seed, x[:6].reshape(2, 3), x[6:8], x[8:])
    error = stats.norm(mean, np.exp(log_sd))
    rows = np.choose(bound + 1, [error.logsf(value), error.logpdf(value), error.logcdf(value)])
    return -rows.sum() - stats.norm(0, np.exp(-1.5)).logpdf(x[:8]).sum()


@given(seeds)
def test_any_expression_has_the_value_that_numpy_gives(seed):
    laplace, nll = random_model(seed)
    x = np.random.default_rng(seed).normal(size=12) / 2
    assert Point(laplace.variables, x)(nll) == pytest.approx(plain_joint(seed, x), rel=1e-10)


@given(seeds)
def test_the_gradient_of_any_likelihood_is_exact(seed):
    laplace, _ = random_model(seed)
    exact, numerical = gradients(laplace, laplace.start[laplace.free])
    assert exact == pytest.approx(numerical, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_laplace_value_agrees_with_a_plain_dense_version(seed):
    laplace, _ = random_model(seed)
    nll, _ = laplace.evaluate(laplace.start[laplace.free])

    def joint(u):
        return plain_joint(seed, np.r_[u, laplace.start[8:]])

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


def test_a_linear_mixed_model_has_its_textbook_estimates_and_errors():
    random, variables = np.random.default_rng(3), Variables()
    data = 5 + 2 * random.normal(size=(12, 1)) + random.normal(size=(12, 4))
    groups = variables.states(np.zeros((12, 1)))
    mean, between, within = (variables.parameter(Parameter(name, "", 0.0, -9, 9)) for name in "abc")
    nll = Normal(groups, mean, between).nll.sum() + Normal(data, groups, within).nll.sum()
    laplace = Laplace(variables, nll)
    found = Estimate(laplace, search(laplace, 100, UNWATCHED), UNWATCHED)
    residual, of_means = data.var(axis=1, ddof=1).mean(), data.mean(axis=1).var()
    expected = [data.mean(), np.log(of_means - residual / 4) / 2, np.log(residual) / 2]
    assert found.optimum.theta == pytest.approx(expected, abs=1e-5)
    # No two groups share the band, so their mean takes the slower way.
    errors = found.errors(np.stack([mean, groups.sum() / 12]))
    assert errors == pytest.approx(np.sqrt([of_means / 12, residual / 48]), rel=1e-3)
    assert np.sqrt(np.diag(found.covariance(groups))) == pytest.approx(found.errors(groups)[:, 0])


def test_a_factor_of_zero_removes_what_cannot_be_worked_out():
    variables = Variables()
    states = variables.states([0.0, 1.0])
    total = (np.log(states) * np.array([0.0, 2.0])).sum()
    assert Point(variables, np.array([0.0, np.e]))(total) == pytest.approx(2.0)


def test_nothing_can_branch_on_an_expression():
    with pytest.raises(TypeError, match="no value yet"):
        bool(Variables().states([0.0]))
