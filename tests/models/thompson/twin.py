"""The Thompson model in plain NumPy, in head counts.

Counts have the axes (had a dose, state, subpopulation, sex, age group). People are kept in separate
arrays by the set of rounds that have picked them and not yet dosed them.
"""

import math
from collections import defaultdict
from types import SimpleNamespace

import numpy as np

from koplik.core.maternal import WANING_PER_YEAR
from koplik.core.quantities import parse_age, parse_date

MONTHS = [0, *range(6, 17), 18, 21, *range(24, 180, 12), *range(180, 601, 60), 1212]
GROUP_OF_MONTH = np.repeat(np.arange(35), np.diff(MONTHS))
BAND = np.digitize(MONTHS[:-1], [60, 180])
IN_BAND = BAND[:, None] == np.arange(3)
MIR, MIV, S, E1, E2, I1, I2, R, V = range(9)
PS, CRS, EARLY, LATE, PR, PV = range(6)
STAGE_DAYS = np.array([140.0, 133.0, 7.0])
STATE_UPDATES_PER_YEAR = 15 * 2 * 2 * 35 * 365
NOBODY = frozenset()


def grouped(by_month):
    return np.add.reduceat(by_month, MONTHS[:-1], axis=-1)


def simulate(setting, parameters, programme):
    return run(setting, parameters, programme)["infections"]


def run(setting, parameters, programme):
    twin = Twin(setting, parameters)
    for _ in range(parameters.spin_up_years):
        twin.run_year(0, None)
    years = [twin.run_year(row, programme) for row in range(len(setting.demography.births))]
    return {name: np.array([year[name] for year in years]) for name in years[0]}


