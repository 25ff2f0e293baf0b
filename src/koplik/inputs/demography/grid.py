"""From bands of age and scattered years to every single age and year."""

import numpy as np

from koplik.core.ages import AGE_COUNT, SINGLE_YEAR_EDGES, Array, ratio

AGES = np.arange(AGE_COUNT)


def split_counts(edges: Array, counts: Array) -> Array:
    """People by single age from people by band; (..., band) gives (..., age).

    A monotone cubic through the cumulative count keeps each band's total and is never negative.
    This is SciPy's PCHIP, which takes longer to import than a model takes to run.
    """
    widths = np.diff(edges)
    band = band_of_each_age(edges)
    inside = (edges[0] <= AGES) & (edges[-1] > AGES)
    density = counts / widths
    if len(widths) == 1 or (widths == 1).all():
        return np.where(inside, density[..., band], 0.0)
    slopes = _slopes_at_edges(widths, density)
    start = (SINGLE_YEAR_EDGES[:-1] - edges[band]) / widths[band]
    end = (SINGLE_YEAR_EDGES[1:] - edges[band]) / widths[band]
    weights = (_hermite_basis(end) - _hermite_basis(start)) * widths[band]
    people = (
        weights[0] * density[..., band]
        + weights[1] * slopes[..., band]
        + weights[2] * slopes[..., band + 1]
    )
    return np.where(inside, np.maximum(people, 0.0), 0.0)


def band_of_each_age(edges: Array) -> np.ndarray:
    """Ages outside the edges take the nearest band."""
    return np.clip(np.searchsorted(edges, AGES, side="right") - 1, 0, len(edges) - 2)


def between_years(given_years: np.ndarray, values: Array, years: np.ndarray) -> Array:
    """Rows for `years`, linear between the given years and held outside them."""
    position = np.interp(years, given_years, np.arange(len(given_years)))
    before = position.astype(int)
    after = np.minimum(before + 1, len(given_years) - 1)
    weight = (position - before)[:, None]
    rows: Array = values[before] + weight * (values[after] - values[before])
    return rows


def _hermite_basis(t: Array) -> Array:
    return np.stack([t**2 * (3 - 2 * t), t * (1 - t) ** 2, t**2 * (t - 1)])


def _slopes_at_edges(widths: Array, density: Array) -> Array:
    """Weighted harmonic means inside, and a three-point estimate at each end."""
    left, right = density[..., :-1], density[..., 1:]
    left_weight, right_weight = 2 * widths[1:] + widths[:-1], widths[1:] + 2 * widths[:-1]
    inner = ratio(
        (left_weight + right_weight) * left * right, left_weight * right + right_weight * left, 0.0
    )
    first, last = (
        density[..., [end]]
        + (density[..., [end]] - density[..., [near]]) * widths[end] / (widths[end] + widths[near])
        for end, near in ((0, 1), (-1, -2))
    )
    return np.maximum(np.concatenate([first, inner, last], axis=-1), 0.0)
