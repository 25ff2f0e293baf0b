"""The loop over one year's months."""

import numpy as np

from koplik.core.compiled import entry_point
from koplik.models.metapop.kernel.cohorts import catch_up, record_detail, rows_of, sum_group
from koplik.models.metapop.kernel.layout import (
    CAMPAIGN,
    GROUPS,
    LATE_MCV1,
    STEPS_PER_MONTH,
    Cells,
    Coupling,
    Doses,
    Floats,
    Forcing,
    People,
    Tallies,
)
from koplik.models.metapop.kernel.transmission import SCRATCH_ROWS, step_infection
from koplik.models.metapop.kernel.vaccination import (
    ages_of,
    campaign_reach,
    give_dose,
    routine_reach,
)


@entry_point
def run_months(
    shares: Floats,
    prevalence: Floats,
    people: People,
    coupling: Coupling,
    forcing: Forcing,
    doses: Doses,
    months: tuple[int, int],
    out: Tallies,
) -> None:
    """Advance `shares` and `prevalence` in place, from the first month up to the second."""
    strata, _, sites = prevalence.shape
    cells = Cells(
        prevalence,
        np.zeros_like(prevalence),
        np.zeros_like(prevalence),
        np.zeros((strata, sites), np.float32),
    )
    scratch = np.empty((SCRATCH_ROWS, sites), np.float32)
    reach = np.zeros((LATE_MCV1 + 1, 3, strata, sites), np.float32)
    routine_reach(doses, people, reach)
    # Whether a group's cohorts are up to date, and its sum is not.
    is_caught_up = np.ones(GROUPS, np.bool_)
    event = np.searchsorted(doses.step, months[0] * STEPS_PER_MONTH)
    for step in range(months[0] * STEPS_PER_MONTH, months[1] * STEPS_PER_MONTH):
        month = step // STEPS_PER_MONTH
        while event < doses.step.size and doses.step[event] == step:
            if doses.kind[event] == CAMPAIGN:
                campaign_reach(doses, event, people, reach)
            for group in range(GROUPS):
                rows = rows_of(group, month)
                youngest = 0.0 if group == 0 else ages_of(rows.start, month)[0]
                if doses.ages_years[event, 1] > youngest + 1e-6:
                    if not is_caught_up[group]:
                        catch_up(shares, cells, people, group, month, out.by_slot)
                        is_caught_up[group] = True
                    give_dose(shares, doses, event, people, reach, rows, month)
            event += 1
        for group in range(GROUPS):
            if is_caught_up[group]:
                sum_group(shares, cells, people, group, month)
                is_caught_up[group] = False
        step_infection(cells, people, coupling, forcing, step, out, scratch)
        if (step + 1) % STEPS_PER_MONTH == 0:
            # The young change month by month; the others can wait for the end.
            for group in range(GROUPS if month + 1 == months[1] else 1):
                catch_up(shares, cells, people, group, month, out.by_slot)
                is_caught_up[group] = True
            if out.under_5.size:
                record_detail(shares, cells, people, month, out)
