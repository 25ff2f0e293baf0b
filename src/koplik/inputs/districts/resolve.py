"""A place's districts, resolved: all that models, reports and the app need of them."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from koplik.core.ages import Array
from koplik.core.demography import Demography
from koplik.core.districts import DistrictCoverage, DistrictReports, Districts, Mask
from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice
from koplik.core.programme import Campaign, Reach, RoutineDose
from koplik.core.provenance import Source
from koplik.core.words import listed
from koplik.inputs.districts.demography import district_demography
from koplik.inputs.districts.geography import Shape, district_geography, district_travel
from koplik.inputs.districts.names import REST_OF_COUNTRY, Roster, Unmatched, name_key
from koplik.inputs.districts.reports import district_reports
from koplik.inputs.districts.tables import DistrictTables
from koplik.inputs.districts.vaccination import (
    district_coverage,
    district_rounds,
    with_district_rounds,
)
from koplik.scenario.districts import DistrictSettings

_OLD_YEARS = 3


@dataclass(frozen=True, eq=False)
class DistrictInputs:
    """Tuples and arrays have an entry for each district. "Rest of country", if any, is last."""

    districts: Districts
    roster: Roster = field(repr=False)
    is_rest: Mask
    silent: Mask  # no case in the latest years of reports, though other districts had some
    over_100: Mask  # its latest coverage figures include one over 100%
    cost_per_dose: Array  # NaN where not given
    shapes: tuple[Shape | None, ...] = field(repr=False)
    other_shapes: tuple[Shape, ...] = field(repr=False)  # the map's areas that are no district
    unmatched: tuple[Unmatched, ...]  # the districts that the map lacks

    @property
    def names(self) -> tuple[str, ...]:
        return self.roster.names

    @property
    def regions(self) -> tuple[str, ...]:
        return self.roster.regions

    @property
    def labels(self) -> tuple[str, ...]:
        return self.roster.labels

    @property
    def longitude(self) -> Array:
        return self.districts.longitude

    @property
    def latitude(self) -> Array:
        return self.districts.latitude

    def members(self, names: Iterable[str], where: str) -> Mask:
        """The districts that a list of districts and regions stands for."""
        return self.roster.members(names, where)


class DistrictResolver:
    """Resolves districts in two steps, as campaigns need their people and coverage the history."""

    def __init__(
        self,
        settings: DistrictSettings,
        tables: DistrictTables,
        national: Demography,
        notices: list[Notice],
    ) -> None:
        self._settings, self._tables, self.notices = settings, tables, notices
        self.sources: list[Source] = list(tables.sources)
        self._this_year = datetime.date.today().year
        self._demography = district_demography(
            tables, national, self._this_year, settings.whole_country, notices
        )
        roster = tables.roster
        self._rest_count = self._demography.population.shape[1] - len(roster)
        if self._rest_count and roster.named(REST_OF_COUNTRY):
            raise InputError(
                f'districts.files has its own "{REST_OF_COUNTRY}", yet people are still missing. '
                "Remove that row, or set districts.whole_country = true."
            )
        self._roster = Roster(
            roster.names + (REST_OF_COUNTRY,) * self._rest_count,
            roster.regions + ("",) * self._rest_count,
            roster.aliases,
        )

    def targeted(self, campaign: Campaign, names: Sequence[str], where: str) -> Campaign:
        """The campaign in the named districts and regions only."""
        chosen = self._roster.members(names, where)
        if self._roster.are_regions(names):
            shared = [
                n for n in names if self._roster.named(n) not in ([], self._roster.in_region(n))
            ]
            if shared:
                text = (
                    f"{where}: {listed(shared)} is taken as the region. For the district of that "
                    f'name, add its region, as in "{shared[0]} ({shared[0]})".'
                )
                self.notices.append(Notice("region-not-district", text))
        return self._demography.targeted(campaign, chosen)

    def with_own_rounds(
        self, national: Sequence[Campaign], reach: Reach, planned_before: float
    ) -> list[Campaign]:
        own = district_rounds(self._tables, self._demography, reach, planned_before, self.notices)
        return with_district_rounds(national, own, self._demography, self.notices)

    def resolve(self, history: Mapping[str, RoutineDose]) -> DistrictInputs:
        tables, demography, notices = self._tables, self._demography, self.notices
        routine, over_100 = district_coverage(tables, demography, history, self._this_year, notices)
        reports = district_reports(tables, demography, self._this_year - 1, notices)
        geography = district_geography(tables, self._settings.boundaries, notices)
        self.sources += geography.sources
        longitude, latitude = self._with_rest(geography.positions).T.copy()
        regions = [name_key(region) for region in self._roster.regions]
        is_rest = np.arange(len(self._roster)) >= len(tables.roster)
        silent = reports.silent(self._this_year, 12) & ~is_rest
        if silent.any():
            names = self._roster.listed(silent)
            text = f"No case has lately been reported in {names}. That is not taken as immunity."
            notices.append(Notice("districts-silent", text, Level.WARNING))
        self._tell_of_undated_figures()
        self._tell_of_old_figures(routine, reports)
        region_indices = np.unique(regions, return_inverse=True)[1]
        travel = district_travel(tables, notices)
        return DistrictInputs(
            Districts(
                demography,
                routine,
                reports,
                region_indices,
                longitude,
                latitude,
                travel,
                bool(self._rest_count),
            ),
            self._roster,
            is_rest,
            silent,
            over_100,
            self._with_rest(self._cost_per_dose()),
            geography.shapes + (None,) * self._rest_count,
            geography.other_shapes,
            geography.unmatched,
        )

    def _with_rest(self, values: Array) -> Array:
        return np.concatenate([values, np.full((self._rest_count, *values.shape[1:]), np.nan)])

    def _cost_per_dose(self) -> Array:
        """The latest that is given."""
        costs = np.full(len(self._tables.roster), np.nan)
        for rows in self._tables.column("cost_per_dose"):
            frame = rows.frame.sort_values("year", kind="stable")
            costs[frame["at"].to_numpy(dtype=int)] = frame["cost_per_dose"].to_numpy(dtype=float)
        if (costs <= 0).any():
            names = self._roster.listed(costs <= 0)
            raise InputError(
                f"districts.files: cost_per_dose is not above 0 in {names}. Give the cost of "
                "vaccine and delivery, or leave it empty for the national one."
            )
        return costs

    def _tell_of_undated_figures(self) -> None:
        columns = ("population", "mcv1", "mcv2", "cases")
        dated = self._tables.of("population", "coverage")
        dated += [rows for column in columns for rows in self._tables.column(column)]
        if files := [rows.file_name for rows in dated if rows.frame["year"].isna().any()]:
            text = (
                f"Figures with no year in {listed(files)} are taken as those of {self._this_year}, "
                f"and any cases as those of {self._this_year - 1}. If not, add a year column."
            )
            self.notices.append(Notice("district-figures-undated", text))

    def _tell_of_old_figures(self, routine: DistrictCoverage, reports: DistrictReports) -> None:
        covered = routine.first_year + np.flatnonzero(~np.isnan(routine.own).all(axis=(1, 2)))
        reported = reports.first_year + np.arange(len(reports.annual))
        for what, years in (("coverage figures", covered), ("reported cases", reported)):
            if len(years) and years[-1] < self._this_year - _OLD_YEARS:
                text = f"The districts' {what} end in {years[-1]}; changes since then are unseen."
                self.notices.append(Notice("district-figures-old", text, Level.WARNING))
