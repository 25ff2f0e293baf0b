"""Routine coverage and dose ages, year by year, from given years and policy rules."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from koplik.core.ages import Array
from koplik.core.errors import InputError
from koplik.core.notices import NoticeList
from koplik.core.programme import RoutineDose
from koplik.core.quantities import format_age, parse_age
from koplik.inputs.demography.packaged import YEARS
from koplik.inputs.records import Records
from koplik.scenario.programme import DOSES, Dose, TypedProgramme, TypedStrategy
from koplik.scenario.values import FIRST_YEAR, LAST_YEAR

MEASLES_TWIN = {"rcv1": "mcv1", "rcv2": "mcv2"}
DEFAULT_AGE_YEARS = {"mcv1": 0.75, "mcv2": 1.25}  # WHO's schedule where measles circulates
DEFAULT_CEILING = 0.95  # WHO's aim for both doses
UNDATED_HISTORY_FROM = 1980  # where WHO's coverage estimates begin
HIGH_FIRST_COVERAGE = 0.5
# Bauch et al. 2009: MCV2 starts at half of MCV1 and gains a tenth of MCV1 a year.
MCV2_FIRST_SHARE, MCV2_YEARLY_GAIN = 0.5, 0.1


@dataclass(frozen=True, eq=False)
class Routine:
    """All four doses over `YEARS`."""

    doses: dict[str, RoutineDose]
    tied_from: dict[str, int]  # rubella doses that follow their measles dose from that year
    last_given_year: int

    def first_year_of(self, *names: str) -> int | None:
        in_use = YEARS[sum(self.doses[name].coverage for name in names) > 0]
        return int(in_use[0]) if in_use.size else None

    def coverage_before(self, name: str, year: int) -> float:
        return float(self.doses[name].coverage[year - FIRST_YEAR - 1]) if year > FIRST_YEAR else 0.0


def routine_history(typed: TypedProgramme, records: Records, notices: NoticeList) -> Routine:
    doses: dict[str, RoutineDose] = {}
    given_years = [FIRST_YEAR - 1]
    for name in DOSES:
        dose = typed.doses().get(name, Dose())
        given = _given_history(name, dose, records, notices)
        given_years += given
        age_years = _stated_age(name, dose, records) or (
            DEFAULT_AGE_YEARS.get(name) or doses[MEASLES_TWIN[name]].age_years[0]
        )
        doses[name] = RoutineDose(
            _interpolate(given),
            np.full(YEARS.size, age_years),
            np.full(YEARS.size, float(dose.sex == "female")),
        )
    tied_from = _ties(typed)
    return Routine(_tie(doses, tied_from), tied_from, max(given_years))


def routine_strategy(
    typed: TypedStrategy,
    records: Records,
    history: Routine,
    from_year: int,
    where: str,
    notices: NoticeList,
) -> Routine:
    """History until `from_year`, and the strategy's own doses from then on."""
    doses: dict[str, RoutineDose] = {}
    own_coverage = set()
    ahead = from_year <= YEARS
    for name, past in history.doses.items():
        dose = typed.doses().get(name, Dose())
        given = _given_ahead(name, dose, records, from_year, where, notices)
        if given or dose.rise is not None:
            own_coverage.add(name)
        coverage = _join(history.coverage_before(name, from_year), given, dose, from_year)
        if (threshold := getattr(dose, "when_mcv1", None)) is not None:
            started = _mcv2_by_rule(doses["mcv1"].coverage, threshold, dose, from_year)
            coverage = np.maximum(started, history.coverage_before(name, from_year))
        age_before = past.age_years[max(from_year - FIRST_YEAR - 1, 0)]
        doses[name] = RoutineDose(
            np.where(ahead, coverage, past.coverage),
            np.where(ahead, _stated_age(name, dose, records) or age_before, past.age_years),
            np.where(ahead & (dose.sex is not None), dose.sex == "female", past.female_only),
        )
    # A tie in history goes on, unless the strategy takes the dose over or forestalls the tie.
    takes_over_from = typed.from_year or LAST_YEAR + 1
    tied_from = {
        name: max(year, from_year)
        for name, year in history.tied_from.items()
        if name not in own_coverage and year < takes_over_from
    } | _ties(typed)
    for name, year in _ties(typed).items():
        require_ahead(f"{where}.{name}.with_measles_from is {year}", year, from_year)
    return Routine(_tie(doses, tied_from), tied_from, history.last_given_year)


