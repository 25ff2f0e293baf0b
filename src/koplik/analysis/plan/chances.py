"""The chance that each candidate gives control, over draws of the uncertain inputs."""

import numpy as np

from koplik.analysis.plan.trials import Schedule, Terms, Trials
from koplik.engine.jobs import Job
from koplik.engine.simulator import Draw, Simulator


def try_draw(
    job: Job, schedules: list[Schedule | None], terms: Terms, draw: Draw
) -> list[bool | None]:
    """Whether each schedule gives control. Dates are the same in all draws."""
    trials = Trials(Simulator(job, draw), terms)
    return [trials.passes(schedule) for schedule in schedules]


def chances_of_control(
    schedules: list[Schedule | None], by_draw: list[list[bool | None]]
) -> dict[Schedule | None, float]:
    """NaN where no year is left to judge."""
    return dict(zip(schedules, np.array(by_draw, dtype=float).mean(axis=0).tolist(), strict=True))
