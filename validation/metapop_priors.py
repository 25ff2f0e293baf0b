"""Learn metapop's priors on the countries A to K: `python -m validation.metapop_priors`.

It climbs the filter's log likelihood of each year's reports given earlier ones, summed over
countries, by simultaneous perturbation (SPSA). Each step filters one country twice, with every
number nudged up or down at random and then the other way. It takes about three CPU minutes, and
rewrites models/metapop/priors.toml. Run `validation.metapop_blend` afterwards.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import tomli_w

from koplik.models.metapop import learned
from koplik.models.metapop.dynamics import Dynamics
from koplik.models.metapop.parameters import MetapopParameters
from koplik.models.metapop.particle_filter import ParticleFilter
from koplik.models.metapop.priors import Priors
from validation.metapop_countries import Country, countries

# Where the search starts. These are guesses, amended by earlier searches on the same countries.
START = {
    "r0": 13.5,
    "r0_slope": 0.08,
    "coverage_spread": 0.7,
    "campaign_effectiveness": 0.8,
    "late_doses": 0.03,
    "late_doses_slope": 0.5,
    "imports_per_year": 23.0,
    "imports_sd": 2.2,
    "import_wave_sd": 1.0,
    "transmission_wave_sd": 0.19,
    "transmission_noise": 0.19,
    "seasonal_amplitude": 0.23,
    "season_sd": 0.115,
    "clustering": 0.055,
    "mixing_between_strata": 0.04,
    "reporting_fraction": 0.035,
    "reporting_drift": 0.18,
    "report_error": 0.8,
    "quarterly_report_error": 0.32,
}
# The search is in logs. These numbers matter so much, or so little, that their steps are scaled.
STRIDES = {
    "r0": 0.4,
    "campaign_effectiveness": 0.25,
    "imports_per_year": 2.0,
    "r0_slope": 1.5,
    "late_doses": 1.5,
    "mixing_between_strata": 2.0,
    "reporting_fraction": 1.5,
    "clustering": 1.2,
    "report_error": 0.7,
    "quarterly_report_error": 0.6,
}
FIRST_SCORED_YEAR = 2000  # earlier reports steer the filter, but are too rough to learn from
PASSES, PARTICLES = 3, 64
NUDGE, LEARNING_RATE, LARGEST_CHANGE = 0.3, 0.002, 10.0


def log_likelihood(country: Country, values: Mapping[str, float], seed: int) -> float:
    priors = Priors.of(MetapopParameters(), values)
    dynamics = Dynamics(country.with_seed(seed).setting, priors.parameters)
    search = ParticleFilter(dynamics, priors, country.programme, PARTICLES)
    years = search.run(search.start(), country.observations, detail=False)
    return sum(year.log_likelihood for _, year in years if year.year >= FIRST_SCORED_YEAR)


def search(
    training: Sequence[Country], start: Mapping[str, float] = START, passes: int = PASSES
) -> Iterator[dict[str, float]]:
    """After each pass through the countries, the mean of the second half of the path so far."""
    generator = np.random.default_rng(0)
    strides = np.array([STRIDES.get(name, 1.0) for name in start])

    def values_at(point: np.ndarray) -> dict[str, float]:
        moved = np.array(list(start.values())) * np.exp(strides * point)
        return dict(zip(start, moved.tolist(), strict=True))

    path = [np.zeros(len(start))]
    for _ in range(passes):
        for index in generator.permutation(len(training)):
            nudge = NUDGE * generator.choice([-1, 1], len(start))
            up, down = (
                log_likelihood(training[index], values_at(path[-1] + sign * nudge), len(path))
                for sign in (1, -1)
            )
            change = np.clip(up - down, -LARGEST_CHANGE, LARGEST_CHANGE)
            path.append(path[-1] + LEARNING_RATE * change / (2 * nudge))
        means = values_at(np.mean(path[len(path) // 2 :], axis=0))
        yield {name: float(f"{value:.3g}") for name, value in means.items()}


def main() -> None:
    shared = Path(__file__).resolve().parents[2] / "shared"
    for values in search([country for country in countries(shared) if not country.is_held_out]):
        print(values, flush=True)
    header = "# Written by `python -m validation.metapop_priors`, from WHO's reports for A to K.\n"
    learned.PRIORS_FILE.write_text(header + tomli_w.dumps(values), "utf-8")


if __name__ == "__main__":
    main()
