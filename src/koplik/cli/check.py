"""`koplik check`."""

import itertools
import textwrap
from typing import TYPE_CHECKING, Any

from koplik.cli.options import ScenarioName
from koplik.cli.terminal import print_notices, print_table
from koplik.core.words import listed, plural

if TYPE_CHECKING:
    from koplik.core.programme import Campaign
    from koplik.engine.jobs import Job
    from koplik.inputs.districts.resolve import DistrictInputs
    from koplik.inputs.resolve import PlaceInputs
    from koplik.inputs.strategy import Strategy


def check(scenario: ScenarioName, /) -> None:
    """Show every input as resolved, with its source, without simulating."""
    from koplik.api.loading import draws_and_seed, load, with_intervals
    from koplik.engine.jobs import resolve_study
    from koplik.engine.sampling import Sample

    loaded = with_intervals(load(scenario))
    study = resolve_study(loaded)
    draws, seed = draws_and_seed(loaded)
    sampled = Sample(study, draws, seed).notices if draws else []
    print(f"{loaded.title or scenario}\nYears shown: {loaded.years[0]} to {loaded.years[1]}")
    for inputs in study.places:
        _print_place(inputs, loaded.disease)
        for job in study.jobs:
            if job.inputs is inputs:
                _print_parameters(job)
    if loaded.costs:
        _print_values("Costs", loaded.costs.resolved())
    if "rubella" in loaded.disease:
        _print_values("CRS", loaded.crs.model_dump(exclude_none=True))
    print("\nSources")
    for source in study.sources:
        checksum = f" (sha256 {source.sha256[:12]})" if source.sha256 else ""
        print(f"  {source.role}: {source.name}{checksum}")
    print_notices([*study.notices, *sampled])


def _print_place(inputs: "PlaceInputs", diseases: tuple[str, ...]) -> None:
    dose_names = ["mcv1", "mcv2", *(["rcv1", "rcv2"] if "rubella" in diseases else [])]
    place, (first_year, last_year) = inputs.place, inputs.years
    row = first_year - inputs.first_year
    print(f"\n{place.name} ({place.code}), simulated from {inputs.first_year}")
    fatality = f", measles fatality of {place.fatality[row, 1]:.2%} at age 1"
    print(
        f"In {first_year}: {place.demography.population[row].sum():,.0f} people, "
        f"{place.demography.births[row]:,.0f} births{fatality * ('measles' in diseases)}; "
        f"contacts in {len(place.contacts.per_day)} bands"
    )
    if inputs.districts:
        _print_districts(inputs.districts, inputs)
    history = inputs.history
    print("\nHistory")
    _print_routine(history, dose_names, inputs.first_year, min(history.from_year - 1, last_year))
    _print_campaigns(list(history.campaigns), inputs)
    for name, strategy in inputs.strategies.items():
        print(f"\nStrategy {name}, from {strategy.from_year}")
        _print_routine(strategy, dose_names, max(strategy.from_year, inputs.first_year), last_year)
        _print_campaigns(
            [c for c in strategy.campaigns if strategy.from_year <= c.year <= last_year], inputs
        )
        for series in strategy.when_due:
            ages = "since-last" if series.since_last else _ages(series.first)
            print(
                f"  A campaign whenever one is due, {series.first.year} to {series.last_year}: "
                f"{ages}, {_coverage(series.first, inputs)}, "
                f"{series.first.vaccine}, {series.first.reach}"
            )
        for response in strategy.responses:
            print(
                f"  Outbreak response from {response.first_year}: {_ages(response)}, "
                f"{response.coverage:.1%}, after {response.delay_days:g} days"
            )


def _print_districts(named: "DistrictInputs", inputs: "PlaceInputs") -> None:
    districts, year = named.districts, inputs.years[0]
    history = inputs.history.programme("measles", year, year)
    first_dose, second_dose = (districts.coverage(history, dose)[0] for dose in (0, 1))
    flags = {"no reports": named.silent, "over 100%": named.over_100, "remainder": named.is_rest}
    rows = [
        (
            f"  {name}",
            named.regions[index],
            ", ".join(flag for flag, is_set in flags.items() if is_set[index]),
            f"{people:,.0f}",
            f"{first_dose[index]:.1%}",
            f"{second_dose[index]:.1%}",
        )
        for index, (name, people) in enumerate(
            zip(named.names, districts.demography.people(year), strict=True)
        )
    ]
    print(f"\n{plural(len(rows), 'district')}, in {year}")
    print_table(["  district", "region", "flags", "people", "MCV1", "MCV2"], rows, text_columns=3)


def _coverage(campaign: "Campaign", inputs: "PlaceInputs") -> str:
    if not (inputs.districts and campaign.districts):
        return f"{campaign.coverage:.1%}"
    indices = [index for index, _ in campaign.districts]
    shares = inputs.districts.districts.campaign_coverage(campaign)[indices]
    span = " to ".join(dict.fromkeys(f"{share:.1%}" for share in (shares.min(), shares.max())))
    return f"{span} in {listed((inputs.districts.labels[index] for index in indices), most=4)}"


def _print_routine(strategy: "Strategy", names: list[str], first_year: int, last_year: int) -> None:
    from koplik.core.quantities import format_age
    from koplik.inputs.routine import YEARS

    shown = (first_year <= YEARS) & (last_year >= YEARS)
    for name in names:
        dose = strategy.doses[name]
        rows = zip(YEARS[shown], dose.coverage[shown], dose.age_years[shown], strict=True)
        if not dose.coverage[shown].any():
            print(f"  {name.upper()}: none")
            continue
        whom = " for girls" if dose.female_only[shown].any() else ""
        for age_years, at_one_age in itertools.groupby(rows, key=lambda row: row[2]):
            spans = []
            for share, alike in itertools.groupby(at_one_age, key=lambda row: round(row[1], 3)):
                years = [year for year, _, _ in alike]
                span = f"{years[0]}-{years[-1]}" if len(years) > 1 else f"{years[0]}"
                spans.append(f"{span}={100 * share:g}%")
            _print_wrapped(f"{name.upper()} at {format_age(age_years)}{whom}: {', '.join(spans)}")


def _print_campaigns(campaigns: list["Campaign"], inputs: "PlaceInputs") -> None:
    from koplik.core.quantities import format_date

    if not campaigns:
        print("  No dated campaigns")
        return
    rows = [
        (
            f"  {format_date(campaign.date_years)}",
            _ages(campaign) + (" (female)" if campaign.sex == "female" else ""),
            campaign.vaccine,
            campaign.reach,
            _coverage(campaign, inputs),
        )
        for campaign in campaigns
    ]
    print_table(["  campaign", "ages", "vaccine", "reach", "coverage"], rows, text_columns=4)


def _print_parameters(job: "Job") -> None:
    given = job.parameters.model_fields_set
    values = {
        f"{name}{'*' * (name in given)}": "unset" if value is None else value
        for name, value in job.parameters.model_dump(mode="json").items()
    }
    _print_values(
        f"Model {job.model_name}, {job.disease} (* is yours; the rest are defaults)", values
    )


def _print_values(heading: str, values: dict[str, Any]) -> None:
    print(f"\n{heading}")
    _print_wrapped(", ".join(f"{name}={value}" for name, value in values.items()))


def _print_wrapped(text: str) -> None:
    print(
        textwrap.fill(
            text, 100, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
        )
    )


def _ages(campaign: Any) -> str:
    from koplik.core.quantities import format_age_range

    return format_age_range(campaign.from_age_years, campaign.to_age_years)
