"""Rank-normalised split R-hat and effective sample size, after Vehtari et al. (2021)."""

import numpy as np
from scipy.special import ndtri

from halibut_engine.basics.arrays import Floats


def _halves(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _split_scores(draws: Floats) -> Floats:
    halves = _halves(draws)
    _, place, ties = np.unique(halves.ravel(), return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    return ndtri((ranks - 0.375) / (halves.size + 0.25))[place].reshape(halves.shape)


def _variances(scores: Floats) -> tuple[float, float]:
    """Within the chains, and overall."""
    within, length = float(scores.var(axis=1, ddof=1).mean()), scores.shape[1]
    return within, within * (length - 1) / length + float(scores.mean(axis=1).var(ddof=1))


def r_hat(draws: Floats) -> float:
    """Of (chains, draws): the worse of that for location and that for spread."""
    pairs = [_variances(_split_scores(one)) for one in (draws, np.abs(draws - np.median(draws)))]
    return max(
        float(np.sqrt(overall / within)) if within > 0 else np.inf for within, overall in pairs
    )


def effective_size(draws: Floats) -> float:
    """For the bulk, which sets the median."""
    return _effective(_split_scores(draws))


def effective_tail_size(draws: Floats) -> float:
    """The lesser of those for the 5% and 95% points, which set an interval."""
    halves = _halves(draws)
    return min(_effective(1.0 * (halves <= point)) for point in np.quantile(halves, [0.05, 0.95]))


def _effective(scores: Floats) -> float:
    """Autocorrelations are summed by Geyer's initial monotone sequence."""
    (within, overall), length = _variances(scores), scores.shape[1]
    if not within > 0:
        return 0.0
    spectrum = np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft((np.abs(spectrum) ** 2).mean(axis=0))[: length // 2 * 2] / length
    correlation = 1 - (within - covariance) / overall
    correlation[0] = 1.0
    pairs = np.minimum.accumulate(correlation[::2] + correlation[1::2]).clip(0)
    return float(scores.size / max(2 * pairs.sum() - 1, 1 / np.log10(scores.size)))
