"""The adapter between the kernel and the model protocol."""

from dataclasses import dataclass

import numpy as np

from koplik.core.ages import Array
from koplik.core.model import Setting, Trajectory
from koplik.core.programme import Programme
from koplik.models.thompson import doses, kernel, outputs
from koplik.models.thompson.layout import PEOPLE, RESPONSE, SCRATCH, TALLY, Records
from koplik.models.thompson.parameters import ThompsonParameters
from koplik.models.thompson.people import describe_years, near_equilibrium, people_by_sex
from koplik.models.thompson.virus import describe_virus, transmission_per_step, visiting_prevalence


@dataclass(frozen=True, eq=False)
class State:
    people: Records  # one record
    rest: Records  # one record, of pregnancies and surveillance
    rounds: Records  # the latest outbreak response, then campaigns that are still under way
    waiting: Records  # the people whom each round has yet to dose


class ThompsonSimulation:
    def __init__(self, setting: Setting, parameters: ThompsonParameters) -> None:
        self.demography, self.parameters = setting.demography, parameters
        self.people = people_by_sex(self.demography)
        self.years = describe_years(self.demography, parameters)
        self.virus = describe_virus(parameters)
        self.beta_per_step = transmission_per_step(parameters)
        self.visitors = visiting_prevalence(self.demography, parameters)

    def spin_up(self) -> State:
        """Repeat the first year, in which frequent importation keeps the virus going."""
        people, rest = near_equilibrium(self.years[0], self.parameters)
        state = State(people, rest, doses.no_rounds(1), np.zeros(1, PEOPLE))
        count = self.parameters.spin_up_years
        years = self.years[:1].repeat(count)
        years["can_die_out"] = False
        schedules = doses.routine_schedules(Programme.empty(1, count), slice(None), self.parameters)
        visitors = np.zeros((count, *self.visitors.shape[1:]))
        self._run(state, 0, visitors, years, schedules, doses.no_rounds(count))
        return state

    def advance(
        self, state: State, programme: Programme, first_year: int, last_year: int
    ) -> tuple[State, Trajectory]:
        state, tallies = self.tally(state, programme, first_year, last_year)
        rows = self.demography.rows(first_year, last_year)
        ages = programme.routine_ages_years(programme.rows(first_year, last_year))
        return state, outputs.trajectory(
            tallies, self.years[rows], self.people[rows], ages, self.parameters
        )

    def tally(
        self, state: State, programme: Programme, first_year: int, last_year: int
    ) -> tuple[State, Records]:
        """As `advance`, with the kernel's own counts."""
        rows, steps = self.demography.rows(first_year, last_year), self.parameters.steps_per_year
        schedules = doses.routine_schedules(
            programme, programme.rows(first_year, last_year), self.parameters
        )
        responses = doses.no_rounds(len(schedules))
        for row, people in enumerate(self.people[rows]):
            if response := programme.response_in(first_year + row):
                doses.plan_response(
                    responses[row], schedules[row], response, people, self.parameters
                )
        state = self._with_campaigns(state, programme, first_year, last_year)
        tallies = self._run(
            state, rows.start * steps, self.visitors[rows], self.years[rows], schedules, responses
        )
        unfinished = state.rounds["first_step"] + state.rounds["steps"] > rows.stop * steps
        unfinished[RESPONSE] = True
        return State(
            state.people, state.rest, state.rounds[unfinished], state.waiting[unfinished]
        ), tallies

    def next_generation(self) -> Array:
        steps_infectious = 2 / self.virus["recovery_chance"]
        return self.beta_per_step.mean() * steps_infectious * self.years["mixing"][0]

    def lowest_state(self, state: State) -> float:
        return float(min(state.people["share"].min(), state.rest["pregnant"].min()))

    def _with_campaigns(
        self, state: State, programme: Programme, first_year: int, last_year: int
    ) -> State:
        """A copy of the state, with a round for each of those years' campaigns."""
        campaigns, origin = (
            programme.campaigns_in(first_year, last_year),
            self.demography.first_year,
        )
        carried = len(state.rounds)
        rounds = doses.no_rounds(carried + len(campaigns))
        waiting = np.zeros(len(rounds), PEOPLE)
        rounds[:carried], waiting[:carried] = state.rounds, state.waiting
        for round_, campaign in zip(rounds[carried:], campaigns, strict=True):
            doses.plan_campaign(
                round_, campaign, self.people[campaign.year - origin], origin, self.parameters
            )
        return State(state.people.copy(), state.rest.copy(), rounds, waiting)

    def _run(
        self,
        state: State,
        first_step: int,
        visitors: Array,
        years: Records,
        schedules: Records,
        responses: Records,
    ) -> Records:
        """Changes the state in place."""
        tallies = np.zeros(len(years), TALLY)
        kernel.run_years(
            first_step,
            state.people[0],
            state.rest[0],
            self.virus,
            self.beta_per_step,
            visitors,
            years,
            schedules,
            responses,
            state.rounds,
            state.waiting,
            np.zeros(1, SCRATCH)[0],
            tallies,
        )
        return tallies
