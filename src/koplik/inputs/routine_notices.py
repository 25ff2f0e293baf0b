"""Notices on routine doses that are allowed, but may not be what the user meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from koplik.core.notices import Level, Notice
from koplik.core.programme import Disease
from koplik.core.quantities import format_age
from koplik.inputs.records import Records
from koplik.inputs.routine import HIGH_FIRST_COVERAGE, MEASLES_TWIN, Routine
from koplik.inputs.strategy import DOSE_NAMES
from koplik.scenario.programme import DOSES, Dose, TypedProgramme
from koplik.scenario.values import FIRST_YEAR

LATE_FIRST_YEAR = 2000  # our assumption: an MCV1 history that starts later is cut short


def history_notices(
    typed: TypedProgramme, records: Records, routine: Routine, diseases: Sequence[Disease]
) -> Iterator[Notice]:
    yield from _overruled_by_ties(typed, routine, "history")
    if "measles" in diseases:
        yield from _missing_past(typed, records, routine)
    for name in ("mcv1", "mcv2"):
        dose = typed.doses().get(name, Dose())
        if any(records.coverage.get(name, {}).values()) and not (
            dose.age or name in records.age_years
        ):
            yield Notice(
                "default-dose-age",
                f"No age is given for {name.upper()}, so it is taken as "
                f"{format_age(routine.doses[name].age_years[0])}. Set history.{name}.age, or "
                "add WHO's schedule file.",
            )
    is_in_use = {name: routine.first_year_of(name) is not None for name in DOSES}
    lacks_rcv2 = is_in_use["mcv2"] and not (is_in_use["rcv2"] or typed.rcv2)
    if lacks_rcv2 and any(records.coverage.get("rcv1", {}).values()):
        yield Notice(
            "rcv2-missing",
            "RCV2 is not in the files, so the second measles dose gives no rubella protection. "
            "If it is an MR dose, set history.rcv2.with_measles_from.",
        )


def strategy_notices(
    typed: TypedProgramme, routine: Routine, span: tuple[int, int], where: str
) -> Iterator[Notice]:
    """`span` runs from the year in which the strategy takes over to the last that is shown."""
    first_year, last_year = span
    if first_year > last_year:
        return
    rows = slice(first_year - FIRST_YEAR, last_year - FIRST_YEAR + 1)
    threshold = typed.mcv2.when_mcv1 if typed.mcv2 else None
    if threshold is not None and routine.doses["mcv1"].coverage[rows].max() < threshold - 1e-9:
        yield Notice(
            "idle-input",
            f"Under {where}, MCV1 does not reach {threshold:.0%} by {last_year}, so "
            "mcv2.when_mcv1 changes nothing.",
        )
    yield from _overruled_by_ties(typed, routine, where)
    yield from _second_doses_alone(typed, routine, rows, where)
    for name, dose in typed.doses().items():
        before = routine.coverage_before(name, first_year)
        coverage, ages = routine.doses[name].coverage, routine.doses[name].age_years
        if dose.rise and dose.coverage is None and np.all(coverage[rows] == before):
            yield Notice(
                "idle-input",
                f"{where}.{name}.rise changes nothing, as coverage is already {before:.0%}. "
                "Raise its up_to.",
            )
        if dose.model_fields_set <= {"age", "sex"} and not coverage[rows].any():
            yield Notice(
                "idle-input",
                f"{where}.{name} has no coverage and inherits none, so nobody gets it.",
            )
        if before and coverage[rows.start] and ages[rows.start] != ages[rows.start - 1]:
            old, new = ages[rows.start - 1 : rows.start + 1]
            yield Notice(
                "dose-age-changes",
                f"Under {where}, {name.upper()} moves from {format_age(old)} to {format_age(new)} "
                f"in {first_year}, so the children between those ages on 1 January "
                f"{'miss it' if new < old else 'are offered it again'}.",
            )


def _missing_past(typed: TypedProgramme, records: Records, routine: Routine) -> Iterator[Notice]:
    stated = typed.mcv1.coverage if typed.mcv1 else None
    if isinstance(stated, float):
        return
    given = dict(records.coverage.get("mcv1", {})) | (stated or {})
    if not given:
        lacking = "MCV1" if routine.first_year_of(*DOSES) or typed.doses() else "routine"
        yield Notice(
            "no-routine-history",
            f"The history has no {lacking} coverage, so none is assumed.",
            Level.WARNING,
        )
    elif min(given) > LATE_FIRST_YEAR and 0 < given[min(given)] < HIGH_FIRST_COVERAGE:
        yield Notice(
            "mcv1-history-cut-short",
            f"MCV1 coverage starts only in {min(given)} and is taken as zero before. "
            "If the dose began earlier, add those years to the history.",
            Level.WARNING,
        )


def _second_doses_alone(
    typed: TypedProgramme, routine: Routine, rows: slice, where: str
) -> Iterator[Notice]:
    for first, second in DOSE_NAMES.values():
        has_stopped = first in typed.doses() and routine.doses[first].coverage[rows][-1] == 0
        if has_stopped and second not in typed.doses() and routine.doses[second].coverage[rows][-1]:
            yield Notice(
                "second-dose-alone",
                f"Under {where}, {first.upper()} stops and {second.upper()} goes on. "
                f"To stop both, add {second} = {{ coverage = 0 }}.",
            )


def _overruled_by_ties(typed: TypedProgramme, routine: Routine, where: str) -> Iterator[Notice]:
    for name, year in routine.tied_from.items():
        dose = typed.doses().get(name, Dose())
        if keys := [key for key in ("age", "sex") if getattr(dose, key)]:
            yield Notice(
                "idle-input",
                f"From {year}, {name.upper()} goes with {MEASLES_TWIN[name].upper()}, so the "
                f"{' and '.join(keys)} under {where}.{name} no longer counts.",
            )
