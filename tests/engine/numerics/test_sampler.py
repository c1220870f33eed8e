import numpy as np
import pytest
from scipy import signal, special, stats

from halibut_engine.numerics import nuts
from halibut_engine.numerics.convergence import effective_size, effective_tail_size, r_hat
from halibut_engine.numerics.trajectory import wants_gradient
from halibut_engine.numerics.vectors import add_rows, decay, dot_rows, take_logs


def sample(potential, *arguments, seed):
    def travel(walk):
        value = 0.0
        while wants_gradient(walk, value):
            value, walk.slope[:] = potential(walk.wanted)

    return nuts.sample(travel, *arguments, seed)


def assert_recovered(draws, mean, sd):
    for column, (centre, spread) in enumerate(zip(mean, sd, strict=True)):
        own = draws[..., column]
        assert r_hat(own) < 1.01
        assert own.mean() == pytest.approx(centre, abs=4 * spread / np.sqrt(effective_size(own)))
        assert own.std() == pytest.approx(spread, rel=0.08)


@pytest.mark.usefixtures("one_thread")
def test_a_correlated_normal_from_a_poor_first_guess():
    sd = np.array([0.2, 1, 3.0])
    covariance = np.outer(sd, sd) * (0.9 + 0.1 * np.eye(3))
    precision, mean = np.linalg.inv(covariance), np.array([1.0, -2, 4])

    def potential(x):
        return 0.5 * (x - mean) @ precision @ (x - mean), precision @ (x - mean)

    chains = sample(potential, np.zeros(3), np.eye(3), 4, 1000, seed=1)
    assert_recovered(chains.draws, mean, sd)
    assert np.corrcoef(chains.draws.reshape(-1, 3).T)[0, 2] == pytest.approx(0.9, abs=0.02)
    assert not chains.divergent.any()


@pytest.mark.usefixtures("one_thread")
def test_skewed_log_gamma_variables():
    shape = np.array([0.8, 3.0])
    chains = sample(
        lambda x: ((np.exp(x) - shape * x).sum(), np.exp(x) - shape),
        np.zeros(2),
        np.eye(2),
        4,
        1500,
        seed=2,
    )
    assert_recovered(chains.draws, special.digamma(shape), np.sqrt(special.polygamma(1, shape)))
    assert stats.kstest(np.exp(chains.draws[:, ::8, 0]).ravel(), stats.gamma(0.8).cdf).pvalue > 0.01


@pytest.mark.usefixtures("one_thread")
def test_split_steps_keep_the_density_where_it_stiffens(monkeypatch):
    """Two half-normals, one 20 times as steep, with steps made far too long for it."""
    monkeypatch.setattr("halibut_engine.numerics.nuts._ACCEPTANCE", 0.6)

    def potential(x):
        precision = np.where(x < 0, 400.0, 1.0)
        return 0.5 * (precision * x) @ x, precision * x

    draws = sample(potential, np.ones(1), np.eye(1), 4, 3000, seed=4).draws[..., 0]
    assert (draws < 0).mean() == pytest.approx(1 / 21, abs=0.012)
    assert draws.mean() == pytest.approx(0.95 * np.sqrt(2 / np.pi), abs=0.05)


def test_a_wall_is_reported_as_divergences_and_threads_change_nothing(monkeypatch):
    def walled(x):
        return (0.5 * x @ x if x[0] > -0.5 else np.inf), x

    chains = sample(walled, np.zeros(1), np.eye(1), 2, 200, seed=3)
    monkeypatch.setenv("HALIBUT_THREADS", "1")
    assert chains.divergent.any()
    assert np.array_equal(
        sample(walled, np.zeros(1), np.eye(1), 2, 200, seed=3).draws, chains.draws
    )


def test_r_hat_and_effective_size_on_known_chains():
    noise = np.random.default_rng(0).normal(size=(4, 5000))
    assert effective_size(noise) == pytest.approx(20_000, rel=0.1)
    assert effective_size(signal.lfilter([1], [1, -0.9], noise)) == pytest.approx(
        20_000 / 19, rel=0.2
    )
    assert r_hat(noise) < 1.002
    assert r_hat(noise + np.array([[0], [0], [0], [0.6]])) > 1.02
    assert r_hat(noise * np.array([[1], [1], [1], [2]])) > 1.02


def test_chains_that_linger_in_a_tail_have_few_effective_draws_there():
    random = np.random.default_rng(0)
    noise = random.normal(size=(4, 5000))
    lingering = noise * np.exp(random.normal(size=(4, 50))).repeat(100, axis=1)
    assert effective_tail_size(noise) == pytest.approx(20_000, rel=0.1)
    assert effective_size(lingering) > 15_000 and effective_tail_size(lingering) < 3000


def test_the_quick_exp_and_log_agree_with_numpys():
    x = np.r_[np.linspace(-700, 700, 4001), np.geomspace(1e-20, 1, 99), np.nan]
    values = x.copy()
    decay(values)
    np.testing.assert_allclose(values, np.exp(-x), 5e-16)
    logs, broken = values.copy(), np.array([0, -1, np.inf, np.nan])
    take_logs(logs), take_logs(broken)
    np.testing.assert_allclose(logs, np.log(values), 5e-16)
    assert np.isnan(broken).all()


@pytest.mark.parametrize("count", range(1, 6))
def test_products_with_chosen_rows(count):
    random = np.random.default_rng(count)
    matrix, rows = random.normal(size=(7, 21)), random.integers(7, size=count)
    vector, products, total = random.normal(size=19), np.empty(count), np.ones(19)
    dot_rows(matrix, rows, vector, products)
    add_rows(matrix, rows, products, total)
    assert products == pytest.approx(matrix[rows, :19] @ vector)
    assert total == pytest.approx(1 + products @ matrix[rows, :19])
