"""metapop's expected course in plain NumPy, from the equations in docs/models/metapop.md.

Every cohort meets the hazard in every step, in double precision. A cohort is an object that knows
when it was born, and its arrays are (district, stratum).
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from koplik.core.maternal import WANING_PER_YEAR

GROUP_AGES = [0, 2.5, 5.5, 15.5, 101]
AGES = np.arange(101)


@dataclass
class Cohort:
    first_month: int  # of birth, counted from January of the year 0
    months: int  # 1 or 12, or more for the oldest
    unreached: np.ndarray
    failed: np.ndarray
    exposed: np.ndarray | float = 1.0  # the share of both that is past maternal protection

    def ages(self, month):
        youngest = (month - self.first_month - self.months) / 12
        return youngest, youngest + self.months / 12


def between(lower, upper):
    """The part of each year of age in that range."""
    return np.clip(np.minimum(AGES + 1, upper) - np.maximum(AGES, lower), 0, 1)


def contact_matrix(contacts, people):
    band = np.searchsorted(contacts.edges_years, AGES, side="right") - 1
    in_band = np.bincount(band, people)
    pairs = (people[:, None] * contacts.per_day[band][:, band]) * (people / in_band[band])
    member = np.array([between(*GROUP_AGES[group : group + 2]) for group in range(4)])
    sizes = member @ people
    matrix = member @ (pairs + pairs.T) @ member.T / sizes[:, None]
    values, right = np.linalg.eig(matrix)
    top = values.real.argmax()
    left = np.linalg.inv(right)[top].real
    left /= left.sum()
    risk = right[:, top].real
    return matrix / values[top].real, risk / (risk @ left), left, sizes


def by_stratum(means, spread, shares):
    edges = stats.norm.ppf(np.r_[0, np.cumsum(shares)[:-1], 1])
    scores = spread * stats.truncnorm.mean(edges[:-1], edges[1:])

    def solve(mean):
        if mean == 0:
            return 0 * scores
        level = optimize.brentq(lambda x: shares @ special.expit(x + scores) - mean, -30, 30)
        return special.expit(level + scores)

    return np.array([solve(mean) for mean in means])


def maternal(programme, year, age_months):
    years = year - np.arange(20, 35) - programme.first_year
    vaccinated = sum(programme.first_dose.coverage[row] for row in years if row >= 0) / 15

    def left(rates):
        return np.exp(-sum(rates[min(n, len(rates) - 1)] for n in range(age_months + 1)) / 12)

    after = {mothers: left(rates) for mothers, rates in WANING_PER_YEAR.items()}
    return vaccinated * after["vaccine"] + (1 - vaccinated) * after["infection"]


class Twin:
    """`c` holds one particle's conditions as numbers, and districts have fixed `shares`."""

    def __init__(self, setting, parameters, c, shares, coupling, strata, state):
        self.setting, self.p, self.c = setting, parameters, c
        self.shares, self.coupling, self.strata = shares, coupling, np.array(strata)
        self.prevalence = state.prevalence[..., 0].astype(float).T  # (district, group, stratum)
        own = state.shares[3:, :, :, 0].astype(float)
        january = 12 * state.year
        born = [(january - 24 + row, 1) for row in range(36)]
        born += [(january - 12 * (row + 3), 12) for row in range(61)]
        self.cohorts = [
            Cohort(*birth, own[0::2, row].T.copy(), own[1::2, row].T.copy())
            for row, birth in enumerate(born)
        ]

    def year(self, programme, year, routine, campaigns):
        """Infections by (step, district). Coverage is (dose, district), and (district,) each."""
        p, c = self.p, self.c
        row = year - self.setting.demography.first_year
        people = self.setting.demography.population[row]
        self._new_year(year, people)
        matrix, risk, left, sizes = contact_matrix(self.setting.contacts, people)
        first, second = (
            by_stratum(special.expit(special.logit(stated) + c["bias"]), c["spread"], self.strata)
            for stated in routine
        )
        first_age, second_age = (dose.age_years[row] for dose in programme.routine_doses)
        imports = c["imports"] * np.sqrt(people.sum() / 1e7) / 24 / people.sum()
        cell_share = self.shares[:, None] * self.strata
        infections = np.zeros((24, self.shares.size))
        for step in range(24):
            month = 12 * year + step // 2
            alive = [cohort for cohort in self.cohorts if cohort.first_month < month]
            if step == 0:
                for cohort in alive:
                    self._dose(cohort, month, (2, 18), c["late_doses"] * first, 0, is_first=True)
            if step % 2 == 0:
                self._routine(alive, month, first_age, first, 0 * first, is_first=True)
                self._routine(alive, month, second_age, 0 * first, np.minimum(second / first, 1))
            due = [sia for sia in campaigns if int((sia.date_years - year) * 24 // 1) == step]
            for campaign in due:
                self._campaign(alive, month, campaign, campaigns[campaign], first, first_age)
            weighted = np.einsum("g,dgk->dk", left, self.prevalence)
            factor = (1 + weighted / 1e-6) ** -p.clustering
            district = (factor * weighted) @ self.strata
            home, mixed = 1 - self.coupling.sum(axis=1), p.mixing_between_strata
            own = np.einsum("gh,dhk,dk,d->dgk", matrix, self.prevalence, factor, home * (1 - mixed))
            shared = home * mixed * district + self.coupling @ district + imports
            hazard = own + risk[:, None] * shared[:, None, None]
            chance = -np.expm1(-hazard * c["transmission"][step] * c["stratum_factor"])
            self.prevalence = np.zeros_like(self.prevalence)
            for cohort in alive:
                size, group, exposed = self._describe(cohort, month, people, programme)
                if step % 2 == 0 or due:
                    cohort.exposed = exposed
                hit = cohort.exposed * chance[:, group]
                cohort.exposed = (cohort.exposed - hit) / (1 - hit)
                new = (cohort.unreached + cohort.failed) * hit * size
                cohort.unreached, cohort.failed = (
                    cohort.unreached * (1 - hit),
                    cohort.failed * (1 - hit),
                )
                self.prevalence[:, group] += new / sizes[group]
                infections[step] += (new * cell_share).sum(axis=1)
        return infections

    def _describe(self, cohort, month, people, programme):
        if cohort.months == 1:
            age_months = month - cohort.first_month - 1
            return (
                people[age_months // 12] / 12,
                0,
                1 - maternal(programme, month // 12, age_months),
            )
        lower, upper = cohort.ages(month - month % 12 + 6)
        size = between(lower, 101 if cohort is self.cohorts[-1] else upper) @ people
        return size, np.searchsorted(GROUP_AGES, lower + 0.1) - 1, 1.0

    def _new_year(self, year, people):
        leaving, young, older = self.cohorts[:12], self.cohorts[12:36], self.cohorts[36:]
        pooled = Cohort(
            leaving[0].first_month,
            12,
            np.mean([cohort.unreached for cohort in leaving], axis=0),
            np.mean([cohort.failed for cohort in leaving], axis=0),
        )
        *older, oldest, rest = older
        new = between(61.5, 62.5) @ people / (between(62.5, 101) @ people)
        oldest.unreached = new * oldest.unreached + (1 - new) * rest.unreached
        oldest.failed = new * oldest.failed + (1 - new) * rest.failed
        ones = np.ones_like(oldest.failed)
        babies = [Cohort(12 * year + month, 1, ones, 0 * ones) for month in range(12)]
        self.cohorts = [*young, *babies, pooled, *older, oldest]

    def _routine(self, alive, month, age, of_unreached, of_failed, is_first=False):
        if age < 2:
            ages = age, age + 1 / 12
        elif month % 12 == round(12 * age + 6) % 12:
            ages = age - 0.5, age + 0.5
        else:
            return
        for cohort in alive:
            self._dose(cohort, month, ages, of_unreached, of_failed, is_first)

    def _campaign(self, alive, month, campaign, stated, first, first_age):
        local, spread = np.maximum(stated, 0.9), self.c["spread"] * self.c["inequality"]
        reached = by_stratum(local * self.c["effectiveness"], spread, self.strata)
        if_last = np.maximum(reached - first, 0) / (1 - first)
        missed = (1 - self.p.missed_again) * reached + self.p.missed_again * if_last
        others = (reached - missed * (1 - first)) / first
        extent, ages = (stated / local)[:, None], (campaign.from_age_years, campaign.to_age_years)
        for cohort in alive:
            of_unreached = reached if cohort.ages(month)[0] < first_age else missed
            self._dose(cohort, month, ages, extent * of_unreached, extent * others)

    def _dose(self, cohort, month, ages, of_unreached, of_failed, is_first=False):
        youngest, oldest = cohort.ages(month)
        lower, upper = max(youngest, ages[0]), min(oldest, ages[1])
        if upper - lower > 1e-9:
            gain = self.p.efficacy_from_12_months - self.p.efficacy_at_9_months
            take = self.p.efficacy_from_12_months - gain * max(1 - lower, 0) / 0.25
            portion = (upper - lower) / (oldest - youngest)
            dosed = cohort.unreached * portion * of_unreached
            cohort.failed = cohort.failed * (1 - portion * of_failed * take)
            cohort.unreached = cohort.unreached - dosed * (1 if is_first else take)
            cohort.failed = cohort.failed + dosed * (1 - take) * is_first
