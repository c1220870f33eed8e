"""Rank-normalised split R-hat and effective sample size, after Vehtari et al. (2021)."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from halibut_engine.basics.arrays import Floats


def _split_scores(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    return ndtri((rankdata(halves).reshape(halves.shape) - 0.375) / (halves.size + 0.25))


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
    """For the bulk, with autocorrelations summed by Geyer's initial monotone sequence."""
    scores = _split_scores(draws)
    (within, overall), length = _variances(scores), scores.shape[1]
    if not within > 0:
        return 0.0
    spectrum = np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, : length // 2 * 2].mean(axis=0) / length
    correlation = 1 - (within - covariance) / overall
    correlation[0] = 1.0
    pairs = np.minimum.accumulate(correlation[::2] + correlation[1::2]).clip(0)
    return float(scores.size / max(2 * pairs.sum() - 1, 1 / np.log10(scores.size)))
