"""DynaMICE as Fu et al. 2021 write it: 13 compartments, VEFF, and a dense 254 x 254 matrix."""

import numpy as np

STATE_UPDATES_PER_YEAR = 13 * 254 * 1000

LOWER = np.concatenate([np.arange(156) / 52, np.arange(3, 101)])
WIDTH = np.concatenate([np.full(156, 1 / 52), np.ones(98)])
AGE = LOWER.astype(int)
# Rows of the state. S, I and R each have a row for 0, 1, 2 and 3 or more doses.
M, S, I, R, VEFF = 0, slice(1, 5), slice(5, 9), slice(9, 13), 13  # noqa: E741


def simulate(setting, parameters, programme, spin_up_years=100):
    """Infections, shape (year, 101)."""
    return run(setting, parameters, programme, spin_up_years)["infections"]


def run(setting, parameters, programme, spin_up_years=100):
    state = np.zeros((14, 254))
    state[S][0], state[I][0] = 0.95, 0.05
    population = setting.demography.population
    for _ in range(spin_up_years):
        state, _ = one_year(state, setting.contacts, population[0], parameters, [], [])
    years = []
    for row, people in enumerate(population):
        routine = [(dose.age_years[row], dose.coverage[row]) for dose in programme.routine_doses]
        campaigns = [c for c in programme.campaigns if c.year == programme.first_year + row]
        state, totals = one_year(state, setting.contacts, people, parameters, routine, campaigns)
        years.append(totals)
    return {
        name: np.array([np.bincount(AGE, totals[name]) for totals in years]) for name in years[0]
    }


def contact_matrix(contacts, people, mixing):
    if mixing == "proportional":
        matrix = np.tile(people, (254, 1))
    elif mixing == "uniform":
        matrix = np.tile(WIDTH * (people > 0), (254, 1))
    else:
        band = np.digitize(AGE, contacts.edges_years) - 1
        in_band = np.bincount(band, people)[band]
        daily = contacts.per_day[np.ix_(band, band)]
        with np.errstate(invalid="ignore", divide="ignore"):
            both_ways = (daily * in_band[:, None] + daily.T * in_band) / (2 * in_band[:, None])
            matrix = np.nan_to_num(both_ways * people / in_band, posinf=0)
    vector = np.ones(254)
    for _ in range(2000):
        vector = matrix @ (vector / vector.max())
    return matrix / vector.max()


def one_year(state, contacts, by_age, p, routine, campaigns):
    steps, people = p.steps_per_year, by_age[AGE] * WIDTH
    matrix = contact_matrix(contacts, people, p.mixing)
    recovery, waning = 365 / p.infectious_days / steps, 12 / p.maternal_immunity_months / steps
    ageing = 1 / WIDTH / steps
    months = 12 * (LOWER + WIDTH)
    efficacy = p.first_dose_efficacy_at_birth + p.first_dose_efficacy_per_month * months
    if p.first_dose_efficacy == "step":
        efficacy = np.where(LOWER < 1, 0.85, 0.95)
    efficacy = np.minimum(efficacy, p.two_dose_efficacy)
    mothers = people * ((AGE >= 18) & (AGE <= 35))
    totals = {name: np.zeros(254) for name in ("infections", "routine_doses", "campaign_doses")}
    for step in range(steps):
        newborn = np.zeros(14)
        newborn[S][0] = state[S].sum(axis=0) @ mothers / mothers.sum()
        newborn[M] = 1 - newborn[S][0]

        season = 1 + p.seasonal_amplitude * np.sin(2 * np.pi * step / steps)
        force = season * p.r0 * recovery * (matrix @ (state[I].sum(axis=0) + p.imported_prevalence))
        infected, recovered = -np.expm1(-force) * state[S], recovery * state[I]
        state[S] -= infected
        state[I] += infected - recovered
        state[R] += recovered
        totals["infections"] += infected.sum(axis=0) * people

        arriving = np.column_stack([newborn, state[:, :-1]])
        for number, (age_years, coverage) in enumerate(routine):
            if number == 0 and p.timeliness:
                totals["routine_doses"] += (
                    give_late(arriving, coverage, efficacy, p) * ageing * people
                )
            elif coverage > 0:
                group = np.flatnonzero(age_years + 1e-9 >= LOWER)[-1]
                dosed = give_routine(arriving[:, group], number, coverage, efficacy[group], p)
                totals["routine_doses"][group] += dosed * ageing[group] * people[group]
        waned = waning * state[M]
        state = state + ageing * (arriving - state)
        state[M] -= waned
        state[S][0] += waned

        for campaign in campaigns:
            if int((campaign.date_years - campaign.year) * steps + 1e-6) == step:
                totals["campaign_doses"] += give_campaign(state, campaign, people, efficacy, p)
        if step + 1 == steps // 2:
            totals["susceptible"] = state[S].sum(axis=0) * people
            totals["population"] = state[:VEFF].sum(axis=0) * people
    return state, totals


