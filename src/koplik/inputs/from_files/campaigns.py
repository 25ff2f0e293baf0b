"""One place's campaign rows as national coverage, and rounds of them as campaigns."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from koplik.core.demography import Demography
from koplik.core.notices import Notice
from koplik.core.programme import Campaign
from koplik.core.quantities import format_date, parse_date
from koplik.core.words import listed
from koplik.inputs.from_files.rounds import (
    LONGEST_ROUND_MONTHS,
    WHOLE_PLACE,
    Activity,
    activity_of,
    highest_sum,
    rounds_of,
    split_roll_outs,
)

_DIGITS = 6  # significant; what `data show` prints is then exactly what a run uses
_WORDING = {
    "campaign-capped": "campaign doses exceed the population of their ages in {}, so coverage "
    "was capped at 100%",
    "campaign-held-to-survey": "the campaign's target exceeds the population of its ages in {}, "
    "so the survey's result was taken as national coverage",
    "roll-out-split": f"phases over {LONGEST_ROUND_MONTHS} months apart ({{}}) were kept as "
    "separate rounds, which overlap, so the share of children reached is somewhat understated in "
    "the published models",
    "round-long": "the rows of round {} lie over a year apart, but all take their mean date",
    "round-mixed": "the rows of round {} differ in vaccine, reach or sex, so only like rows add up",
}


class FiledCampaign(NamedTuple):
    campaign: Campaign
    has_reach: bool


def national_rounds(
    rows: pd.DataFrame, demography: Demography | None, file_name: str
) -> tuple[list[list[Activity]], list[Notice]]:
    """The rows as rounds of phases, each with national coverage of at most 1, and the notices.

    Everything after this step sees only what a tidy table of campaigns can hold.
    """
    activities = [activity_of(row, demography) for row in rows.itertuples()]
    named: dict[str, list[Activity]] = {}
    for activity in activities:
        named.setdefault(activity.row.round, []).append(activity)
    rounds = [*rounds_of(named.pop("", [])), *named.values()]
    last_year = demography.last_year if demography else 2100
    rounds = [phases for phases in rounds if _first_year(phases) <= last_year]
    surveyed = list(map(_within_survey, rounds))
    notices = _rounds_notices(rounds, surveyed, file_name)
    return [list(map(_capped, phases)) for phases in surveyed], notices


def campaigns_of(rounds: Sequence[Sequence[Activity]]) -> list[FiledCampaign]:
    """A campaign for each disjoint age range of each round."""
    filed = []
    for phases in itertools.chain.from_iterable(map(_by_kind, rounds)):
        row, date_years = phases[0].row, _mean_date(phases)
        for ages_and_coverage in _by_age_range(phases):
            campaign = Campaign(
                date_years,
                *ages_and_coverage,
                row.vaccine,
                row.reach or "random",
                row.sex,
                response=row.activity == "response",
                planned=any(phase.row.planned for phase in phases),
            )
            filed.append(FiledCampaign(campaign, bool(row.reach)))
    return sorted(filed)


def _by_kind(phases: Sequence[Activity]) -> list[list[Activity]]:
    kinds: dict[tuple[str, str, str], list[Activity]] = {}
    for phase in phases:
        kinds.setdefault((phase.row.vaccine, phase.row.reach, phase.row.sex), []).append(phase)
    return list(kinds.values())


def _mean_date(phases: Sequence[Activity]) -> float:
    doses = sum(phase.doses for phase in phases)
    if len(phases) == 1 or not doses:
        return phases[0].date_years
    mean = round(sum(phase.date_years * phase.doses for phase in phases) / doses, 9)
    return parse_date(format_date(mean))  # to the day, so that a typed copy is the same round


def _by_age_range(phases: Sequence[Activity]) -> list[tuple[float, float, float]]:
    edges = sorted({age for phase in phases for age in (phase.from_age_years, phase.to_age_years)})
    ranges: list[tuple[float, float, float]] = []
    for first, end in itertools.pairwise(edges):
        coverage = min(
            round(sum(phase.coverage for phase in phases if phase.covers(first)), 12), 1.0
        )
        if ranges and ranges[-1][1:] == (first, coverage):
            ranges[-1] = (ranges[-1][0], end, coverage)
        elif coverage > 0:
            ranges.append((first, end, coverage))
    return ranges


def _within_survey(phases: list[Activity]) -> list[Activity]:
    """A survey of the whole place is its national coverage, however large the stated target."""
    surveyed = [phase for phase in phases if phase.row.survey > 0]
    if highest_sum(surveyed, lambda phase: phase.extent) < WHOLE_PLACE:
        return phases
    scale = max(phase.row.survey for phase in surveyed) / highest_sum(phases, _coverage)
    if scale > 1 - 1e-9:
        return phases
    return [replace(phase, coverage=phase.coverage * scale) for phase in phases]


def _coverage(activity: Activity) -> float:
    return activity.coverage


def _capped(activity: Activity) -> Activity:
    if not activity.row.listed and math.isnan(activity.row.doses) and activity.coverage <= 1:
        return activity  # the user's own figure
    return replace(activity, coverage=min(float(f"{activity.coverage:.{_DIGITS}g}"), 1.0))


def _first_year(phases: Sequence[Activity]) -> int:
    return int(min(phase.date_years for phase in phases))


def _rounds_notices(
    rounds: list[list[Activity]], surveyed: list[list[Activity]], file_name: str
) -> list[Notice]:
    alike = itertools.chain.from_iterable(map(_by_kind, surveyed))
    totals = sorted((_first_year(phases), highest_sum(phases, _coverage)) for phases in alike)
    dates = {phases[0].row.round: [phase.date_years for phase in phases] for phases in rounds}
    findings: dict[str, Sequence[object]] = {
        "campaign-capped": [f"{year} ({total:.0%})" for year, total in totals if total > 1.005],
        "campaign-held-to-survey": [
            _first_year(new) for old, new in zip(rounds, surveyed, strict=True) if new is not old
        ],
        "roll-out-split": split_roll_outs(rounds),
        "round-long": [f'"{name}"' for name, at in dates.items() if name and max(at) - min(at) > 1],
        "round-mixed": [
            f'"{phases[0].row.round}"' for phases in rounds if len(_by_kind(phases)) > 1
        ],
    }
    return [
        Notice(code, f"In {file_name}, {_WORDING[code].format(listed(items, 10))}.")
        for code, items in findings.items()
        if items
    ]


def round_labels(rounds: Sequence[Sequence[Activity]]) -> list[str]:
    """The user's own label, or one such as "2013a" for each round that has several phases."""
    seen: Counter[int] = Counter()
    labels = []
    for phases in rounds:
        year = int(phases[0].date_years)
        if phases[0].row.round or len(phases) == 1:
            labels.append(phases[0].row.round)
        else:
            labels.append(f"{year}{chr(ord('a') + seen[year] % 26) * (seen[year] // 26 + 1)}")
            seen[year] += 1
    return labels
