"""One district as a place of its own, which a published model can run."""

from dataclasses import replace

from koplik.core.districts import Districts
from koplik.inputs.districts.vaccination import in_district
from koplik.inputs.resolve import PlaceInputs
from koplik.inputs.strategy import DOSE_NAMES, Strategy
from koplik.scenario.values import FIRST_YEAR


def district_place(inputs: PlaceInputs, index: int) -> PlaceInputs:
    """It has the country's contacts, mortality and fatality, and no notices of its own."""
    assert inputs.districts is not None
    districts, label = inputs.districts.districts, inputs.districts.labels[index]
    years = inputs.first_year, inputs.place.demography.last_year
    place = replace(
        inputs.place,
        code=f"{inputs.place.code}/{label}",  # so that each has its own random numbers
        name=label,
        demography=districts.demography.of(index).between(*years),
    )
    return replace(
        inputs,
        place=place,
        history=_strategy_in(inputs.history, districts, index),
        strategies={
            name: _strategy_in(strategy, districts, index)
            for name, strategy in inputs.strategies.items()
        },
        notices=(),
        districts=None,
    )


def _strategy_in(strategy: Strategy, districts: Districts, index: int) -> Strategy:
    routine, doses = districts.routine.of(index), dict(strategy.doses)
    for names in DOSE_NAMES.values():
        for position, name in enumerate(names):
            coverage = routine.under(doses[name].coverage, FIRST_YEAR, position)[:, 0]
            doses[name] = replace(doses[name], coverage=coverage)
    campaigns = (in_district(campaign, index) for campaign in strategy.campaigns)
    when_due = ((series, in_district(series.first, index)) for series in strategy.when_due)
    return replace(
        strategy,
        doses=doses,
        campaigns=tuple(filter(None, campaigns)),
        when_due=tuple(replace(series, first=first) for series, first in when_due if first),
    )