def by_doses(state):
    shares = state[S] + state[I] + state[R]
    shares[0] += state[M]
    return shares


def vaccinate(group, coverage, takes):
    """Dose shares of those with 0, 1 and 2 doses, in one age group, in place."""
    old = group.copy()
    for doses in range(3):
        maternal = coverage[0] * old[M] if doses == 0 else 0.0
        group[M] -= maternal
        for kind in (S, I, R):
            group[kind][doses] -= coverage[doses] * old[kind][doses]
        at_risk = coverage[doses] * old[S][doses] + maternal
        group[S][doses + 1] += (1 - takes[doses]) * at_risk
        group[I][doses + 1] += coverage[doses] * old[I][doses]
        group[R][doses + 1] += coverage[doses] * old[R][doses] + takes[doses] * at_risk
    group[VEFF] += takes[0] * coverage[0] * (old[M] + old[S][0]) - coverage[1] * old[VEFF]


def second_dose_efficacy(group, p):
    one_dose = by_doses(group)[1]
    protected = group[VEFF] / one_dose if one_dose > 0 else 0.0
    if protected >= p.two_dose_efficacy:
        return 0.0
    return (p.two_dose_efficacy - protected) / (1 - protected)


def give_routine(group, number, coverage, efficacy, p):
    if number == 0:
        vaccinate(group, (coverage, 0, 0), (efficacy, 0, 0))
        return coverage
    _, one_dose, *more_doses = by_doses(group)
    share = coverage / one_dose if coverage < one_dose else 1.0
    vaccinate(group, (0, share, 0), (0, second_dose_efficacy(group, p), 0))
    return min(coverage, one_dose + sum(more_doses))


def give_late(arriving, coverage, efficacy, p):
    curve = p.timeliness
    final = min(coverage / curve.reported_share, 1)
    by_then = final * np.interp(LOWER + 1 / 104, curve.ages_years, curve.shares, left=0)
    given = np.diff(by_then, prepend=0)
    for group in np.flatnonzero(given):
        chance = given[group] / (1 - by_then[group] + given[group])
        vaccinate(arriving[:, group], (chance, 0, 0), (efficacy[group], 0, 0))
    return given


def give_campaign(state, campaign, people, efficacy, p):
    ends = np.clip([LOWER, LOWER + WIDTH], campaign.from_age_years, campaign.to_age_years)
    inside = (ends[1] - ends[0]) / WIDTH
    zero_dose = by_doses(state)[0]
    targeted = inside * people
    first, later = split(
        campaign,
        targeted @ zero_dose,
        targeted @ (1 - zero_dose),
        p.logistic_intercept,
        p.logistic_slope,
    )
    for group in np.flatnonzero(inside):
        coverage = inside[group] * np.array([first, later, later])
        after = state[:, group].copy()
        vaccinate(after, coverage, (efficacy[group], 0, 0))
        at_t_plus_1 = not p.exact_second_dose and by_doses(after)[1] > 1e-9
        second = second_dose_efficacy(after if at_t_plus_1 else state[:, group], p)
        vaccinate(state[:, group], coverage, (efficacy[group], second, 0))
    return targeted * (first * zero_dose + later * (1 - zero_dose))


def split(campaign, zero_dose, vaccinated, intercept=-2.6217, slope=5.2383):
    """Coverage of zero-dose and of vaccinated people."""
    everyone, coverage, missed = zero_dose + vaccinated, campaign.coverage, 0.077
    doses = coverage * everyone
    if campaign.reach == "random" or min(zero_dose, vaccinated) < 1e-9 * everyone:
        return coverage, coverage
    if campaign.reach == "zero-dose-first":
        return min(doses / zero_dose, 1), max(doses - zero_dose, 0) / vaccinated
    if campaign.reach == "logistic":
        first = min(1 / (1 + np.exp(-intercept - slope * coverage)), doses / zero_dose)
        if doses - first * zero_dose <= vaccinated:
            return first, (doses - first * zero_dose) / vaccinated
    if (
        campaign.reach == "hard-to-reach"
        and coverage < 1 - missed
        and zero_dose > missed * everyone
    ):
        reached = coverage / (1 - missed)
        return reached * (1 - missed * everyone / zero_dose), reached
    return max(doses - vaccinated, 0) / zero_dose, min(doses / vaccinated, 1)
