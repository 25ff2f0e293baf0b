"""Small compiled pieces for kernels whose ages lie in contiguous rows, cut into contact bands."""

import math

import numpy as np
from numpy.typing import NDArray

from koplik.core.ages import Array
from koplik.core.compiled import inner_loop

# Where each band starts in a row, and where the last ends. Unsigned indices need no check for
# counting from the end.
BandEdges = NDArray[np.uint64]

# A loop of known length is unrolled, so the usual 16 bands of five years have their own branches.
_USUAL_WIDTH = 5
_USUAL_COUNT = 16
# Below this, seven terms of the series for 1 - exp(-x) are exact to rounding.
_SMALL_FORCE = 1 / 32
_NEGLIGIBLE = 1e-150


@inner_loop
def pool(row: Array, weight: Array, edges: BandEdges, extra: float, by_band: Array) -> None:
    """The weighted sum of a row over each band, plus `extra`."""
    for band in range(by_band.size):
        start, stop, total = edges[band], edges[band + 1], extra
        if stop - start == _USUAL_WIDTH:
            for offset in range(np.uint64(_USUAL_WIDTH)):
                total += weight[start + offset] * row[start + offset]
        else:
            for cell in range(start, stop):
                total += weight[cell] * row[cell]
        by_band[band] = total


@inner_loop
def spread(by_band: Array, edges: BandEdges, row: Array) -> None:
    """Give every cell of a row its band's value."""
    for band in range(by_band.size):
        start, stop, value = edges[band], edges[band + 1], by_band[band]
        if stop - start == _USUAL_WIDTH:
            for offset in range(np.uint64(_USUAL_WIDTH)):
                row[start + offset] = value
        else:
            for cell in range(start, stop):
                row[cell] = value


@inner_loop
def infection_chance(transmission: Array, prevalence: Array, season: float, chance: Array) -> None:
    """1 - exp(-force) by band, where force = season x prevalence @ transmission."""
    if chance.size == _USUAL_COUNT and _by_series(transmission, prevalence, season, chance):
        return
    chance[:] = 0.0
    for source in range(chance.size):
        for band in range(chance.size):
            chance[band] += transmission[source, band] * prevalence[source]
    for band in range(chance.size):
        chance[band] = -math.expm1(-season * chance[band])


@inner_loop
def _by_series(transmission: Array, prevalence: Array, season: float, chance: Array) -> bool:
    """The same in one vectorised loop. False when a force is too large for the series."""
    too_large = 0
    for band in range(transmission.shape[1]):
        force = 0.0
        for source in range(_USUAL_COUNT):
            force += transmission[source, band] * prevalence[source]
        x = season * force
        tail = 1 / 24 - x * (1 / 120 - x * (1 / 720 - x * (1 / 5040)))
        chance[band] = x * (1 - x * (1 / 2 - x * (1 / 6 - x * tail)))
        too_large += x > _SMALL_FORCE
    return too_large == 0


@inner_loop
def drop_negligible(shares: Array) -> None:
    """Zero what would otherwise decay into subnormal numbers, which many processors find slow."""
    for index in range(shares.size):
        if shares[index] < _NEGLIGIBLE:
            shares[index] = 0.0
