"""Fits a programme to what a model can represent, and says what that changed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from koplik.core.ages import SINGLE_YEAR_EDGES, share_in_range
from koplik.core.demography import Demography
from koplik.core.model import Feature, Model, Parameters
from koplik.core.notices import Level, Notice
from koplik.core.programme import Campaign, Disease, Programme, RoutineDose
from koplik.core.words import listed
from koplik.engine.due import due_notices
from koplik.inputs.resolve import PlaceInputs
from koplik.inputs.strategy import ANTIGEN
from koplik.models import models_that

_INSTEAD: dict[Feature, tuple[str, str]] = {
    "dose history": ("who has had a dose", "its campaigns reach children at random"),
    "sex": ("sex", "doses for girls or women are shared among both sexes"),
    "outbreak response": ("outbreak response", "it runs with no response campaigns"),
    "campaign duration": ("a campaign's length", "each campaign happens on its date"),
    "contacts": ("a contact matrix", "it keeps its own mixing and leaves data.contacts aside"),
}


def adapt(
    programme: Programme,
    model: Model,
    demography: Demography,
    coverage_factor: float,
    effectiveness: float,
) -> Programme:
    """Campaigns achieve `effectiveness` of their coverage times `coverage_factor`, up to 100%."""
    campaigns = tuple(
        _adapt_campaign(campaign, model, demography, coverage_factor, effectiveness)
        for campaign in programme.campaigns
    )
    first, second = programme.routine_doses
    if "sex" not in model.features:
        first, second = (_dose_for_both_sexes(dose, demography) for dose in (first, second))
    return Programme(
        programme.first_year,
        first,
        second,
        campaigns,
        programme.responses if "outbreak response" in model.features else (),
    )


def feature_notices(
    model: Model, disease: Disease, parameters: Parameters, inputs: PlaceInputs
) -> Iterator[Notice]:
    for feature in _features_used(disease, inputs):
        if feature not in model.features:
            yield _lack_notice(model, disease, feature)
    planned = [
        campaign
        for strategy in inputs.strategies.values()
        for campaign in (*strategy.campaigns, *(series.first for series in strategy.when_due))
        if campaign.year >= strategy.from_year and ANTIGEN[disease] in campaign.vaccine
    ]
    yield from parameters.notices(planned)
    yield from parameters.coverage_notices(_highest_coverage(disease, inputs))
    if _called(disease, inputs):
        yield from due_notices(model, _programmes(disease, inputs), inputs.years)
    people = inputs.place.demography.between(*inputs.years).population[0].sum()
    if inputs.districts and not model.coupled:
        people = inputs.districts.districts.demography.people(inputs.years[0]).min()
        yield _uncoupled_notice(model, has_due_rounds=bool(_called(disease, inputs)))
    yield from parameters.population_notices(float(people))
    if not model.has_maternal_immunity and _youngest_dose_years(disease, inputs) < 0.75 - 1e-9:
        yield Notice(
            "dose-too-early",
            f"{model.name} has no maternal immunity, so a dose before 9 months works as well as "
            "one at 9 months. It overstates the benefit of vaccinating so early.",
            Level.WARNING,
        )
    if parameters.campaign_effectiveness < 1:
        yield Notice(
            "campaign-effectiveness",
            f"In {model.name}, every campaign, past or planned, achieves "
            f"{parameters.campaign_effectiveness:.0%} of its stated coverage; all its doses count.",
        )


def _lack_notice(model: Model, disease: Disease, feature: Feature) -> Notice:
    able = models_that(lambda other: feature in other.features and disease in other.diseases)
    subject, instead = _INSTEAD[feature]
    return Notice(
        "feature-lacking",
        f"{model.name} cannot represent {subject}, so {instead}. "
        f"For {disease}, {listed(able) or 'no model'} can.",
        Level.WARNING if feature == "outbreak response" else Level.ASSUMPTION,
    )


def _uncoupled_notice(model: Model, has_due_rounds: bool) -> Notice:
    text = (
        f"{model.name} runs each district by itself, so no infection passes between them and a "
        "campaign in one protects no other."
    )
    if has_due_rounds:
        text += " Each calls its own rounds when they are due, which campaigns.csv does not list."
    return Notice("districts-uncoupled", text, Level.WARNING)


def _programmes(disease: Disease, inputs: PlaceInputs) -> list[Programme]:
    years = inputs.first_year, inputs.years[1]
    return [strategy.programme(disease, *years) for strategy in inputs.strategies.values()]


def _called(disease: Disease, inputs: PlaceInputs) -> list[Campaign]:
    """A round of each series that is called when due."""
    return [
        series.first
        for strategy in inputs.strategies.values()
        for series in strategy.when_due
        if ANTIGEN[disease] in series.first.vaccine
    ]


def _highest_coverage(disease: Disease, inputs: PlaceInputs) -> float:
    shares = [campaign.coverage for campaign in _called(disease, inputs)]
    for programme in _programmes(disease, inputs):
        shares += [campaign.coverage for campaign in programme.campaigns]
        shares += [response.coverage for response in programme.responses]
        shares += [float(dose.coverage.max()) for dose in programme.routine_doses]
    return max(shares)


def _youngest_dose_years(disease: Disease, inputs: PlaceInputs) -> float:
    """The youngest age that a routine dose or a campaign reaches in the reported years."""
    ages = [campaign.from_age_years for campaign in _called(disease, inputs)]
    for programme in _programmes(disease, inputs):
        ages += [campaign.from_age_years for campaign in programme.campaigns_in(*inputs.years)]
        rows = programme.rows(*inputs.years)
        for dose in programme.routine_doses:
            ages += dose.age_years[rows][dose.coverage[rows] > 0].tolist()
    return min(ages, default=np.inf)


def _features_used(disease: Disease, inputs: PlaceInputs) -> list[Feature]:
    programmes = _programmes(disease, inputs)
    campaigns = [campaign for programme in programmes for campaign in programme.campaigns]
    campaigns += _called(disease, inputs)
    doses = [dose for programme in programmes for dose in programme.routine_doses]
    used: dict[Feature, bool] = {
        "dose history": any(campaign.reach != "random" for campaign in campaigns),
        "sex": any(campaign.sex == "female" for campaign in campaigns)
        or any((dose.female_only * dose.coverage).any() for dose in doses),
        "outbreak response": any(programme.responses for programme in programmes),
        "campaign duration": any(campaign.duration_days is not None for campaign in campaigns),
        "contacts": "contacts" in inputs.own_tables,
    }
    return [feature for feature, is_used in used.items() if is_used]


def _dose_for_both_sexes(dose: RoutineDose, demography: Demography) -> RoutineDose:
    if not dose.female_only.any():
        return dose
    girls = demography.female_share[np.arange(dose.coverage.size), dose.age_years.astype(int)]
    coverage = np.where(dose.female_only > 0, dose.coverage * girls, dose.coverage)
    return RoutineDose(coverage, dose.age_years, np.zeros_like(coverage))


def _adapt_campaign(
    campaign: Campaign, model: Model, demography: Demography, factor: float, effectiveness: float
) -> Campaign:
    achieved, sex = min(campaign.coverage * factor, 1.0) * effectiveness, campaign.sex
    if sex == "female" and "sex" not in model.features:
        row = campaign.year - demography.first_year
        people = demography.population[row] * share_in_range(
            SINGLE_YEAR_EDGES, campaign.from_age_years, campaign.to_age_years
        )
        achieved *= float(people @ demography.female_share[row] / max(people.sum(), 1e-300))
        sex = "both"
    return replace(
        campaign,
        achieved=achieved,
        sex=sex,
        reach=campaign.reach if "dose history" in model.features else "random",
        duration_days=campaign.duration_days if "campaign duration" in model.features else None,
    )