def in_order_of_age(first: RoutineDose, second: RoutineDose, where: str) -> RoutineDose:
    """The second dose, refused where it would come no later than the first."""
    too_early = second.age_years <= first.age_years
    clashes = np.flatnonzero(too_early & (second.coverage > 0) & (first.coverage > 0))
    if clashes.size:
        row = clashes[0]
        raise InputError(
            f"{where} is given at {format_age(second.age_years[row])} in {YEARS[row]}, no later "
            f"than the first dose at {format_age(first.age_years[row])}. Give it a later age."
        )
    # A dose that nobody gets still needs an age that the models accept.
    unused = too_early & (second.coverage == 0)
    return replace(second, age_years=np.where(unused, first.age_years + 0.5, second.age_years))


def require_ahead(subject: str, year: int, from_year: int) -> None:
    if year < from_year:
        raise InputError(
            f"{subject}, but the strategy takes over from history in {from_year}. "
            f"Give a later year, or add from = {year} to the strategy."
        )


def _stated_age(name: str, dose: Dose, records: Records) -> float | None:
    return parse_age(dose.age) if dose.age else records.age_years.get(name)


def _interpolate(given: Mapping[int, float]) -> Array:
    """Zero before the first given year, linear between given years and held after the last."""
    if not given:
        return np.zeros(YEARS.size)
    years = sorted(given)
    return np.interp(YEARS, years, [given[year] for year in years], left=0.0)


def _given_history(
    name: str, dose: Dose, records: Records, notices: NoticeList
) -> dict[int, float]:
    if isinstance(dose.coverage, float):
        if dose.coverage:
            notices.add(
                f"{name}-undated",
                f"history.{name}.coverage names no year, so {dose.coverage:.0%} is taken for "
                f"every year since {UNDATED_HISTORY_FROM}.",
            )
        return {UNDATED_HISTORY_FROM: dose.coverage}
    given = dict(records.coverage.get(name, {})) | (dose.coverage or {})
    if given and given[min(given)] >= HIGH_FIRST_COVERAGE:
        notices.add(
            f"{name}-starts-high",
            f"{name.upper()} coverage starts at {given[min(given)]:.0%} in {min(given)} and is "
            "taken as zero before. If the dose began earlier, add those years to the history.",
        )
    return given


def _given_ahead(
    name: str, dose: Dose, records: Records, from_year: int, where: str, notices: NoticeList
) -> dict[int, float]:
    if isinstance(dose.coverage, float):
        return {from_year: dose.coverage}
    typed = dose.coverage or {}
    for year in typed:
        require_ahead(f"{where}.{name}.coverage gives {year}", year, from_year)
    filed = records.coverage.get(name, {})
    if any(year < from_year and share > 0 for year, share in filed.items()):
        notices.add(
            "earlier-rows-unused",
            f"{where} takes over in {from_year}, so the earlier {name.upper()} coverage in its "
            "files is not used. Set its `from` to use it.",
        )
    return {year: share for year, share in filed.items() if year >= from_year} | typed


def _join(held: float, given: dict[int, float], dose: Dose, from_year: int) -> Array:
    """Coverage from `from_year` on, leaving from the value `held` in the year before."""
    points = given if given and held == 0 else {from_year - 1: held} | given
    coverage = _interpolate(points)
    if dose.rise is None:
        return coverage
    last_year = max(points)
    ceiling = max(DEFAULT_CEILING if dose.up_to is None else dose.up_to, points[last_year])
    risen = np.minimum(points[last_year] + dose.rise * (YEARS - last_year), ceiling)
    return np.where(last_year < YEARS, risen, coverage)


def _mcv2_by_rule(mcv1: Array, threshold: float, dose: Dose, from_year: int) -> Array:
    reached = YEARS[(mcv1 >= threshold - 1e-9) & (from_year <= YEARS)]
    if not reached.size:
        return np.zeros(YEARS.size)
    years_in_use = YEARS - reached[0]
    ramp = mcv1 * np.minimum(MCV2_FIRST_SHARE + MCV2_YEARLY_GAIN * years_in_use, 1)
    level = dose.coverage if isinstance(dose.coverage, float) else ramp
    return np.where(years_in_use >= 0, level, 0.0)


def _ties(typed: TypedProgramme) -> dict[str, int]:
    """A switch to the combined vaccine takes in the second dose too, unless that has its own."""
    first = typed.rcv1.with_measles_from if typed.rcv1 else None
    second = typed.rcv2.with_measles_from if typed.rcv2 else first
    return {name: year for name, year in (("rcv1", first), ("rcv2", second)) if year}


def _tie(doses: dict[str, RoutineDose], tied_from: dict[str, int]) -> dict[str, RoutineDose]:
    tied = dict(doses)
    for name, year in tied_from.items():
        own, measles = vars(doses[name]), vars(doses[MEASLES_TWIN[name]])
        tied[name] = RoutineDose(
            **{key: np.where(year <= YEARS, measles[key], own[key]) for key in own}
        )
    return tied
