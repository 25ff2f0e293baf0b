"""Who meets whom: the share of each district's contacts that are made with each other district.

Positions give Stouffer's rank model, with the exponents that Bjørnstad, Viboud, Grenfell and King
found for England and Wales. Each district keeps its nearest neighbours and a weighted sample of
the others, so time and memory grow in step with the number of districts.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.spatial import KDTree

from koplik.core.ages import Array, Indices
from koplik.core.districts import Travel

_RANK_EXPONENT, _SIZE_EXPONENT = 1.73, 0.88
_NEIGHBOURS, _FAR_LINKS, _LANDMARKS = 16, 16, 512
# Our assumptions for districts with no position, near what the rank model gives equal districts.
_REGION_WEIGHT, _COUNTRY_WEIGHT = 0.65, 0.15
_MAX_SHARE_AWAY = 0.5
_OWN_NOISE_SHARE = 0.2
_GOLDEN_RATIO = 0.618033988749895


def coupling_matrix(
    people: Array,
    longitude: Array,
    latitude: Array,
    region_indices: Indices,
    strength: float,
    travel: Travel | None = None,
) -> csr_array:
    """Shape (district, district), with a zero diagonal and rows that sum to less than 1."""
    scale = strength * people ** (_SIZE_EXPONENT - 1)
    if travel is not None:
        mean_away = (_REGION_WEIGHT + _COUNTRY_WEIGHT) * np.average(scale, weights=people)
        shares = _by_travel(travel, people, float(mean_away))
    else:
        points = _points(longitude, latitude, region_indices)
        located = ~np.isnan(points[:, 0])
        weights = _by_rank(people, points, np.flatnonzero(located))
        shares = diags_array(scale) @ (weights + _by_region(people, region_indices, located))
    away = np.maximum(shares.sum(axis=1), _MAX_SHARE_AWAY)
    matrix = csr_array(diags_array(_MAX_SHARE_AWAY / away) @ shares)
    matrix.eliminate_zeros()
    return matrix


def _points(longitude: Array, latitude: Array, region_indices: Indices) -> Array:
    """On the unit sphere. A district with no position takes the middle of its region."""
    east, north = np.radians(longitude), np.radians(latitude)
    points = np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    located = ~np.isnan(points).any(axis=1)
    points[~located] = np.nan
    for region in np.unique(region_indices[~located]) if region_indices.any() else ():
        inside = region_indices == region
        if (inside & located).any():
            points[inside & ~located] = points[inside & located].mean(axis=0)
    return points


def _links(count: int, sources: Indices, targets: Indices, weights: Array) -> csr_array:
    """`targets` and `weights` have a row for each source. Repeats add up; self-links go."""
    sources, targets, weights = np.broadcast_arrays(sources[:, None], targets, weights)
    kept = (sources != targets) & (weights > 0)
    return coo_array((weights[kept], (sources[kept], targets[kept])), (count, count)).tocsr()


def _evenly(rows: Indices, count: int) -> Array:
    """For each row, `count` evenly spaced fractions, from a start that differs between rows."""
    return (np.arange(count) + ((rows[:, None] + 1) * _GOLDEN_RATIO) % 1) / count


def _by_rank(people: Array, points: Array, located: Indices) -> csr_array:
    """(N_j / C_ij) ** 1.73, where C_ij counts everyone who lives no further from i than j does."""
    count, people, points = len(people), people[located], points[located]
    if len(located) < 2:
        return csr_array((count, count))
    rows = np.arange(len(located))
    distances, nearest = KDTree(points).query(points, min(_NEIGHBOURS + 1, len(located)))
    is_self = nearest == rows[:, None]
    within = people[:, None] + np.cumsum(people[nearest] * ~is_self, axis=1)
    weights = (people[nearest] / within) ** _RANK_EXPONENT
    links = _links(count, located, located[nearest], weights)

    landmarks, multiples = _landmarks(people)
    for part in np.array_split(rows, 1 + len(rows) // 1000):
        apart = sum((points[part, None, k] - points[landmarks, k]) ** 2 for k in range(3))
        order = np.argsort(apart, axis=1)
        is_far = np.take_along_axis(np.sqrt(apart), order, 1) > distances[part, -1:] * (1 + 1e-9)
        sizes, stands_for = people[landmarks][order], multiples[order] * is_far
        reached = within[part, -1:] + np.cumsum(sizes * stands_for, axis=1)
        running = np.cumsum(stands_for * (sizes / reached) ** _RANK_EXPONENT, axis=1)
        marks = _evenly(part, _FAR_LINKS) * running[:, -1:]
        chosen = (running[:, None, :] < marks[:, :, None]).sum(axis=2)
        far = located[landmarks[np.take_along_axis(order, chosen, 1)]]
        links += _links(count, located[part], far, running[:, -1:] / _FAR_LINKS)
    return links


def _landmarks(people: Array) -> tuple[Indices, Array]:
    """A sample of districts that holds every large one, and how many each stands for."""
    if len(people) <= _LANDMARKS:
        return np.arange(len(people)), np.ones(len(people))
    chances = np.minimum(_LANDMARKS * people / people.sum(), 1)
    chosen = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0) > 0)
    return chosen, 1 / chances[chosen]


def _by_region(people: Array, region_indices: Indices, located: np.ndarray) -> csr_array:
    """Districts with no position meet their region and the country in proportion to people."""
    count, unlocated = len(people), np.flatnonzero(~located)
    if not len(unlocated):
        return csr_array((count, count))

    def spread(sources: Indices, targets: Indices, weight: float) -> csr_array:
        running = np.cumsum(people[targets])
        chosen = np.searchsorted(running, _evenly(sources, _FAR_LINKS) * running[-1])
        return _links(count, sources, targets[chosen], np.array(weight / _FAR_LINKS))

    share_unlocated = people[unlocated].sum() / people.sum()
    links = spread(unlocated, np.arange(count), _COUNTRY_WEIGHT)
    links += spread(np.flatnonzero(located), unlocated, _COUNTRY_WEIGHT * share_unlocated)
    for region in np.unique(region_indices[unlocated]):
        members = np.flatnonzero(region_indices == region)
        links += spread(members[~located[members]], members, _REGION_WEIGHT)
    return links


def _by_travel(travel: Travel, people: Array, mean_away: float) -> csr_array:
    """A trip exposes both of its ends. Its unit is unknown, so only the pattern is kept."""
    count = len(people)
    trips = coo_array((travel.trips, (travel.origins, travel.destinations)), (count, count))
    flows = csr_array(trips + trips.T)
    for start, end in zip(flows.indptr[:-1], flows.indptr[1:], strict=True):
        row = flows.data[start:end]
        if len(row) > 2 * (_NEIGHBOURS + _FAR_LINKS):
            total = row.sum()
            row[np.argsort(-row)[2 * (_NEIGHBOURS + _FAR_LINKS) :]] = 0
            row *= total / row.sum()
    scale = mean_away * people.sum() / max(flows.sum(), 1e-300)
    return csr_array(diags_array(scale / people) @ flows)


def neighbourly(coupling: csr_array) -> csr_array:
    """Turns independent standard normal numbers, one a district, into ones that neighbours share.

    Two districts' numbers correlate as far as the two meet the same districts.
    """
    away = coupling.sum(axis=1)
    own = np.where(away > 0, _OWN_NOISE_SHARE, 1.0)
    shares = diags_array((1 - own) / np.maximum(away, 1e-300)) @ coupling + diags_array(own)
    return csr_array(shares.sqrt(), dtype=np.float32)
