"""Each model beside its plain twin, its targets, and how the time grows with the work."""

from functools import partial
from importlib import import_module

import koplik
from benchmarks.timing import SHARED, against_target, cpu_seconds
from koplik.core.model import Setting
from koplik.engine.jobs import Job, resolve_study
from koplik.engine.outcome import Burden, strategy_outcomes
from koplik.engine.simulator import Simulator
from koplik.models import models_that

AUTHORS_METCALF_SECONDS = 33
PUBLISHED = models_that(lambda model: not model.filter)
PLACES = ["NGA", "IND", "ETH", "PAK", "COD", "TZA", "AFG", "NER"]


def nigeria(model: str, years: tuple[int, int], **keys: object) -> koplik.Scenario:
    """The example's history, with campaigns every three years and MR vaccine from 2000."""
    example = koplik.load("nigeria").to_dict()
    history, strategy = example["history"], example["strategies"]["every-3-years"]
    for campaign in [*history["campaigns"], *strategy["campaigns"]]:
        campaign["vaccine"] = "MR"
    history["rcv1"] = {"with_measles_from": 2000}
    own = {"model": model, "years": years, "strategies": {"campaigns": strategy}}
    return koplik.load(example | own | keys)


def only_job(scenario: koplik.Scenario) -> Job:
    (job,) = resolve_study(scenario).jobs
    return job


def whole_run_seconds(job: Job) -> float:
    """Set-up, spin-up, the simulation and the burden, with nothing kept between runs."""
    return cpu_seconds(lambda: strategy_outcomes(Simulator(job)))


def kernel_inputs(job: Job) -> tuple:
    place = job.inputs.place
    (strategy,) = job.inputs.strategies.values()
    programme = strategy.programme(job.disease, job.inputs.first_year, job.inputs.years[1])
    return Setting(job.disease, place.demography, place.contacts), job.parameters, programme


def forward_seconds(job: Job) -> float:
    """The simulated years alone."""
    setting, parameters, programme = kernel_inputs(job)
    simulation = job.model.prepare(setting, parameters)
    span = job.inputs.first_year, job.inputs.years[1]
    return cpu_seconds(partial(simulation.advance, simulation.spin_up(), programme, *span))


def twin_seconds(job: Job) -> float:
    twin = import_module(f"tests.models.{job.model_name}.twin")
    return cpu_seconds(partial(twin.simulate, *kernel_inputs(job)), repeats=1, warm_up=False)


def reference_targets() -> None:
    path = SHARED / "reference" / "dynamice" / "NGA.toml"
    if not path.exists():
        print("The targets for NGA.toml are skipped, as they need ../shared.")
        return
    scenario = koplik.load(path)
    for name, strategy in scenario.strategies.items():
        job = only_job(scenario.replace(strategies={name: strategy}))
        seconds = whole_run_seconds(job)
        against_target(f"dynamice, NGA.toml, {name}, with spin-up", seconds, 0.05)
    twin = twin_seconds(job)
    print(f"  The last is {twin / seconds:.0f} times as fast as its twin ({twin:.1f} s).")


def targets() -> None:
    job = only_job(nigeria("dynamice", (2026, 2050)))
    simulator, strategy = Simulator(job), job.inputs.strategies["campaigns"]
    further = cpu_seconds(lambda: Burden(simulator).outcome(simulator.run(strategy)))
    against_target("dynamice, a further strategy of 25 years", further, 0.02)
    for name in ("bauch", "verguet"):
        seconds = whole_run_seconds(only_job(nigeria(name, (1950, 2050))))
        against_target(f"{name}, 1950-2050, with spin-up", seconds, 0.06)
    seconds = forward_seconds(only_job(nigeria("metcalf", (1980, 2035), disease="rubella")))
    against_target("metcalf, 56 years, spin-up aside", seconds, 0.015)
    print(
        f"  {AUTHORS_METCALF_SECONDS / seconds:.0f} times the authors' {AUTHORS_METCALF_SECONDS} s."
    )
    for disease in ("measles", "rubella"):
        groups = {"thompson": {"under_vaccinated_share": 0.1}}
        scenario = nigeria("thompson", (1951, 2050), disease=disease, parameters=groups)
        label = f"thompson, {disease}, 100 years, two groups, with spin-up"
        against_target(label, whole_run_seconds(only_job(scenario)), 0.2)


def beside_twins() -> None:
    print("\nCPU seconds for Nigeria, 1980-2030, with spin-up")
    print(f"{'model':<10}{'kernel':>9}{'twin':>9}{'ratio':>8}{'ns per state update':>22}")
    for name in PUBLISHED:
        job = only_job(nigeria(name, (1980, 2030)))
        kernel, twin = whole_run_seconds(job), twin_seconds(job)
        updates = 51 * import_module(f"tests.models.{name}.twin").STATE_UPDATES_PER_YEAR
        nanoseconds = 1e9 * forward_seconds(job) / updates
        print(f"{name:<10}{kernel:>9.4f}{twin:>9.2f}{twin / kernel:>8.0f}{nanoseconds:>22.2f}")


def growth() -> None:
    print("\nCPU seconds of koplik.run on one thread, as the work grows")
    columns = {
        **{f"{n} years": ({"years": (1980, 1979 + n)}, 0) for n in (30, 60, 120)},
        **{f"{n} places": ({"place": PLACES[:n]}, 0) for n in (2, 8)},
        **{f"{n} draws": ({}, n) for n in (10, 40)},
    }
    print(f"{'model':<10}" + "".join(f"{label:>11}" for label in columns))
    for name in PUBLISHED:
        runs = (
            partial(koplik.run, nigeria(name, **{"years": (1980, 2039)} | keys), draws=n, workers=1)
            for keys, n in columns.values()
        )
        print(f"{name:<10}" + "".join(f"{cpu_seconds(run, repeats=1):>11.3f}" for run in runs))


def main() -> None:
    reference_targets()
    targets()
    beside_twins()
    growth()
