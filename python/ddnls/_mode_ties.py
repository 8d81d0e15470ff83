"""Rules for what an eigensolver leaves to rounding: bases, signs and orders of normal modes."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._state import Array

Vectors = NDArray[Any]  # real or complex
_ROUNDING = 16 * np.finfo(float).eps  # of an eigensolver, relative to the highest frequency
_UNRESOLVED = 1e-11  # of the band's width; the vectors of closer frequencies mix by rounding
_GOLDEN = (5**0.5 - 1) / 2


def settle_degenerate(frequencies: Array, vectors: Vectors) -> tuple[Array, int]:
    """Give each cluster of the rising frequencies a basis that follows from the lattice, in place.

    Return how far rounding may still move each vector, and how many have a frequency twice.
    """
    from scipy import linalg

    count = len(frequencies)
    rounding = _ROUNDING * max(abs(frequencies).max(), np.finfo(float).tiny)
    gaps = np.diff(frequencies, prepend=-np.inf, append=np.inf)
    degenerate = int((np.minimum(gaps[:-1], gaps[1:]) <= 4 * rounding).sum())
    edges = np.flatnonzero(gaps > max(_UNRESOLVED * np.ptp(frequencies), 100 * rounding))
    # The eigenvectors of the place lie as far apart as can be. Its jitter has no symmetry.
    sites = np.arange(count, dtype=float)
    place = sites + (_GOLDEN * sites**2) % 1
    for first, end in pairwise(edges):
        if end - first > 1:
            cluster = vectors[first:end]
            mixtures = linalg.eigh((cluster.conj() * place) @ cluster.T, driver="evd")[1].T
            vectors[first:end] = mixtures @ cluster
            frequencies[first:end] = abs(mixtures) ** 2 @ frequencies[first:end]
    nearest = np.minimum(gaps[edges[:-1]], gaps[edges[1:]])
    return 1e-10 + rounding / np.repeat(nearest, np.diff(edges)), degenerate


def settle_signs(vectors: Vectors, noise: Array) -> None:
    """Make the largest value of each positive; or if that ties in any, the first above its half.

    Complex vectors always follow the second rule.
    """
    if not np.iscomplexobj(vectors):
        high, low = vectors.max(axis=1), -vectors.min(axis=1)
        if (abs(high - low) > noise * high).all():
            vectors *= np.sign(high - low)[:, None]
            return
    sizes = abs(vectors)
    # A sine has values at just half its peak.
    half = sizes.max(axis=1) * (0.5 + 1e-6 + noise)
    first = np.arange(len(vectors)), (sizes > half[:, None]).argmax(axis=1)
    vectors *= (vectors[first].conj() / sizes[first])[:, None]


def snapped(values: Array, doubts: Array) -> Array:
    """Give values that agree within their doubts the least doubtful one among them."""
    order = np.argsort(values, kind="stable")
    apart = np.diff(values[order]) > doubts[order][:-1] + doubts[order][1:]
    result = values.copy()
    for group in np.split(order, np.flatnonzero(apart) + 1):
        result[group] = values[group[doubts[group].argmin()]]
    return result
