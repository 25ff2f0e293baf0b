"""Districts' routine coverage and campaigns, set against the national history."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from koplik.core.ages import Array
from koplik.core.districts import DistrictCoverage, DistrictDemography, Mask, logistic, logit
from koplik.core.notices import Level, Notice
from koplik.core.programme import Campaign, Reach, RoutineDose
from koplik.core.quantities import parse_age_range, parse_date
from koplik.core.words import listed, plural
from koplik.inputs.districts.demography import WHOLE_COUNTRY_SHARE, Calendar, between_years
from koplik.inputs.districts.names import Roster
from koplik.inputs.districts.tables import DistrictTables, Rows
from koplik.scenario.values import FIRST_YEAR, LAST_YEAR

_DOSES = ("mcv1", "mcv2")
# Our assumptions.
_FLAGGED_YEARS = 3  # a district is flagged for coverage over 100% in its latest figures
_MAX_REST_OFFSET = 1.0  # or inflated district figures would leave the rest unvaccinated
_SAME_ROUND_YEARS = 1.0  # a national round's phases reach districts up to this far from its date


def district_coverage(
    tables: DistrictTables,
    demography: DistrictDemography,
    history: Mapping[str, RoutineDose],
    undated_year: int,
    notices: list[Notice],
) -> tuple[DistrictCoverage, Mask]:
    """Routine coverage, and the districts that lately stated over 100%."""
    roster, calendar = tables.roster, Calendar(FIRST_YEAR, LAST_YEAR, undated_year)
    national = np.column_stack([history[dose].coverage for dose in _DOSES])
    years = np.arange(FIRST_YEAR, LAST_YEAR + 1) - demography.national.first_year
    births = demography.births[years.clip(0, len(demography.births) - 1)]
    weights = births / births.sum(axis=1, keepdims=True)
    own = np.full((*weights.shape, 2), np.nan)
    offsets, over_100 = own.copy(), np.zeros(weights.shape[1], dtype=bool)
    has_rest = len(over_100) > len(roster)
    for index, dose in enumerate(_DOSES):
        level, figures = national[:, [index]], own[..., index]
        figures[:, : len(roster)] = calendar.figures(_tables(tables, dose), "coverage", roster)
        over_100 |= _cap(figures, level, dose, roster, notices)
        offsets[..., index] = _offsets(figures, level, dose, notices)
        if has_rest:
            offsets[:, -1, index] = _rest_offsets(offsets[:, :-1, index], level, weights)
        elif _reconcile(figures, level, weights, dose, notices):
            offsets[..., index] = _offsets(figures, level, dose, [])
    # Second doses are given by the same services as first ones.
    offsets[..., 1] = np.where(np.isnan(offsets[..., 1]), offsets[..., 0], offsets[..., 1])
    _tell_of_gaps(np.isfinite(own[:, : len(roster), 0]).sum(axis=0) == 0, roster, notices)
    if any((~rows.frame["vaccine"].isin(_DOSES)).any() for rows in tables.of("coverage")):
        text = "Districts' rubella coverage is not read. It differs between them as measles does."
        notices.append(Notice("rcv1-by-district", text))
    return DistrictCoverage(FIRST_YEAR, national, own, offsets), over_100


def _tables(tables: DistrictTables, dose: str) -> list[Rows]:
    found = []
    for rows in tables.of("districts", "coverage"):
        frame = rows.frame
        if rows.kind == "districts":
            frame = frame.assign(vaccine=dose, coverage=frame[dose])
        frame = frame[(frame["vaccine"] == dose) & frame["coverage"].notna()]
        found += [Rows(dose.upper(), rows.file_name, frame)] if len(frame) else []
    return found


def _cap(figures: Array, national: Array, dose: str, roster: Roster, notices: list[Notice]) -> Mask:
    """Over 100% shows a wrong denominator and not full coverage, so it must not look safe."""
    over, stated = figures > 1 + 1e-9, ~np.isnan(figures)
    is_latest = stated & (np.cumsum(stated[::-1], axis=0)[::-1] <= _FLAGGED_YEARS)
    lately: Mask = (over & is_latest).sum(axis=0) > 0
    # That denominator also inflates the district's other recent figures.
    suspect = over | (is_latest & lately)
    for row in np.flatnonzero(suspect.any(axis=1)):
        level = national[row, 0]
        typical = np.clip(np.nanmedian(figures[row]), level, (1 + level) / 2)
        figures[row, suspect[row]] = np.minimum(figures[row, suspect[row]], typical)
    if over.any():
        names = roster.listed(over.any(axis=0))
        text = (
            f"{dose.upper()} coverage is over 100% in {names}. That shows too small a denominator, "
            "so it is capped, at the level of a typical district."
        )
        notices.append(Notice("district-coverage-capped", text, Level.WARNING))
    return lately


def _offsets(figures: Array, national: Array, dose: str, notices: list[Notice]) -> Array:
    if (figures > 0).any() and not national.any():
        text = (
            f"Districts have {dose.upper()} coverage, but the national history has none, so the "
            "dose is given only in the years that the districts list. Add it under [history]."
        )
        notices.append(Notice("district-dose-not-national", text, Level.WARNING))
    return between_years(np.where(national > 0, logit(figures) - logit(national), np.nan))


def _rest_offsets(offsets: Array, national: Array, weights: Array) -> Array:
    """The rest of the country has what the national figure leaves for it."""
    if np.isnan(offsets).all():
        return np.full(len(offsets), np.nan)
    listed_part = (logistic(logit(national) + np.nan_to_num(offsets)) * weights[:, :-1]).sum(axis=1)
    rest = (logistic(logit(national[:, 0])) - listed_part) / weights[:, -1]
    return np.clip(logit(rest) - logit(national[:, 0]), -_MAX_REST_OFFSET, _MAX_REST_OFFSET)


def _reconcile(
    figures: Array,
    national: Array,
    weights: Array,
    dose: str,
    notices: list[Notice],
) -> bool:
    """Shift a year's figures, all alike on the logit scale, until they give the national one."""
    gaps = {}
    for row in np.flatnonzero(~np.isnan(figures).all(axis=1) & (national[:, 0] > 0)):
        known, target = ~np.isnan(figures[row]), float(national[row, 0])
        if weights[row, known].sum() < WHOLE_COUNTRY_SHARE:
            continue
        share = weights[row, known] / weights[row, known].sum()
        stated, log_odds = float(figures[row, known] @ share), logit(figures[row, known])
        if abs(stated - target) > 0.001:
            figures[row, known] = shifted_to_mean(log_odds, share, min(target, 0.999))
            gaps[FIRST_YEAR + row] = (stated, target)
    if gaps:
        year = max(gaps, key=lambda year: abs(gaps[year][0] - gaps[year][1]))
        text = (
            f"The districts' {dose.upper()} coverage is moved to the national level, keeping their "
            f"order. The gap is widest in {year}: {gaps[year][0]:.1%} against {gaps[year][1]:.1%}."
        )
        notices.append(Notice("district-coverage-reconciled", text))
    return bool(gaps)


