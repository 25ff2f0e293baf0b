"""All that a brief says about one place. It is small, and holds no ensemble."""

from dataclasses import dataclass

import numpy as np

from koplik.analysis.brief.candidates import last_wide_campaign
from koplik.analysis.brief.districts import DistrictFindings, district_findings
from koplik.analysis.brief.evidence import Outbreak, outbreak_under_way
from koplik.analysis.brief.options import Comparison, Estimate, Mapper, compare_candidates
from koplik.analysis.brief.rules_of_thumb import RulesOfThumb, rules_of_thumb
from koplik.analysis.brief.situation import FIRST_FORECAST_YEAR, Filtered, Situation
from koplik.analysis.brief.supplies import Supplies
from koplik.core.ages import ratio
from koplik.core.ensemble import Forecast, Immunity, Month, large_outbreak_cases
from koplik.core.notices import Notice
from koplik.core.programme import Campaign, Programme
from koplik.core.provenance import Source
from koplik.scenario.plan import PlanSettings

YEARS_FORECAST, YEARS_BUDGETED = 3, 5
OLDEST_GAP_YEARS = 50
MAX_WAIT_YEARS = 3  # children older than this count as a gap, even if a dose is still to come


@dataclass(frozen=True, eq=False)
class PlaceBrief:
    code: str
    name: str
    as_of: Month
    plan: PlanSettings
    willingness_to_pay: float | None  # only if it was typed
    last_report: Month | None
    last_coverage_year: int | None
    routine_coverage: tuple[float, float]  # MCV1 and MCV2, in the year after as-of
    cohorts_offered: range  # birth years that the recorded routine doses have been offered to
    campaigns: tuple[Campaign, ...]  # those recorded, whatever their date
    outbreak: Outbreak | None
    next_12_months: Forecast
    forecast: Forecast
    immunity: Immunity
    effectiveness: Estimate
    comparison: Comparison
    rules: RulesOfThumb
    districts: DistrictFindings | None
    notices: tuple[Notice, ...]
    sources: tuple[Source, ...]

    @property
    def outbreak_chance(self) -> float:
        return float(self.next_12_months.outbreak_chance[0])

    @property
    def population(self) -> float:
        return float(self.next_12_months.population[0])

    @property
    def large_outbreak_cases(self) -> int:
        return int(large_outbreak_cases(self.population))

    @property
    def rounds(self) -> list[Supplies]:
        """The advised rounds of the next five years."""
        end = self.as_of.plus(12 * YEARS_BUDGETED).date_years
        return [sia for sia in self.comparison.advised.rounds if sia.campaign.date_years < end]

    @property
    def held(self) -> list[Campaign]:
        return [sia for sia in self.campaigns if sia.date_years < self.as_of.date_years]

    @property
    def scheduled(self) -> list[Campaign]:
        return [sia for sia in self.campaigns if sia.date_years >= self.as_of.date_years]

    @property
    def last_wide_campaign(self) -> float | None:
        return last_wide_campaign(self.held)

    def largest_gaps(self, cohorts: int = 3) -> dict[int, float]:
        """Susceptible shares by year of birth, where those can be told from the records."""
        immunity = self.immunity
        counts = np.isin(immunity.birth_year, self.cohorts_offered)
        shares = ratio(immunity.susceptible, immunity.population) * counts
        largest = np.argsort(-shares, kind="stable")[:cohorts]
        return {int(immunity.birth_year[row]): float(shares[row]) for row in largest if shares[row]}


def brief_place(
    situation: Situation, filtered: Filtered | None = None, map_: Mapper = map
) -> PlaceBrief:
    """It runs the filter, unless it is given the ensemble. `map_` runs the projections."""
    filtered = filtered or situation.filtered()
    ensemble, local = filtered.national, filtered.districts
    inputs, as_of, programme = situation.inputs, situation.as_of, situation.programme()
    next_year = as_of.year + 1 - programme.first_year
    mcv1, mcv2 = (float(dose.coverage[next_year]) for dose in programme.routine_doses)
    coming = ensemble.next_12_months(programme)
    notices = (*situation.notices, *ensemble.notices, *(local.notices if local else ()))
    return PlaceBrief(
        code=inputs.place.code,
        name=inputs.place.name,
        as_of=as_of,
        plan=situation.plan,
        willingness_to_pay=situation.costs.willingness_to_pay if situation.costs else None,
        last_report=situation.observations.last_report,
        last_coverage_year=inputs.last_coverage_year,
        routine_coverage=(mcv1, mcv2),
        cohorts_offered=_cohorts_offered(programme, as_of),
        campaigns=programme.campaigns,
        outbreak=outbreak_under_way(situation.observations, coming.population[0]),
        next_12_months=coming,
        forecast=ensemble.forecast(
            max(FIRST_FORECAST_YEAR, inputs.first_year), as_of.year + YEARS_FORECAST, programme
        ),
        immunity=ensemble.immunity(),
        effectiveness=Estimate.of(ensemble.effectiveness),
        comparison=compare_candidates(situation, filtered, map_),
        rules=rules_of_thumb(situation, ensemble, mcv1),
        districts=district_findings(situation, local) if local else None,
        notices=tuple(notice.about(inputs.place.name) for notice in notices),
        sources=tuple(situation.sources),
    )


def _cohorts_offered(programme: Programme, as_of: Month) -> range:
    """Those born before the records begin only look unvaccinated, and the youngest are waiting."""
    row = as_of.year - programme.first_year
    ages = [dose.age_years[row] for dose in programme.routine_doses if dose.coverage[row] > 0]
    waiting_years = min(max(ages, default=1.0), MAX_WAIT_YEARS)
    first_recorded = programme.first_year + int((programme.first_dose.coverage > 0).argmax())
    first = max(first_recorded, as_of.year - OLDEST_GAP_YEARS)
    return range(first, int(as_of.date_years - waiting_years))
