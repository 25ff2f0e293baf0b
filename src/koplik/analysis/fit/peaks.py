"""Thompson and Badizadegan's method (2017, appendix): match peaks and troughs over a grid."""

import itertools
import math

import numpy as np

from koplik.analysis.fit.observations import Observations
from koplik.analysis.fit.runs import Axis, Estimate, Runner, Values
from koplik.core.ages import Array
from koplik.core.errors import InputError
from koplik.core.model import FitRange
from koplik.core.notices import Notice
from koplik.engine.jobs import Job

THRESHOLD_CASES = 1000
SIMULATIONS = 900
CLOSEST_SHARE, MIN_CLOSEST = 0.05, 10  # the grid points that stand for the uncertainty
# The appendix's figure of its grid was not available, so these ranges are our assumptions.
_R0 = {"measles": FitRange(8, 24), "rubella": FitRange(3, 12)}
_OTHERS = {"assortativity": FitRange(0, 0.6), "seasonal_amplitude": FitRange(0, 0.3)}
_CYCLE_YEARS = {"measles": 4, "rubella": 6}
# These belong to the place and not the virus.
_FROM_MEASLES = ("assortativity", "campaign_effectiveness")


def turning_points(cases: Array) -> Array:
    """Heights against the highest year: positive at peaks, negative at troughs, NaN elsewhere."""
    rises = np.diff(cases, prepend=np.nan)
    falls = -np.diff(cases, append=np.nan)
    is_peak = (rises >= THRESHOLD_CASES) & (falls >= THRESHOLD_CASES)
    is_trough = (rises <= -THRESHOLD_CASES) & (falls <= -THRESHOLD_CASES)
    # A trough of no cases is -0.0, so the sign bit and not the sign tells the two apart.
    heights = cases / max(np.nanmax(cases), 1)
    return np.where(is_peak, heights, np.where(is_trough, -heights, np.nan))


def distance(reported: Array, infections: Array) -> float:
    """A year counts only if it and both its neighbours were reported."""
    theirs = turning_points(reported)
    ours = turning_points(np.where(np.isnan(reported), np.nan, infections))
    both = ~np.isnan(theirs) & ~np.isnan(ours)
    opposed = np.signbit(theirs[both]) != np.signbit(ours[both])
    unmatched = np.isnan(theirs) != np.isnan(ours)
    return float(np.abs(theirs - ours)[both].sum() + 2 * opposed.sum() + unmatched.sum())


def default_ranges(job: Job) -> dict[str, FitRange]:
    """R0, and those of mixing, seasonality and spin-up that the model has."""
    has = dict(job.parameters)
    ranges = {"r0": _R0[job.disease]} | {n: span for n, span in _OTHERS.items() if n in has}
    if (years := has.get("spin_up_years")) is not None:
        ranges["spin_up_years"] = FitRange(years, years + _CYCLE_YEARS[job.disease] - 1)
    return ranges


def require_turning_points(job: Job, observed: Observations) -> None:
    if not observed.has_cases or np.isnan(turning_points(observed.reported)).all():
        raise InputError(
            f'The method "peaks" has nothing to match: no year of {job.disease} in '
            f"{job.inputs.place.name} is {THRESHOLD_CASES:,} cases above or below both its "
            'neighbours. Use method = "likelihood".'
        )


def grid(axes: tuple[Axis, ...], most: int) -> list[Values]:
    """The finest even grid of at most `most` points, with R0 twice as fine as the rest."""

    def levels(count: int) -> list[list[float]]:
        counts = [2 * count - 1 if axis.name == "r0" else count for axis in axes]
        return [
            sorted({axis.value(share) for share in np.linspace(0, 1, size).tolist()})
            for axis, size in zip(axes, counts, strict=True)
        ]

    count = 2
    while count < most and math.prod(map(len, levels(count + 1))) <= most:
        count += 1
    names = [axis.name for axis in axes]
    return [dict(zip(names, point, strict=True)) for point in itertools.product(*levels(count))]


def fit_peaks(
    runner: Runner,
    observed: Observations,
    axes: tuple[Axis, ...],
    simulations: int,
    measles: Values | None = None,
) -> Estimate:
    """Given the best values for `measles`, rubella keeps their mixing and has a lower R0."""
    measles, has = measles or {}, type(runner.job.parameters).model_fields
    kept = {name: measles[name] for name in _FROM_MEASLES if name in measles and name in has}
    axes = tuple(axis for axis in axes if axis.name not in kept)
    ceiling = measles.get("r0", math.inf)
    points = [kept | point for point in grid(axes, simulations) if point.get("r0", 0) < ceiling]
    if not points:
        raise InputError(
            f"Rubella's R0 must be below the {ceiling:g} fitted for measles, and its range is not. "
            "Lower fit.parameters.rubella.r0."
        )
    predictions = runner.predict(observed, points)
    distances = np.array([distance(observed.reported, run.infections) for run in predictions])
    count = max(int(CLOSEST_SHARE * len(points)), MIN_CLOSEST)
    closest = np.flatnonzero(distances <= np.sort(distances)[:count].max())
    method = [
        f"The least distance among {len(points):,} grid points is {distances.min():.2f}, and the "
        f"median is {np.median(distances):.2f}. The draws are the {closest.size} closest points, "
        "so their spread is no confidence interval."
    ]
    if measles:
        same = "".join(f" and the same {name}" for name in kept)
        method.append(f"Rubella is conditional on the measles fit: a lower R0{same}.")
    elif runner.job.disease == "rubella":
        method.append("Measles was not fitted too, so rubella is not conditional on it.")
    draws = [points[index] for index in closest]
    return Estimate(
        points[distances.argmin()], draws, axes, [Notice("fit-method", text) for text in method]
    )
