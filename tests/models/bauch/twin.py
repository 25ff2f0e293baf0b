"""The Bauch model in plain NumPy, with the whole contact matrix and exact exponentials."""

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq

EDGES = np.array([*(np.arange(60) / 12), *range(5, 10), *range(10, 85, 5)])
WIDTH = np.diff(EDGES)
MONTH = np.round(EDGES[:-1] * 12).astype(int)
NATURAL_RATES = [0.39, 3.8, 8.3, 9.1, 7.7, 6.0, 4.5, 3.2, 2.3, 1.6, 1.1, 0.73, 50]
NATURAL_WANING = np.array(NATURAL_RATES)[np.minimum(MONTH, 12)]
DERIVED_WANING = np.array([0.39, 25.4, 22.1, 2.9, 12.7, 19.3, 55.3])[np.minimum(MONTH, 6)]
NEW_EACH_MONTH = 1 / np.round(12 * WIDTH)
MN, MV, S, E, I, R, V = range(7)  # noqa: E741
STATE_UPDATES_PER_YEAR = 7 * 79 * 180
# The class of each month of age, for single years 0 to 100.
CLASS_BY_MONTH = (np.searchsorted(MONTH, np.arange(101 * 12), side="right") - 1).reshape(101, 12)


def force_curve():
    knots, bands = [0.5, 2.5, 7.5, 12.5, 17.5], [0, 1, 5, 10, 15, 80]
    middles = EDGES[:-1] + WIDTH / 2
    basis = np.zeros((79, 5))
    for age, middle in enumerate(np.clip(middles, knots[0], knots[-1])):
        left = min(np.searchsorted(knots, middle, side="right") - 1, 3)
        along = (middle - knots[left]) / (knots[left + 1] - knots[left])
        basis[age, left : left + 2] = np.cos(np.pi * along / 2) ** 2, np.sin(np.pi * along / 2) ** 2
    band = np.digitize(middles, bands) - 1
    means = [np.average(basis[band == index], 0, WIDTH[band == index]) for index in range(5)]
    return basis @ np.linalg.solve(means, [0.4, 0.5, 0.4, 0.2, 0.1])


def steady_state(force):
    """Maternal and susceptible shares as a month begins, and susceptible as it ends."""
    ageing = np.diag(1 - NEW_EACH_MONTH) + np.diag(NEW_EACH_MONTH[1:], -1)
    kept, escaped = np.exp(-NATURAL_WANING / 12), np.exp(-force / 12)
    maternal = np.linalg.solve(np.eye(79) - ageing * kept, np.eye(79)[0])
    released = maternal * (1 - kept) * np.exp(-force / 24)
    susceptible = np.linalg.solve(np.eye(79) - ageing * escaped, ageing @ released)
    return maternal, susceptible, susceptible * escaped + released


def fit(parameters, people_by_age):
    """The endemic force of infection, and the next-generation matrix."""
    curve = force_curve()
    shape = np.outer(curve, curve)
    if parameters.contact_surface == "reciprocal":
        shape = shape * np.bincount(CLASS_BY_MONTH.ravel(), people_by_age.repeat(12))

    def r0_at(scale):
        _, start, end = steady_state(scale * curve)
        return np.trace(shape) / np.trace((start + end)[:, None] / 2 * shape)

    scale = parameters.force_of_infection_scale
    r0 = r0_at(scale)
    if parameters.r0 is not None:
        r0 *= parameters.r0 / r0_at(1)
        scale = brentq(lambda factor: r0_at(factor) - r0, 0, 1000) if r0 > 1 else 0
    return scale * curve, shape * r0 / np.trace(shape)


def vaccinate(shares, coverage, parameters):
    efficacy = np.where(MONTH < 12, parameters.efficacy_under_1, parameters.efficacy_from_1)
    protected = shares[S] * coverage * efficacy
    shares[S] -= protected
    shares[V] += protected


