"""What a visitor starts from: a country with strategies that suit its disease, or an example."""

import datetime
from functools import cache

from koplik.app.draft import Draft, Keys
from koplik.report.language import _
from koplik.scenario.examples import example_names, example_text
from koplik.scenario.loading import build_scenario, parse_toml
from koplik.scenario.schema import Scenario

_YEARS_SHOWN = 30  # any rise in congenital rubella syndrome takes over a decade to show
_ROUND = {"ages": "9-59m", "coverage": 0.9}


@cache
def examples() -> dict[str, Scenario]:
    """Those of one place. `koplik.load` would prefer a file of that name on the server."""
    found = {
        name: build_scenario(parse_toml(example_text(name).encode())) for name in example_names()
    }
    return {name: scenario for name, scenario in found.items() if len(scenario.place) == 1}


def country_draft(name: str) -> Draft:
    first_year = _next_year()
    draft = Draft.of({"place": [name], "years": [first_year, first_year + _YEARS_SHOWN - 1]})
    draft.keys["strategies"], draft.selected = _measles_strategies(), 1
    return draft


def choose_diseases(draft: Draft, diseases: list[str]) -> None:
    """Measles campaigns would all give one result for rubella, and rubella's for measles."""
    draft.keys["disease"] = diseases
    wants_rubella = "rubella" in diseases
    if wants_rubella != _vary_rubella(draft.strategies) and (wants_rubella or len(diseases) == 1):
        kept = draft.other_strategies
        if not kept or _vary_rubella(kept) != wants_rubella:
            kept = _rubella_strategies(draft) if wants_rubella else _measles_strategies()
        draft.keys["strategies"], draft.other_strategies = kept, draft.strategies
        draft.selected = min(1, len(kept) - 1)


def _vary_rubella(strategies: list[Keys]) -> bool:
    campaigns = [keys for strategy in strategies for keys in strategy.get("campaigns", ())]
    has_dose = any(strategy.keys() & {"rcv1", "rcv2"} for strategy in strategies)
    return has_dose or any(keys["vaccine"] != "M" for keys in campaigns)


def _next_year() -> int:
    return datetime.date.today().year + 1


def _measles_strategies() -> list[Keys]:
    first = _ROUND | {"date": str(_next_year()), "vaccine": "M"}
    repeated = [
        {
            "name": _("every {years} years").format(years=years),
            "campaigns": [first | {"every": f"{years}y"}],
        }
        for years in (4, 3, 2)
    ]
    return [{"name": _("routine only")}, *repeated]


def _rubella_strategies(draft: Draft) -> list[Keys]:
    recorded = draft.get(("history", "rcv1", "coverage")) or {}
    last_given = max(map(int, draft.get(("history", "mcv1", "coverage")) or [0]))
    year = max(_next_year(), last_given + 1)
    catch_up = _ROUND | {"date": str(year), "ages": "9m-14y", "vaccine": "MR"}
    follow_ups = _ROUND | {"date": str(year + 4), "every": "4y", "vaccine": "MR"}
    is_introduced = any(recorded.values()) or draft.get(("history", "rcv1", "with_measles_from"))
    campaigns = {
        _("routine only"): [],
        _("catch-up"): [catch_up],
        _("catch-up and follow-ups"): [dict(catch_up), follow_ups],
    }
    strategies: list[Keys] = [] if is_introduced else [{"name": _("no rubella vaccine")}]
    for name, rounds in campaigns.items():
        routine = {} if is_introduced else {"rcv1": {"with_measles_from": year}}
        strategies.append({"name": name} | routine | ({"campaigns": rounds} if rounds else {}))
    return strategies
