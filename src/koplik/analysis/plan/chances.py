"""The chance that each candidate gives control, over draws of the uncertain inputs."""

import numpy as np

from koplik.analysis.plan.trials import Schedule, Terms, Trials
from koplik.core.errors import SimulationError
from koplik.engine.jobs import Job
from koplik.engine.simulator import Draw, Simulator


def try_draw(
    case: Job, variation: Draw, schedules: list[Schedule | None], terms: Terms
) -> list[bool | None] | str:
    """Whether each schedule gives control, or why the draw failed. Dates are the same in all."""
    try:
        trials = Trials(Simulator(case, variation), terms)
        return [trials.passes(each) for each in schedules]
    except (SimulationError, ArithmeticError, ValueError) as error:
        return f"Draw {variation.draw}: {error}"


def chances_of_control(
    schedules: list[Schedule | None], by_draw: list[list[bool | None] | str]
) -> dict[Schedule | None, float]:
    """NaN where no year is left to judge."""
    if failures := [each for each in by_draw if isinstance(each, str)]:
        raise SimulationError(
            f"{len(failures)} of {len(by_draw)} draws failed, and leaving them out would bias the "
            f"chance of control. {failures[0]}"
        )
    return dict(zip(schedules, np.array(by_draw, dtype=float).mean(axis=0).tolist(), strict=True))
