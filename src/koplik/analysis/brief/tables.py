"""The tables of a brief, under the names of their CSV files."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from koplik.analysis.brief.districts import DistrictFindings
from koplik.analysis.brief.findings import PlaceBrief
from koplik.analysis.brief.options import Option
from koplik.core.ensemble import Month
from koplik.core.quantities import format_age_range
from koplik.readers.places import place_name

_FORECAST = [
    *("year", "population", "reported", "predicted", "low", "high", "outbreak_chance"),
    *("infections", "infections_low", "infections_high"),
]
_IMMUNITY = [
    *("birth_year", "population", "maternal", "mcv1", "mcv2", "campaign", "infection"),
    *("susceptible", "susceptible_low", "susceptible_high"),
]
_SUPPLIES = [
    *("target_population", "doses", "syringes", "safety_boxes", "vaccine_cost", "delivery_cost")
]
_WHOLE = {"interval_years": "Int64"}


def brief_tables(places: Sequence[PlaceBrief]) -> dict[str, pd.DataFrame]:
    rounds = [
        {
            "place": place.code,
            "date": str(Month.of(sia.campaign.date_years)),
            "ages": format_age_range(sia.campaign.from_age_years, sia.campaign.to_age_years),
            "vaccine": sia.campaign.vaccine,
        }
        | {name: getattr(sia, name) for name in _SUPPLIES}
        for place in places
        for sia in place.rounds
    ]
    risks = [_risk(place.code, place.districts) for place in places if place.districts]
    return {
        "forecast": _stacked(places, "forecast", _FORECAST),
        "immunity": _stacked(places, "immunity", _IMMUNITY),
        "options": pd.DataFrame(row for place in places for row in _options(place)).astype(_WHOLE),
        "rounds": pd.DataFrame(rounds, columns=["place", "date", "ages", "vaccine", *_SUPPLIES]),
    } | ({"risk": pd.concat(risks, ignore_index=True)} if risks else {})


def ranked(places: Sequence[PlaceBrief]) -> list[PlaceBrief]:
    """By infections per head in the next 12 months, so that poor reporting earns no low rank."""
    return sorted(
        places, key=lambda place: (-infections_per_million(place), -place.outbreak_chance)
    )


def infections_per_million(place: PlaceBrief) -> float:
    return float(1e6 * place.next_12_months.infections[0] / place.population)


def headline(place: PlaceBrief) -> dict[str, Any]:
    """The figures of page one."""
    comparison = place.comparison
    infections, deaths = comparison.averted(comparison.advised.outcome)
    return {
        "population": place.population,
        "mcv1_coverage": place.routine_coverage[0],
        "last_report": str(place.last_report) if place.last_report else None,
        "outbreak_chance": place.outbreak_chance,
        "expected_cases": float(place.next_12_months.predicted[0]),
        "infections_per_million": infections_per_million(place),
        **_schedule(comparison.advised),
        "close_call": comparison.choice.is_close_call,
        "cases_averted": infections.mean,
        "deaths_averted": deaths.mean,
    }


def ranking_table(places: Sequence[PlaceBrief], reasons: Mapping[str, str]) -> pd.DataFrame:
    """Places with no brief come last, with the reason."""
    rows = [
        {"place": place.code, "name": place.name, "rank": rank, **headline(place), "reason": None}
        for rank, place in enumerate(ranked(places), 1)
    ]
    rows += [
        {"place": code, "name": place_name(code), "reason": reason}
        for code, reason in reasons.items()
    ]
    return pd.DataFrame(rows).astype(_WHOLE | {"rank": "Int64", "close_call": "boolean"})


def _stacked(places: Sequence[PlaceBrief], part: str, names: list[str]) -> pd.DataFrame:
    columns = (
        {"place": place.code} | {name: getattr(getattr(place, part), name) for name in names}
        for place in places
    )
    return pd.concat(map(pd.DataFrame, columns), ignore_index=True)


def _risk(code: str, found: DistrictFindings) -> pd.DataFrame:
    rows = pd.DataFrame(
        {
            "place": code,
            "region": found.inputs.regions,
            "district": found.inputs.names,
            "population": found.risk.population,
            "susceptible_under_5": found.risk.susceptible_under_5,
            "expected_cases": found.risk.reports,
            "outbreak_chance": found.risk.outbreak_chance,
        }
    )
    return rows.iloc[found.order].assign(rank=range(1, len(rows) + 1))


def _schedule(option: Option) -> dict[str, Any]:
    candidate = option.candidate
    first = str(Month.of(candidate.rounds[0].date_years)) if candidate.rounds else None
    return {
        "interval_years": candidate.interval_years,
        "first_date": first,
        "first_ages": candidate.first_ages,
    }


def _options(place: PlaceBrief) -> list[dict[str, Any]]:
    comparison = place.comparison
    return [
        {
            "place": place.code,
            **_schedule(option),
            "cases": option.outcome.infections.mean(),
            "deaths": option.outcome.deaths.mean(),
            "campaign_doses": float(option.campaign_doses),
            "outbreak_chance": option.outcome.outbreak_chance,
            "doses_per_extra_case_averted": step,
            "advised": option is comparison.advised,
            "close_call": option is comparison.advised and comparison.choice.is_close_call,
        }
        for option, step in zip(
            comparison.options, comparison.doses_per_extra_infection, strict=True
        )
    ]