def shifted_to_mean(log_odds: Array, weights: Array, mean: float) -> Array:
    shift = brentq(lambda shift: logistic(log_odds + shift) @ weights - mean, -40, 40)
    return logistic(log_odds + shift)


def _tell_of_gaps(lacking: Mask, roster: Roster, notices: list[Notice]) -> None:
    if lacking.all():
        text = "No district has a coverage figure, so all have the national one. Add mcv1."
        notices.append(Notice("district-coverage-missing", text, Level.WARNING))
    elif lacking.any():
        names = roster.listed(lacking)
        text = f"There is no MCV1 coverage for {names}, so the national figure stands in."
        notices.append(Notice("district-coverage-missing", text, Level.WARNING))


def district_rounds(
    tables: DistrictTables,
    demography: DistrictDemography,
    default_reach: Reach,
    planned_before: float,
    notices: list[Notice],
) -> list[Campaign]:
    """The rounds in districts' own tables. Like rows of one month make one campaign."""
    rounds, over = [], 0
    for rows in tables.of("campaigns"):
        frame = rows.frame.assign(date=rows.frame["date"].str[:7])
        is_ahead = frame["planned"].astype(bool) & (frame["date"].map(parse_date) >= planned_before)
        if is_ahead.any():
            dates = listed(frame.loc[is_ahead, "date"])
            text = f"{rows.file_name}: the rounds of {dates} are only planned, and are left out."
            notices.append(Notice("district-rounds-planned", text))
        keys = ["date", "ages", "vaccine", "reach", "sex", "activity", "planned"]
        for (date, ages, vaccine, reach, sex, activity, planned), group in frame[~is_ahead].groupby(
            keys
        ):
            campaign = Campaign(
                parse_date(date),
                *parse_age_range(ages),
                coverage=1.0,
                vaccine=vaccine,
                reach=reach or default_reach,
                sex=sex,
                response=activity == "response",
                planned=bool(planned),
            )
            at = group["at"].to_numpy(dtype=int)
            eligible = group.assign(people=demography.people_eligible(campaign)[at])
            by_doses = group["doses"] / eligible.groupby("row")["people"].transform("sum")
            coverage = np.zeros(demography.population.shape[1])
            np.add.at(coverage, at, group["coverage"].fillna(by_doses).to_numpy(dtype=float))
            over += int((coverage > 1.005).sum())
            if coverage.any() and campaign.year >= FIRST_YEAR:
                rounds.append(demography.targeted(campaign, coverage.clip(max=1)))
    if over:
        text = f"Campaign coverage is capped at 100% in {plural(over, 'district round')}."
        notices.append(Notice("district-campaign-capped", text))
    return rounds


def with_district_rounds(
    national: Sequence[Campaign],
    own: Sequence[Campaign],
    demography: DistrictDemography,
    notices: list[Notice],
) -> list[Campaign]:
    """A district's own round stands in for the national one of that time, so none counts twice."""
    calendar, replaced = list(own), []
    for campaign in national:
        extent = np.ones(demography.population.shape[1], dtype=bool)
        for local in own:
            if _is_same_round(campaign, local):
                extent[[at for at, _ in local.districts]] = False
        if extent.all() or campaign.districts:
            calendar.append(campaign)
            continue
        replaced.append(campaign.year)
        calendar += [demography.targeted(campaign, extent)] if extent.any() else []
    if replaced:
        text = (
            f"Districts' own campaigns stand in for the national rounds of {listed(replaced)}, in "
            "those districts."
        )
        notices.append(Notice("district-rounds-replace", text))
    return calendar


def _is_same_round(national: Campaign, local: Campaign) -> bool:
    return (
        national.response == local.response
        and abs(national.date_years - local.date_years) <= _SAME_ROUND_YEARS
        and national.from_age_years < local.to_age_years
        and local.from_age_years < national.to_age_years
        and bool(set(national.vaccine) & set(local.vaccine))
    )


def in_district(campaign: Campaign, district: int) -> Campaign | None:
    """The campaign as one district has it."""
    multiple = dict(campaign.districts).get(district) if campaign.districts else 1.0
    if multiple is None:
        return None
    return replace(campaign, coverage=min(campaign.coverage * multiple, 1.0), districts=())
