"""Trying one schedule of campaigns in one model."""

import math
from dataclasses import dataclass, replace

import numpy as np

from koplik.analysis.plan.outlook import outlook_of
from koplik.core.ages import Array
from koplik.core.programme import Campaign, Reach
from koplik.core.quantities import parse_age_range
from koplik.engine.outcome import Burden
from koplik.engine.simulator import Simulator
from koplik.inputs.routine import YEARS
from koplik.inputs.strategy import DOSE_NAMES, Strategy

YEARS_TO_TAKE_EFFECT = 2


@dataclass(frozen=True)
class Schedule:
    interval_years: int
    ages: str
    coverage: float
    routine_at_least: float = 0.0  # lifts both routine doses from the plan's first year

    @property
    def reaches_every_cohort(self) -> bool:
        """Otherwise some children are too young for one round and too old for the next."""
        from_age, to_age = parse_age_range(self.ages)
        return self.interval_years <= to_age - from_age + 1e-9


@dataclass(frozen=True)
class Terms:
    """What all of a place's trials share."""

    start_year: int
    last_year: int
    first_date_years: float
    reach: Reach
    threshold_per_million: float

    @property
    def first_judged_year(self) -> int:
        return math.floor(self.first_date_years) + YEARS_TO_TAKE_EFFECT

    @property
    def longest_judged_interval(self) -> int:
        """A first campaign clears years of susceptibles, so one quiet interval proves little."""
        if self.first_judged_year > self.last_year:
            return 0
        return math.floor((self.last_year + 1 - self.first_date_years) / 2)


@dataclass(frozen=True, eq=False)
class Trial:
    """Totals and `per_million` are for the reported years; the rest is for the judged years."""

    cases: float
    deaths: float
    campaign_doses: float
    per_million: Array
    peak_per_million: float  # NaN, and `controlled` None, where no year is left to judge
    peak_year: int | None
    controlled: bool | None


class Trials:
    """One model's trials, each run once. They share the years before the first campaign."""

    def __init__(self, simulator: Simulator, terms: Terms) -> None:
        self._simulator, self._assessor, self._terms = simulator, Burden(simulator), terms
        self.tried: dict[Schedule | None, Trial] = {}

    def of(self, schedule: Schedule | None) -> Trial:
        """With no schedule there is no campaign to wait for, so every planned year is judged."""
        if schedule not in self.tried:
            self.tried[schedule] = self._run(schedule)
        return self.tried[schedule]

    def passes(self, schedule: Schedule | None) -> bool | None:
        return self.of(schedule).controlled

    def _run(self, schedule: Schedule | None) -> Trial:
        inputs, terms = self._simulator.job.inputs, self._terms
        outlook = outlook_of(inputs)
        strategy = _with_schedule(outlook, schedule, terms) if schedule else outlook
        run = self._simulator.run(strategy, keep_years=[math.floor(terms.first_date_years)])
        annual = self._assessor.outcome(run).annual
        per_million = 1e6 * annual["cases"] / annual["population"]
        judged_from = terms.first_judged_year if schedule else terms.start_year
        judged = per_million[judged_from - inputs.years[0] :]
        return Trial(
            cases=float(annual["cases"].sum()),
            deaths=float(annual["deaths"].sum()),
            campaign_doses=float(annual["campaign_doses"].sum()),
            per_million=per_million,
            peak_per_million=float(judged.max()) if judged.size else math.nan,
            peak_year=judged_from + int(judged.argmax()) if judged.size else None,
            controlled=bool(judged.max() <= terms.threshold_per_million) if judged.size else None,
        )


def _with_schedule(outlook: Strategy, schedule: Schedule, terms: Terms) -> Strategy:
    from_age, to_age = parse_age_range(schedule.ages)
    years_left = terms.last_year - math.floor(terms.first_date_years)
    rounds = [
        Campaign(
            round(terms.first_date_years + years, 9),
            from_age,
            to_age,
            schedule.coverage,
            reach=terms.reach,
        )
        for years in range(0, years_left + 1, schedule.interval_years)
    ]
    floor = schedule.routine_at_least * (terms.start_year <= YEARS)
    lifted = {
        name: replace(outlook.doses[name], coverage=np.maximum(outlook.doses[name].coverage, floor))
        for name in DOSE_NAMES["measles"]
    }
    calendar = sorted([*outlook.campaigns, *rounds], key=lambda each: each.date_years)
    return replace(outlook, doses=outlook.doses | lifted, campaigns=tuple(calendar))
