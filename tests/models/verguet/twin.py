"""The equations of Verguet et al. 2015, stepped for every monthly cohort."""

import numpy as np

from tests.models.dynamice.twin import split

STATE_UPDATES_PER_YEAR = 6 * 1212 * 1000

MONTHS = np.arange(1212)
AGE = MONTHS // 12
# FAILED follows the vaccinated in whom no dose has taken, whether or not they were at risk.
S, I, R, VS, VI, VR, FAILED = range(7)  # noqa: E741


def simulate(setting, parameters, programme, spin_up_years=100):
    """Infections, shape (year, 101)."""
    return run(setting, parameters, programme, spin_up_years)["infections"]


def run(setting, parameters, programme, spin_up_years=100):
    x = np.zeros((7, 1212))
    x[S], x[I] = 0.95, 0.05
    population = setting.demography.population
    for _ in range(spin_up_years):
        one_year(x, setting.contacts, population[0], parameters, [], [])
    years = []
    for row, people in enumerate(population):
        routine = [(dose.age_years[row], dose.coverage[row]) for dose in programme.routine_doses]
        campaigns = [c for c in programme.campaigns if c.year == programme.first_year + row]
        years.append(one_year(x, setting.contacts, people, parameters, routine, campaigns))
    return {
        name: np.array([np.bincount(AGE, totals[name]) for totals in years]) for name in years[0]
    }


def contact_matrix(contacts, by_age, mixing):
    """Between single years of age, with a leading eigenvalue of 1."""
    if mixing == "synthetic":
        band = np.digitize(np.arange(101), contacts.edges_years) - 1
        in_band = np.bincount(band, by_age)[band]
        pairs = contacts.per_day[np.ix_(band, band)] * in_band[:, None]
        matrix = (pairs + pairs.T) / 2 / np.outer(in_band, in_band) * by_age
    else:
        matrix = np.tile(by_age if mixing == "proportional" else by_age > 0, (101, 1))
    return matrix / np.abs(np.linalg.eigvals(matrix)).max()


def one_year(x, contacts, by_age, p, routine, campaigns):
    steps, people = p.steps_per_year, by_age[AGE] / 12
    gamma = 365 / p.infectious_days / steps
    beta = p.r0 * gamma * contact_matrix(contacts, by_age, p.mixing)
    totals = {name: np.zeros(1212) for name in ("infections", "routine_doses", "campaign_doses")}
    month_starts = [month * steps // 12 for month in range(12)]
    for step in range(steps):
        if step in month_starts:
            x[:] = np.roll(x, 1, axis=1)
            x[:, 0] = np.arange(7) == S
            for number, (age_years, coverage) in enumerate(routine):
                totals["routine_doses"] += people * give_routine(x, number, age_years, coverage, p)

        prevalence = (x[I] + x[VI]).reshape(101, 12).mean(axis=1) + p.imported_prevalence
        chance = -np.expm1(-beta @ prevalence)[AGE]
        for susceptible, infectious, recovered in ((S, I, R), (VS, VI, VR)):
            infected, better = chance * x[susceptible], gamma * x[infectious]
            x[susceptible] -= infected
            x[infectious] += infected - better
            x[recovered] += better
            totals["infections"] += infected * people

        for campaign in campaigns:
            if int((campaign.date_years - campaign.year) * steps + 1e-6) == step:
                totals["campaign_doses"] += people * give_campaign(x.copy(), campaign, 0, people, p)
                month = sum(start <= step for start in month_starts) - 1
                give_campaign(x, campaign, 12 * (step + 0.5) / steps - month - 0.5, people, p)
        if step + 1 == steps // 2:
            totals["susceptible"] = (x[S] + x[VS]) * people
            totals["population"] = x[:FAILED].sum(axis=0) * people
    return totals


def vaccinate(x, kappa, tau, kappa_2, p):
    old = x.copy()
    unavoidable = (1 - p.two_dose_efficacy) * old[VS:FAILED].sum(axis=0)
    can_improve = old[FAILED] > unavoidable
    tau_2 = 1 - np.divide(unavoidable, old[FAILED], out=np.ones(1212), where=can_improve)
    x[:VS] -= kappa * old[:VS]
    x[VS] += (1 - tau) * kappa * old[S] - tau_2 * kappa_2 * old[VS]
    x[VI] += kappa * old[I]
    x[VR] += tau * kappa * old[S] + tau_2 * kappa_2 * old[VS] + kappa * old[R]
    x[FAILED] += (1 - tau) * kappa * old[:VS].sum(axis=0) - tau_2 * kappa_2 * old[FAILED]


def give_routine(x, number, age_years, coverage, p):
    due = np.floor(age_years * 12 + 1e-8) == MONTHS
    if number == 0:
        tau = p.routine_efficacy if age_years < 1 else p.campaign_efficacy
        vaccinate(x, coverage * due, tau, 0, p)
        return coverage * due
    vaccinated = x[VS:FAILED, due].sum()
    if vaccinated > 0:
        vaccinate(x, 0, 0, min(coverage / vaccinated, 1) * due, p)
    return min(coverage, vaccinated) * due


def give_campaign(x, campaign, months_older, people, p):
    ages = MONTHS + months_older
    ends = np.clip([ages, ages + 1], 12 * campaign.from_age_years, 12 * campaign.to_age_years)
    inside = ends[1] - ends[0]
    zero_dose = x[:VS].sum(axis=0)
    first, later = split(campaign, inside * people @ zero_dose, inside * people @ (1 - zero_dose))
    vaccinate(x, first * inside, p.campaign_efficacy, later * inside, p)
    return inside * (first * zero_dose + later * (1 - zero_dose))
