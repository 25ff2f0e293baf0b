import pytest

import koplik
from koplik.inputs.resolve import resolve_places
from tests import scenarios

CAMPAIGNS = [
    scenarios.campaign(date="2019-03", status="response"),
    scenarios.campaign(date="2024-10", status="planned"),
]


@pytest.mark.parametrize(("planned_before", "held"), [(0, 1), (2024.5, 1), (2025, 2)])
def test_a_planned_round_counts_only_when_asked_for_and_past(planned_before, held):
    scenario = koplik.load(scenarios.keys(history=scenarios.HISTORY | {"campaigns": CAMPAIGNS}))
    (inputs,) = resolve_places(scenario, planned_before)
    flags = [(campaign.response, campaign.planned) for campaign in inputs.history.campaigns]
    assert flags == [(True, False), (False, True)][:held]


def test_a_strategys_campaign_has_no_status():
    with pytest.raises(koplik.InputError, match="status, which is for"):
        koplik.load(scenarios.keys(strategies={"a": {"campaigns": CAMPAIGNS}}))
