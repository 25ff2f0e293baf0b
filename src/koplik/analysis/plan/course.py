"""What one model expects if no campaign is planned."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from koplik.analysis.plan.outlook import outlook_of, start_year
from koplik.analysis.plan.timing import Due, earliest_start, find_due, wide_campaign_dates
from koplik.analysis.surveillance import modelled_years
from koplik.core.ages import Array
from koplik.engine.due import cohorts_awaiting_first_dose, cohorts_susceptible
from koplik.engine.outcome import Burden, Outcome
from koplik.engine.simulator import Simulator


@dataclass(frozen=True, eq=False)
class Course:
    first_year: int  # that is simulated
    cohorts_susceptible: Array  # susceptible under-fives over the population aged 0, by month
    due: Due | None
    outbreak_years: tuple[int, ...]  # planned years above the threshold
    under_5_case_share: float | None  # None where nobody is infected
    outcome: Outcome
    modelled: pd.DataFrame  # infections in every year, for the check against reports


def follow_course(simulator: Simulator, threshold_per_million: float) -> Course:
    inputs = simulator.job.inputs
    outlook, start = outlook_of(inputs), start_year(inputs)
    run = simulator.run(outlook, keep_years=[start])
    trajectory = run.trajectory
    people = inputs.place.demography.population
    under_5 = trajectory.monthly_susceptible_under_5
    years = inputs.first_year, inputs.years[1]
    waiting = cohorts_awaiting_first_dose(outlook.programme("measles", *years), *years)
    cohorts = cohorts_susceptible(simulator.job.model, under_5, people, waiting)
    campaigns = outlook.programme("measles", inputs.first_year, inputs.years[1]).campaigns
    earliest = earliest_start(start, inputs.years[1])
    decided = [date for date in wide_campaign_dates(campaigns) if date >= start]

    ahead = trajectory.part(slice(start - inputs.first_year, None))
    per_million = 1e6 * ahead.infections.sum(axis=1) / ahead.population.sum(axis=1)
    cases = ahead.infections.sum()
    return Course(
        first_year=inputs.first_year,
        cohorts_susceptible=cohorts.ravel(),
        due=find_due(cohorts.ravel(), inputs.first_year, earliest, decided),
        outbreak_years=tuple(
            (start + np.flatnonzero(per_million > threshold_per_million)).tolist()
        ),
        under_5_case_share=float(ahead.infections[:, :5].sum() / cases) if cases > 0 else None,
        outcome=Burden(simulator).outcome(run),
        modelled=modelled_years(simulator.job, trajectory.infections.sum(axis=1)),
    )
