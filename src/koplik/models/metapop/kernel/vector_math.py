"""Functions in single precision with no calls or branches, so that loops over them vectorise."""

import math

import numpy as np
from numpy import float32 as f32
from numpy import uint32 as u32

from koplik.core.compiled import compiled

ZERO, HALF, ONE = f32(0), f32(0.5), f32(1)
TINY = f32(1e-30)  # keeps subnormal numbers away, which many processors find slow
_LN_2 = f32(math.log(2))
_ROOT_HALF_BITS = int(f32(math.sqrt(0.5)).view(np.int32))
_ATANH_SERIES = tuple(f32(2 / odd) for odd in (7, 5, 3, 1))
_EXP_SERIES = tuple(f32(1 / math.factorial(order)) for order in range(6, -1, -1))
# Up to this mean, a Poisson count is found term by term. One in a million would need more terms.
_SMALL_MEAN = f32(4)
_RECIPROCALS = tuple(f32(1 / count) for count in range(1, 17))


@compiled
def log(value: f32) -> f32:
    bits = f32(value).view(np.int32)
    twos = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> 23)
    mantissa = np.int32(bits - (twos << 23)).view(f32)
    ratio = (mantissa - ONE) / (mantissa + ONE)
    series = ZERO
    for coefficient in _ATANH_SERIES:
        series = series * (ratio * ratio) + coefficient
    return f32(f32(twos) * _LN_2 + series * ratio)


@compiled
def exp(power: f32) -> f32:
    """For powers within 80 of zero."""
    twos = np.floor(power * (ONE / _LN_2) + HALF)
    rest = power - twos * _LN_2
    series = ZERO
    for coefficient in _EXP_SERIES:
        series = series * rest + coefficient
    return f32(series * np.int32((np.int32(twos) + 127) << 23).view(f32))


@compiled
def chance_of(hazard: f32) -> f32:
    """1 - exp(-hazard), to a relative 1e-6 for hazards under 0.1, and within 0.008 for any."""
    growth = hazard * (ONE + hazard * (HALF + hazard * (f32(1 / 6) + hazard * f32(1 / 24))))
    return growth / (ONE + growth)


@compiled
def uniform(key: u32, counter: int) -> f32:
    """A number between 0 and 1 that depends on these two alone, by MurmurHash3's finaliser."""
    bits = u32(key + u32(counter * 0x9E3779B9))
    bits = u32(u32(bits ^ u32(bits >> u32(16))) * u32(0x85EBCA6B))
    bits = u32(u32(bits ^ u32(bits >> u32(13))) * u32(0xC2B2AE35))
    bits = u32(bits ^ u32(bits >> u32(16)))
    return (f32(np.int32(bits >> u32(9))) + HALF) * f32(2.0**-23)


@compiled
def normal_quantile(share: f32) -> f32:
    """To within 0.0005 (Abramowitz and Stegun, 26.2.23)."""
    root = np.sqrt(f32(-2) * log(min(share, ONE - share)))
    above = f32(2.515517) + root * (f32(0.802853) + root * f32(0.010328))
    below = ONE + root * (f32(1.432788) + root * (f32(0.189269) + root * f32(0.001308)))
    distance = root - above / below
    return f32(distance if share > HALF else -distance)


@compiled
def poisson_quantile(share: f32, mean: f32) -> f32:
    """A Poisson count from one uniform number.

    It rises with the mean, so two runs that share their numbers differ as little as they can.
    """
    small = min(mean, _SMALL_MEAN)
    term = cumulative = exp(-small)
    count = ZERO
    for reciprocal in _RECIPROCALS:
        count += ONE if share > cumulative else ZERO
        term = term * (small * reciprocal) + TINY
        cumulative += term
    # The Cornish-Fisher expansion keeps the skewness.
    normal = normal_quantile(share)
    large = np.floor(mean + np.sqrt(mean) * normal + (normal * normal + f32(2)) * f32(1 / 6))
    return f32(count if mean < _SMALL_MEAN else max(large, ZERO))
