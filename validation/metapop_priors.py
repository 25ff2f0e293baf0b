"""Learn metapop's priors on the countries A to K: `python -m validation.metapop_priors`.

It climbs the filter's log likelihood of each year's reports given earlier ones, summed over
countries, by the steps of Berndt, Hall, Hall and Hausman (1974), which need only each country's
gradient. It takes about half an hour of CPU time, and rewrites models/metapop/priors.toml. Run
`validation.metapop_blend` afterwards.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from scipy.linalg import hadamard

from koplik.core.ages import Array
from koplik.models.metapop import learned
from koplik.models.metapop.dynamics import Dynamics
from koplik.models.metapop.parameters import MetapopParameters
from koplik.models.metapop.particle_filter import ParticleFilter
from koplik.models.metapop.priors import Priors
from validation.metapop_countries import Country, countries

# Where the search starts: guesses, amended by earlier searches on the same countries.
START = {
    "r0_slope": 0.05,
    "coverage_spread": 0.95,
    "campaign_effectiveness": 0.82,
    "campaign_inequality": 0.6,
    "late_doses": 0.035,
    "late_doses_slope": 0.43,
    "imports_per_year": 17.0,
    "imports_sd": 2.7,
    "import_wave_sd": 0.55,
    "transmission_wave_sd": 0.19,
    "transmission_noise": 0.25,
    "seasonal_amplitude": 0.24,
    "season_sd": 0.12,
    "clustering": 0.08,
    "mixing_between_strata": 0.05,
    "reporting_fraction": 0.055,
    "reporting_drift": 0.21,
    "report_error": 0.68,
    "quarterly_report_error": 0.33,
}
# The search is in logs. These numbers matter so much, or so little, that their nudges are scaled.
STRIDES = {
    "r0_slope": 2.5,
    "campaign_effectiveness": 0.35,
    "campaign_inequality": 2.5,
    "late_doses": 2.0,
    "imports_per_year": 2.0,
    "import_wave_sd": 1.5,
    "mixing_between_strata": 2.0,
    "reporting_fraction": 1.5,
    "clustering": 1.2,
    "report_error": 0.7,
    "quarterly_report_error": 0.6,
}
FIRST_SCORED_YEAR = 2000  # earlier reports steer the filter, but are too rough to learn from
STEPS, PARTICLES, NUDGE = 2, 64, 0.2


def log_likelihood(country: Country, values: Mapping[str, float], seed: int) -> float:
    priors = Priors.of(MetapopParameters(), values)
    dynamics = Dynamics(country.with_seed(seed).setting, priors.parameters)
    search = ParticleFilter(dynamics, priors, country.programme, PARTICLES)
    years = search.run(search.start(), country.observations, detail=False)
    return sum(year.log_likelihood for _, year in years if year.year >= FIRST_SCORED_YEAR)


def values_at(point: Array) -> dict[str, float]:
    return {
        name: float(start * np.exp(STRIDES.get(name, 1.0) * moved))
        for (name, start), moved in zip(START.items(), point, strict=True)
    }


def gradient(point: Array, step: int, country: Country) -> Array:
    """Every number is nudged in every run, in orthogonal patterns, so all runs inform each."""
    generator, runs = np.random.default_rng([step, country.setting.seed]), 32
    patterns = hadamard(runs)[:, generator.permutation(runs)[: point.size]]
    nudges = NUDGE * patterns * generator.choice([-1, 1], point.size)
    rises = [
        log_likelihood(country, values_at(point + nudge), seed)
        - log_likelihood(country, values_at(point - nudge), seed)
        for seed, nudge in enumerate(nudges, start=step * runs)
    ]
    slopes: Array = np.linalg.lstsq(2 * nudges, rises, rcond=None)[0]
    return slopes


def search(training: Sequence[Country], map_: Callable[..., Iterable[Any]] = map) -> Array:
    point = np.zeros(len(START))
    for step in range(STEPS):
        gradients = np.array(list(map_(partial(gradient, point, step), training)))
        total = gradients.sum(axis=0)
        change = np.linalg.solve(gradients.T @ gradients, total)
        point = point + change
        # At the top, chance alone promises about half a unit for each number.
        print(f"Step {step + 1} promises {change @ total / 2:.0f} in log likelihood", flush=True)
    return point


def main() -> None:
    shared = Path(__file__).resolve().parents[2] / "shared"
    training = [country for country in countries(shared) if not country.is_held_out]
    with ProcessPoolExecutor() as pool:
        found = values_at(search(training, pool.map))
    values = {name: float(f"{value:.3g}") for name, value in found.items()}
    header = "# Written by `python -m validation.metapop_priors`, from WHO's reports for A to K.\n"
    learned.PRIORS_FILE.write_text(header + tomli_w.dumps(values), "utf-8")


if __name__ == "__main__":
    main()
