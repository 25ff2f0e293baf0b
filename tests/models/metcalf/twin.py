"""The deterministic model in plain NumPy, with a full 320 x 320 contact matrix."""

import numpy as np

STATE_UPDATES_PER_YEAR = 5 * 320 * 24

UPPER = np.r_[1:241, 252:1201:12].astype(float)  # months
LOWER = np.r_[0, UPPER[:-1]]
WIDTH = UPPER - LOWER
AGE = (LOWER // 12).astype(int)
AGEING = np.r_[0.5 / WIDTH[:-1], 0]
CURVES = {
    "boulianne": (-0.9120347374989709, 0.32522228785921431),
    "gans": (-3.7719973516454193, 0.59204501657095376),
}


def success(p, months):
    if p.efficacy_by_age == "constant":
        return np.full(320, p.vaccine_efficacy)
    intercept, slope = CURVES[p.efficacy_by_age]
    return np.minimum(p.vaccine_efficacy, 1 / (1 + np.exp(-intercept - slope * months)))


def class_sizes(by_age):
    sizes = by_age[AGE] * WIDTH / 12
    sizes[-1] += by_age[100]
    return sizes


def contact_matrix(contacts, sizes, p):
    band = np.digitize(AGE, contacts.edges_years) - 1
    people = np.bincount(band, sizes)
    if p.mixing == "synthetic":
        per_person = contacts.per_day / people
        per_pair = per_person + per_person.T
    elif p.mixing == "proportional":
        per_pair = np.ones_like(contacts.per_day)
    else:
        years_in_band = np.bincount(band, WIDTH / 12)
        per_pair = np.tile(years_in_band / people, (people.size, 1))
    radius = max(abs(np.linalg.eigvals(people[:, None] * per_pair / people.sum())))
    return p.r0 / radius * per_pair[np.ix_(band, band)]


def timing(age_years, p):
    """For doses between one month and twenty years."""
    spread = min(p.dose_age_spread_months, (12 * age_years - 1) / 2)
    shares = np.zeros(320)
    for deviation in np.arange(-40, 41) / 20:
        nearness = np.maximum(1 - abs(LOWER - 12 * age_years - spread * deviation), 0)
        shares += np.exp(-(deviation**2) / 2) * nearness * (nearness > 1e-9)
    return shares / shares.sum()


def routine_shares(programme, row, p):
    """For each dose, the share of the unprotected cohort that it protects on entering a class."""
    first, second = programme.routine_doses
    takes = success(p, LOWER)
    reach = second.coverage[row]
    if not p.independent_doses:
        then = max(row - int(second.age_years[row] - first.age_years[row] + 0.5), 0)
        dosed = first.coverage[then]
        failed = dosed * (1 - timing(first.age_years[then], p) @ takes)
        if reach > dosed:
            reach = (failed + reach - dosed) / (failed + 1 - dosed)
        elif reach > 0:
            reach = failed * reach / dosed / (failed + 1 - dosed)
    return takes * np.array(
        [
            first.coverage[row] * timing(first.age_years[row], p),
            reach * timing(second.age_years[row], p),
        ]
    )


def campaign_escape(programme, year, p):
    escape = np.ones((24, 320))
    for campaign in programme.campaigns_in(year, year):
        inside = np.minimum(UPPER, 12 * campaign.to_age_years) - np.maximum(
            LOWER, 12 * campaign.from_age_years
        )
        reached = campaign.coverage * np.maximum(inside, 0) / WIDTH
        escape[int((campaign.date_years - year) * 24 + 1e-8)] *= 1 - reached * success(p, UPPER)
    return escape


def up(values):
    """What each class holds, moved to the next."""
    moved = np.zeros_like(values)
    moved[..., 1:] = values[..., :-1]
    return moved


def one_year(stages, done, setting, p, row, sizes, due, escape):
    """`sizes` are on 1 January, at mid-year and on 31 December."""
    people = setting.demography
    contacts = contact_matrix(setting.contacts, sizes[1], p)
    survival = np.exp(-people.mortality_per_year[row, AGE] / 24)
    fertility = (people.fertility_per_year * people.female_share)[row, AGE]
    waning = 1 - np.exp(-WIDTH / p.maternal_immunity_months)
    infections = np.zeros(320)
    for step in range(1, 25):
        m, s, i, r, v = stages
        season = 1 + p.seasonal_amplitude * np.cos(2 * np.pi * step / 24)
        risk = -np.expm1(-season * (contacts @ i**p.exponent) / stages.sum())
        unprotected_births = fertility @ s / (fertility @ stages.sum(axis=0))
        unprotected_births *= not p.all_newborns_protected

        alive = survival * np.array([m, (1 - risk) * s, risk * s, r + i, v])
        moving = alive * AGEING
        moving[:2] = moving[0] * (1 - waning), moving[1] + moving[0] * waning
        arriving = up(moving)
        missed = np.prod(1 - np.minimum(due / np.maximum(1 - up(done), 1e-12), 1), axis=0)
        done = (due > 0) * ((1 - AGEING) * done + AGEING * np.minimum(up(done) + due, 1))
        stages = vaccinated(alive * (1 - AGEING) + vaccinated(arriving, missed), escape[step - 1])
        stages[:2, 0] += np.array([1 - unprotected_births, unprotected_births]) * (
            people.births[row] / 24
        )
        nearest_end = sizes[0] if step < 12 else sizes[2]
        stages *= (sizes[1] + (nearest_end - sizes[1]) * abs(step - 12) / 12) / stages.sum(axis=0)
        infections += stages[2]
        stages[2] += p.importations_per_year / 24 * sizes[1] / sizes[1].sum()
    return stages, done, infections


def vaccinated(stages, escape):
    m, s, i, r, v = stages
    return np.array([m * escape, s * escape, i * escape, r, v + (m + s + i) * (1 - escape)])


def simulate(setting, parameters, programme):
    """Infections of shape (year, 101), after the spin-up."""
    people, p = setting.demography, parameters
    sizes = [class_sizes(by_age) for by_age in people.population]
    force = p.r0 * sizes[0][0] / sizes[0].sum()
    susceptible = sizes[0] * np.exp(-force * LOWER)
    nobody, done = np.zeros(320), np.zeros((2, 320))
    stages = np.array(
        [nobody, susceptible, susceptible * force / 2, sizes[0] - susceptible, nobody]
    )
    for _ in range(p.spin_up_years):
        stages, *_ = one_year(stages, done, setting, p, 0, [sizes[0]] * 3, done, np.ones((24, 1)))

    infections = np.zeros((len(sizes), 101))
    year_end = sizes[0]
    for row, mid_year in enumerate(sizes):
        growth = np.clip(mid_year / sizes[max(row - 1, 0)], 0.5, 2)
        knots = [year_end, mid_year, year_end := mid_year * growth**0.5]
        due = routine_shares(programme, row, p)
        escape = campaign_escape(programme, people.first_year + row, p)
        stages, done, by_class = one_year(stages, done, setting, p, row, knots, due, escape)
        infections[row, :99] = np.bincount(AGE, by_class)[:99]
        oldest = people.population[row, 99:]
        infections[row, 99:] = by_class[-1] * oldest / oldest.sum()
    return infections