class Twin:
    def __init__(self, setting, parameters):
        self.demography, self.p = setting.demography, parameters
        self.steps = parameters.steps_per_year
        self.dt = 365 / self.steps
        self.sizes = np.array([0.0, 1.0]) + parameters.under_vaccinated_share * np.array([1, -1])
        self.rounds, self.last_call, self.response_ends, self.yesterday = [], -np.inf, -np.inf, 0.0
        self.protected = self.maternal_protection(setting.disease)
        self.take_census(0)
        self.parts = {NOBODY: self.first_guess()}
        self.pregnant = np.zeros((2, 3, 6))
        self.pregnant[:, :, PR] = self.births_per_day[:, None] * STAGE_DAYS

    def whole_steps(self, days):
        return max(1, round(days / self.dt))

    def take_census(self, row):
        ages, female = self.demography.population[row], self.demography.female_share[row]
        self.by_month = np.repeat([ages * female, ages * (1 - female)], 12, axis=1) / 12
        self.n = self.sizes[:, None, None] * grouped(self.by_month)
        cohort = ages[np.array(MONTHS[:-1]) // 12]
        self.turnover = cohort / grouped(self.by_month).sum(axis=0)
        self.births_per_day = self.sizes * self.demography.births[row] / 365
        fertile = grouped(self.by_month[0] * self.demography.fertility_per_year[row].repeat(12))
        self.mothers = fertile[27:34] / fertile[27:34].sum()

    def maternal_protection(self, disease):
        """The mean share still protected in each infant group."""
        protected = np.zeros((2, 35))
        for kind, source in enumerate(("infection", "vaccine")):
            left, means = 1.0, []
            for month in range(12):
                series = WANING_PER_YEAR[source]
                rate = series[min(month, len(series) - 1)] / 12
                rate = 1 / self.p.maternal_immunity_months if disease == "rubella" else rate
                means.append(left * (1 - math.exp(-rate)) / rate)
                left *= math.exp(-rate)
            protected[kind, :7] = [np.mean(means[:6]), *means[6:]]
        return protected

    def first_guess(self):
        def susceptible(force):
            return np.cumprod(1 / (1 + force / self.turnover))

        forces = np.geomspace(1e-6, 30, 300)[::-1]
        means = [(susceptible(force) * self.n).sum() / self.n.sum() for force in forces]
        force = np.interp(1 / self.p.r0, means, forces)
        counts = np.zeros((2, 9, *self.n.shape))
        counts[0, S] = susceptible(force) * self.n
        daily = np.minimum(force * counts[0, S] / 365, (self.n - counts[0, S]) / 60)
        counts[0, [E1, E2]] = daily * self.p.latent_days / 2
        counts[0, [I1, I2]] = daily * self.p.infectious_days / 2
        counts[0, R] = self.n - counts.sum(axis=(0, 1))
        return counts

    def everyone(self):
        return sum(self.parts.values())

    def per_head(self, counts):
        return counts / np.where(self.n > 0, self.n, 1)

    def run_year(self, row, programme):
        old_n, old_births = self.n, self.births_per_day
        self.take_census(row)
        for counts in self.parts.values():
            counts *= self.n / np.where(old_n > 0, old_n, 1)
        self.pregnant *= self.births_per_day.sum() / old_births.sum()
        self.year, self.programme = self.demography.first_year + row, programme
        self.out = dict.fromkeys(["crs", "stillbirths", "campaign_doses", "response_doses"], 0.0)
        infected = np.zeros_like(self.n)
        for campaign in programme.campaigns_in(self.year, self.year) if programme else ():
            day = int((campaign.date_years - self.year) * self.steps + 1e-6)
            length = self.whole_steps(campaign.duration_days or self.p.campaign_days)
            length = length if campaign.duration_days else min(length, self.steps - day)
            self.add_round(campaign, row * self.steps + day, length, "campaign_doses")
        for day in range(self.steps):
            infected += self.step(row * self.steps + day, day)
        by_month = self.per_head(infected)[..., GROUP_OF_MONTH] * self.by_month
        apart = self.sizes[:, None] * by_month.sum(axis=1).reshape(2, 101, 12).sum(axis=2)
        return self.out | {"infections": apart.sum(axis=0), "under_vaccinated_cases": apart[0]}

    def step(self, step, day):
        for round_ in self.rounds:
            if round_.first == step:
                self.pick(round_)
        for round_ in self.rounds:
            if round_.first <= step < round_.first + round_.length:
                self.dose_round(round_, step - round_.first)
        chance = 1 - np.exp(-self.force_per_day(step, day) * self.dt)
        infected = sum(self.infect(counts, chance[:, None, BAND]) for counts in self.parts.values())
        self.age(self.carry_pregnancies(chance[:, 2]))
        self.watch(step, infected.sum())
        return infected

    def force_per_day(self, step, day):
        p, people = self.p, self.n.sum(axis=1) @ IN_BAND
        infectious = self.everyone()[:, [I1, I2]].sum(axis=(0, 1, 3)) @ IN_BAND
        visitors = self.visitors(step)
        prevalence = infectious / np.where(people > 0, people, 1) + visitors[:, None]
        weights = people.sum(axis=0) * [p.relative_contacts_under_5, p.relative_contacts_5_to_14, 1]
        at_large = prevalence @ weights / weights.sum()
        own = p.assortativity * prevalence + (1 - p.assortativity) * at_large[:, None]
        met = own
        if p.under_vaccinated_share > 0:
            m, within = 1 / p.under_vaccinated_share, p.under_vaccinated_contacts_within
            back = (1 - within) / (m - 1)
            met = np.array([[within, 1 - within], [back, (m - 2) * back + within]]) @ own
        if not (self.programme and p.die_out_from and self.year >= p.die_out_from):
            met = np.maximum(met, p.die_out_threshold)
        elif not visitors.any() and met.max() < p.die_out_threshold:
            met = np.zeros_like(met)
        angle = 2 * math.pi * p.seasonal_cycles * (day * self.dt - p.seasonal_peak_day) / 365
        r0 = p.r0 * (1 + p.seasonal_amplitude * math.sin(angle + math.pi / 2))
        return r0 / p.infectious_days * met

    def visitors(self, step):
        prevalence = np.zeros(2)
        for visit in self.p.importations if self.programme else ():
            where = np.array([visit.into != "general", visit.into != "under-vaccinated"])
            length = self.whole_steps(visit.duration_days)
            since = parse_date(visit.date) - self.demography.first_year
            gap = parse_age(visit.every) if visit.every else 1000
            latest = since + gap * max(0, ((step + 1 - 1e-6) / self.steps - since) // gap)
            if 0 <= step - math.floor(latest * self.steps + 1e-6) < length:
                present = (visit.cases or 0) * self.p.infectious_days / (length * self.dt)
                prevalence += where * (present / self.n[where].sum() or self.p.die_out_threshold)
        return prevalence

    def infect(self, counts, chance):
        latent, recovery = 2 * self.dt / self.p.latent_days, 2 * self.dt / self.p.infectious_days
        rates = {S: chance, E1: latent, E2: latent, I1: recovery, I2: recovery}
        flows = {state: rate * counts[:, state] for state, rate in rates.items()}
        for state, moved in flows.items():
            counts[:, state] -= moved
            counts[:, state + 1] += moved
        return flows[S].sum(axis=0)

    def carry_pregnancies(self, chance):
        """Gives the newborn by state, as shares."""
        p, newborn = self.p, np.zeros((9, 2))
        women = self.per_head(self.everyone().sum(axis=0))[:, :, 0, 27:34] @ self.mothers
        losses = p.induced_abortion_risk + p.miscarriage_risk + p.stillbirth_risk
        crs = getattr(p, "crs_risk", 0.0)
        silent = max(0, p.fetal_infection_early * (1 - losses) - crs)
        for sub in np.flatnonzero(self.sizes):
            stock = self.pregnant[sub]
            caught = chance[sub] * stock[:, PS]
            passed = caught[1:] * [p.fetal_infection_late, p.fetal_infection_last_week]
            stock[:, PS] -= caught
            stock[0, EARLY] += caught[0]
            stock[1:, LATE] += passed
            stock[1:, PR] += caught[1:] - passed
            leaving = stock * self.dt / STAGE_DAYS[:, None]
            early = leaving[0, EARLY]
            survivors = leaving[0] + early * np.array(
                [0, crs, silent - 1, 0, 1 - losses - crs - silent, 0]
            )
            others = stock[1] * np.isin(np.arange(6), [PS, PR, PV])
            survivors += early * losses * others / others.sum()
            w = women[:, sub] * self.births_per_day[sub] * self.dt
            stock += (
                np.array([[w[S], 0, w[E1:R].sum(), 0, w[R], w[V]], survivors, leaving[1]]) - leaving
            )
            born = leaving[2] / leaving[2].sum()
            infectious = born[[CRS, EARLY]].sum() * p.infectious_at_birth_early
            infectious += born[LATE] * p.infectious_at_birth_late
            newborn[[S, MIR, MIV], sub] = born[[PS, PR, PV]]
            newborn[[I1, R], sub] = infectious, born[[CRS, EARLY, LATE]].sum() - infectious
            self.out["crs"] += leaving[2, CRS]
            self.out["stillbirths"] += early * p.stillbirth_risk
        return newborn

    def age(self, newborn):
        before = np.hstack([np.ones((2, 1)), self.protected[:, :-1]])
        kept = (self.protected / np.where(before > 0, before, 1))[:, None, None]
        arriving = {}
        for label, counts in self.parts.items():
            shares = np.roll(self.per_head(counts), 1, axis=-1)
            shares[..., 0] = 0
            shares[0, ..., 0] = newborn[:, :, None] * (label == NOBODY)
            shares[:, S] += (shares[:, :2] * (1 - kept)).sum(axis=1)
            shares[:, :2] *= kept
            arriving[label] = shares
        for second, dose in enumerate(self.programme.routine_doses if self.programme else ()):
            chance = self.routine_chance(dose, second, sum(arriving.values())[0].sum(axis=0))
            for label, shares in arriving.items():
                arriving[label] = shares * (1 - chance) + self.after_a_dose(shares * chance)
        for label, counts in self.parts.items():
            # As many leave, by ageing, death and net migration, as arrive.
            counts += self.turnover / self.steps * (arriving[label] * self.n - counts)

    def local_coverage(self, stated):
        size, relative = self.sizes[0], self.p.under_vaccinated_relative_coverage
        general = min(1.0, stated / (size * relative + 1 - size))
        return np.array([(stated - (1 - size) * general) / size if size else 0.0, general])

    def routine_chance(self, dose, second, undosed):
        row = self.year - self.programme.first_year
        group = GROUP_OF_MONTH[int(dose.age_years[row] * 12 + 1e-6)]
        chance = np.zeros((2, 1, *self.n.shape))
        for sub, sex in np.ndindex(2, 1 if dose.female_only[row] else 2):
            coverage, z = self.local_coverage(dose.coverage[row])[sub], undosed[sub, sex, group]
            pair = coverage, coverage
            if second and (self.p.second_dose_undosed_only or not 0 < z < 1):
                pair = coverage, 0
            elif second:
                repeats = min(1 - z, coverage * (1 - self.p.second_dose_new_fraction * z))
                pair = (coverage - repeats) / z, repeats / (1 - z)
            chance[:, 0, sub, sex, group] = pair
        return chance

    def after_a_dose(self, counts):
        p, after = self.p, np.zeros_like(counts)
        older = np.array([p.efficacy_from_1, p.efficacy_after_failure])[:, None, None, None]
        taken = (counts[:, S] * np.where(np.arange(35) < 7, p.efficacy_under_1, older)).sum(axis=0)
        after[1] = counts.sum(axis=0)
        after[1, S] -= taken
        after[1, V] += taken
        return after

    def add_round(self, plan, first, length, column):
        months = np.arange(1212)
        ends = np.minimum(months + 1, plan.to_age_years * 12)
        inside = np.clip(ends - np.maximum(months, plan.from_age_years * 12), 0, 1)
        share = grouped(self.by_month * inside) / grouped(self.by_month)
        share[1] *= getattr(plan, "sex", "both") == "both"
        target = np.stack([self.local_coverage(plan.coverage)[:, None, None] * share] * 2)
        target[1] *= not (column == "response_doses" and self.p.response_undosed_only)
        self.rounds.append(
            SimpleNamespace(
                name=len(self.rounds),
                first=first,
                length=length,
                target=target[:, None],
                coverage=plan.coverage,
                column=column,
            )
        )

    def pick(self, round_):
        for label, counts in list(self.parts.items()):
            self.parts[label | {round_.name}] = counts * round_.target
            self.parts[label] = counts * (1 - round_.target)

    def dose_round(self, round_, elapsed):
        def left(steps):
            return (1 - round_.coverage) ** (steps / round_.length) - (1 - round_.coverage)

        due = 1 - left(elapsed + 1) / left(elapsed) if left(elapsed) > 0 else 1.0
        parts = defaultdict(float)
        for label, counts in self.parts.items():
            if round_.name in label:
                self.out[round_.column] += due * counts.sum()
                parts[label - {round_.name}] += self.after_a_dose(due * counts)
                if due == 1:
                    continue
                counts = counts * (1 - due)
            parts[label] += counts
        self.parts = dict(parts)

    def watch(self, step, infections):
        response = self.programme and self.programme.response_in(self.year)
        rested = step - self.last_call >= self.whole_steps(self.p.response_gap_days)
        if response and rested and step >= self.response_ends:
            if response.trigger_per_million:
                called = infections / self.dt / self.n.sum() * 1e6 >= response.trigger_per_million
            else:
                growing = infections - self.yesterday > 0.001 * self.dt * self.yesterday
                called = growing and self.everyone()[:, E1:R].sum() >= 1
            if called:
                first = step + self.whole_steps(response.delay_days)
                length = self.whole_steps(response.duration_days or self.p.campaign_days)
                self.add_round(response, first, length, "response_doses")
                self.last_call, self.response_ends = step, first + length - 1
        self.yesterday = infections
