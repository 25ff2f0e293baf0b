"""The daily step, and the loop over years."""

from koplik.core.ages import Array
from koplik.core.compiled import compiled, entry_point
from koplik.models.thompson import pregnancy, transmission, vaccination
from koplik.models.thompson.layout import (
    CELLS,
    DOSED,
    FIFTH_BIRTHDAY,
    PREGNANCY_KINDS,
    RESPONSE,
    ROWS,
    S1,
    STRATA,
    UNDOSED,
    Record,
    Records,
    S,
)
from koplik.models.thompson.vaccination import is_under_way

NEGLIGIBLE_SHARE = 1e-100


@compiled
def transmit(
    beta_per_step: float,
    visitors: Array,
    people: Record,
    virus: Record,
    year: Record,
    scratch: Record,
    tally: Record,
) -> float:
    """Run one step of infection and recovery, and return the number of new infections."""
    importing = visitors[0] + visitors[1] > 0
    transmission.measure_prevalence(people, year, visitors, scratch)
    transmission.mix(year, scratch)
    transmission.apply_threshold(importing, virus, year, scratch)
    transmission.set_infection_chances(beta_per_step, scratch)
    infections = transmission.count_infections(people, year, scratch, tally)
    transmission.progress(people, virus)
    transmission.infect(people, scratch)
    return infections


@compiled
def grow_older(
    people: Record, schedule: Record, virus: Record, year: Record, scratch: Record, tally: Record
) -> None:
    transmission.gather_arrivals(people, 1.0, scratch)
    transmission.wane(virus, scratch)
    vaccination.give_routine_doses(schedule, virus, scratch, tally)
    transmission.admit_arrivals(people, year, scratch)


@compiled
def keep_pace(
    waiting: Record, schedule: Record, virus: Record, year: Record, scratch: Record
) -> None:
    """Age, infect and vaccinate those whom a campaign has yet to reach, like everyone else."""
    transmission.infect(waiting, scratch)
    transmission.gather_arrivals(waiting, 0.0, scratch)
    transmission.wane(virus, scratch)
    vaccination.repeat_routine_doses(schedule, virus, scratch)
    transmission.admit_arrivals(waiting, year, scratch)


@compiled
def run_rounds(
    step: int,
    rounds: Records,
    waiting: Records,
    people: Record,
    virus: Record,
    year: Record,
    scratch: Record,
    tally: Record,
) -> None:
    for index in range(len(rounds)):
        if rounds[index].first_step == step:
            vaccination.open_round(rounds[index], people, waiting[index])
    for index in range(len(rounds)):
        round_ = rounds[index]
        if is_under_way(round_, step):
            due = vaccination.share_due(round_, step)
            doses = tally.response_doses if index == RESPONSE else tally.campaign_doses
            vaccination.count_round_doses(round_, waiting[index], due, year, doses)
            vaccination.give_round_doses(index, due, step, rounds, waiting, people, virus, scratch)


@compiled
def note_mid_year(people: Record, tally: Record) -> None:
    for cell in range(CELLS):
        tally.susceptible[cell] = people.share[S, cell] + people.share[S1, cell]
        for row in range(ROWS):
            if row != UNDOSED and row != DOSED:
                tally.everyone[cell] += people.share[row, cell]


@compiled
def susceptible_under_5(people: Record, year: Record) -> float:
    total = 0.0
    for cell in range(STRATA * FIFTH_BIRTHDAY):
        total += (people.share[S, cell] + people.share[S1, cell]) * year.people[cell]
    return total


@compiled
def drop_negligible(people: Record, state: Record) -> None:
    """Once the virus has died out, shares would decay into subnormal numbers, which are slow."""
    for row in range(ROWS):
        for cell in range(CELLS):
            share = people.share[row, cell]
            people.share[row, cell] = 0.0 if abs(share) < NEGLIGIBLE_SHARE else share
    for subpopulation in range(2):
        for stage in range(3):
            for kind in range(PREGNANCY_KINDS):
                if abs(state.pregnant[subpopulation, stage, kind]) < NEGLIGIBLE_SHARE:
                    state.pregnant[subpopulation, stage, kind] = 0.0


@entry_point
def run_years(
    first_step: int,
    people: Record,
    state: Record,
    virus: Record,
    beta_per_step: Array,  # (step of the year,)
    visitors: Array,  # (year, step, subpopulation), as a prevalence
    years: Records,
    schedules: Records,
    responses: Records,  # the round that each year would call
    rounds: Records,
    waiting: Records,
    scratch: Record,
    tallies: Records,
) -> None:
    """Advance `people`, `state`, `rounds` and `waiting` in place, and fill a tally a year."""
    steps = len(beta_per_step)
    for row in range(len(years)):
        year, schedule, tally = years[row], schedules[row], tallies[row]
        for day in range(steps):
            step, month = first_step + row * steps + day, 12 * day // steps
            run_rounds(step, rounds, waiting, people, virus, year, scratch, tally)
            new = transmit(
                beta_per_step[day], visitors[row, day], people, virus, year, scratch, tally
            )
            pregnancy.carry_pregnancies(people, state, virus, year, scratch, tally)
            grow_older(people, schedule, virus, year, scratch, tally)
            for index in range(len(rounds)):
                if is_under_way(rounds[index], step):
                    keep_pace(waiting[index], schedule, virus, year, scratch)
            ready = vaccination.may_call_response(step, rounds[RESPONSE], state, virus)
            if ready and vaccination.is_outbreak(new, people, state, schedule, virus, year):
                vaccination.call_response(step, responses[row], rounds, state, schedule)
            state.last_infections = new
            tally.monthly_infections[month] += new
            if day + 1 == steps // 2:
                note_mid_year(people, tally)
            if 12 * (day + 1) // steps > month:
                tally.monthly_susceptible_under_5[month] = susceptible_under_5(people, year)
                drop_negligible(people, state)
