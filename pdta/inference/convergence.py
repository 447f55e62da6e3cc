"""Rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021) of an array of (chain, draw).

They are the numbers that ArviZ gives, which takes longer to import than a posterior takes to sample.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from pdta.arrays import Array

FEWEST_DRAWS = 4


def r_hat(chains: Array) -> float:
    """The worse of that of the draws, and that of their distances from the median."""
    if chains.shape[1] < FEWEST_DRAWS:
        return np.nan
    halves = _halves(chains)
    return max(_scale_reduction(_normal_scores(one)) for one in (halves, np.abs(halves - np.median(halves))))


def bulk_ess(chains: Array) -> float:
    """Autocorrelations are summed in pairs, for as long as those stay positive, and never rising (Geyer 1992)."""
    if chains.shape[1] < FEWEST_DRAWS:
        return np.nan
    scores = _normal_scores(_halves(chains))
    if np.ptp(scores) == 0:
        return float(scores.size)
    correlation = _autocorrelation(scores)
    count = max((len(correlation) - 1) // 2, 1)
    pairs = correlation[: 2 * count].reshape(count, 2).sum(axis=1)
    end = min(np.flatnonzero(pairs <= 0), default=count - 1)
    last = correlation[2 * end] if pairs[end] >= 0 else max(correlation[2 * end], 0)
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() + last - 1
    return float(scores.size / max(time, 1 / np.log10(scores.size)))


def _halves(chains: Array) -> Array:
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


def _normal_scores(draws: Array) -> Array:
    """By rank among all chains. Ties, which every rejected step makes, share their mean rank."""
    _, which, counts = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[which].reshape(draws.shape)


def _variances(chains: Array) -> tuple[float, float]:
    """Within a chain, and pooled over all."""
    within = chains.var(axis=1, ddof=1).mean()
    return within, chains.var(axis=1).mean() + chains.mean(axis=1).var(ddof=1)


def _scale_reduction(chains: Array) -> float:
    within, pooled = _variances(chains)
    with np.errstate(divide="ignore", invalid="ignore"):  # chains that never move
        return float(np.sqrt(pooled / within))


def _autocorrelation(chains: Array) -> Array:
    """By lag. Differences between the chains count as correlation."""
    length = chains.shape[1]
    padded = 1 << (2 * length - 1).bit_length()
    power = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), padded)) ** 2
    covariance = np.fft.irfft(power.mean(axis=0), padded)[1:length] / length
    within, pooled = _variances(chains)
    return np.append(1.0, 1 - (within - covariance) / pooled)