def grow_older(shares, women, doses, parameters):
    lost = shares[V] * (1 - np.exp(-parameters.vaccine_waning_per_year / 12))
    shares[V] -= lost
    shares[S] += lost
    entrants = np.zeros_like(shares)
    entrants[:, 1:] = shares[:, :-1]
    mothers = shares @ women / women.sum()
    entrants[[MN, MV, S], 0] = mothers[[E, I, R]].sum(), mothers[V], mothers[S]
    for age_years, coverage in doses:
        at_age = np.arange(79) == CLASS_BY_MONTH.flat[int(age_years * 12 + 1e-6)]
        vaccinate(entrants, coverage * at_age, parameters)
    shares += NEW_EACH_MONTH * (entrants - shares)


def run_year(shares, force_at, people, women, doses, campaigns, parameters):
    steps = parameters.steps_per_year
    onset, recovery = 365 / parameters.latent_days, 365 / parameters.infectious_days
    progression = expm(np.array([[-onset, 0, 0], [onset, -recovery, 0], [0, recovery, 0]]) / steps)
    steps_infectious = np.linalg.inv(np.eye(2) - progression[:2, :2])[1, 0]
    arrivals = parameters.importations_per_year
    arrivals = 0.02 * np.sqrt(people) if arrivals is None else arrivals
    infected = np.zeros(79)
    for step in range(steps):
        for campaign in campaigns:
            if step <= round(campaign.date_years % 1 * steps, 6) < step + 1:
                edges = np.append(EDGES[:-1], 101) + (12 * (step + 0.5) / steps % 1 - 0.5) / 12
                inside = np.diff(np.clip(edges, campaign.from_age_years, campaign.to_age_years))
                vaccinate(shares, campaign.coverage * inside / np.diff(edges), parameters)
        season = 1 + parameters.seasonal_amplitude * np.cos(2 * np.pi * (step + 0.5) / steps)
        force = season * force_at(shares[I] * steps / steps_infectious + arrivals / people)
        infections = shares[S] * (1 - np.exp(-force / steps))
        infected += infections
        shares[S] -= infections
        shares[E] += infections
        shares[E : R + 1] = progression @ shares[E : R + 1]
        for kind, rate in ((MN, NATURAL_WANING), (MV, DERIVED_WANING)):
            released = shares[kind] * (1 - np.exp(-rate / steps))
            shares[kind] -= released
            shares[S] += released
        if (step + 1) % (steps // 12) == 0:
            grow_older(shares, women, doses, parameters)
    return infected


def simulate(setting, parameters, programme):
    """Infections by year and single year of age, after 60 years with no vaccine."""
    demography = setting.demography
    endemic_force, next_generation = fit(parameters, demography.population[0])

    def force_at(cases_per_year):
        return endemic_force if parameters.static else next_generation @ cases_per_year

    shares = np.zeros((7, 79))
    shares[MN], shares[S], _ = steady_state(endemic_force)
    immune = np.maximum(1 - shares.sum(axis=0), 0)
    days = np.array([parameters.latent_days, parameters.infectious_days])
    shares[[E, I]] = np.outer(
        days, np.minimum(endemic_force * shares[S] / 365, immune / days.sum())
    )
    shares[R] = 1 - shares.sum(axis=0)

    infections = np.zeros_like(demography.population)
    for row in range(-60, len(infections)):
        people = demography.population[max(row, 0)]
        women_by_age = (people * demography.female_share[max(row, 0)])[15:50]
        women = np.bincount(CLASS_BY_MONTH[15:50, 0], women_by_age, minlength=79)
        doses, campaigns, year = [], [], demography.first_year + row
        if row >= 0:
            next_generation = fit(parameters, people)[1]
            doses = [(dose.age_years[row], dose.coverage[row]) for dose in programme.routine_doses]
            campaigns = programme.campaigns_in(year, year)
        infected = run_year(shares, force_at, people.sum(), women, doses, campaigns, parameters)
        if row >= 0:
            infections[row] = people * infected[CLASS_BY_MONTH].mean(axis=1)
    return infections
