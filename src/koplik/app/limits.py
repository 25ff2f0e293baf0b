"""How much one visitor may ask of the server."""

from koplik.core.errors import InputError
from koplik.core.quantities import parse_age, parse_date
from koplik.engine.jobs import model_pairs
from koplik.scenario.programme import TypedCampaign
from koplik.scenario.schema import Scenario, programmes_of

MEGABYTE = 1_000_000
MAX_UPLOAD_BYTES = 25 * MEGABYTE
MAX_UNPACKED_BYTES = 250 * MEGABYTE
MAX_KEPT_BYTES = 400 * MEGABYTE  # all of one visitor's uploads
MAX_SCENARIO_BYTES = 5 * MEGABYTE
MAX_FILES = 8
MAX_STRATEGIES = 12
MAX_STRATEGY_CAMPAIGNS, MAX_HISTORY_CAMPAIGNS = 30, 300
MAX_ROUNDS = 2_000  # repeats included, in all programmes together
MAX_SIMULATIONS = 5_000  # draws x strategies x pairs of a disease and a model
MAX_PLAN_CHOICES = 6  # age ranges, and values of R0
MAX_SECONDS = 600
MAX_LONG_JOBS = 2  # plans and runs with draws, over all visitors

ELSEWHERE = "The command line has no such limit."


def check_size(scenario: Scenario) -> None:
    campaigns = [
        campaign for typed in programmes_of(scenario).values() for campaign in typed.campaigns
    ]
    longest = max(len(strategy.campaigns) for strategy in scenario.strategies.values())
    past = len(scenario.history.campaigns) if scenario.history else 0
    rounds = sum(_rounds(campaign, scenario.years[1]) for campaign in campaigns)
    for noun, amount, most in (
        ("places", len(scenario.place), 1),
        ("strategies", len(scenario.strategies), MAX_STRATEGIES),
        ("campaigns in one strategy", longest, MAX_STRATEGY_CAMPAIGNS),
        ("past campaigns", past, MAX_HISTORY_CAMPAIGNS),
        ("rounds of campaigns", rounds, MAX_ROUNDS),
        ("age ranges to plan for", len(scenario.plan.ages), MAX_PLAN_CHOICES),
        ("values of R0 to plan for", len(scenario.plan.r0), MAX_PLAN_CHOICES),
    ):
        if amount > most:
            raise InputError(
                f"The scenario has {amount:,} {noun}, and the app takes {most:,}. {ELSEWHERE}"
            )


def check_draws(scenario: Scenario, draws: int) -> None:
    most = MAX_SIMULATIONS // (len(scenario.strategies) * len(model_pairs(scenario)[0]))
    if not 1 <= draws <= most:
        raise InputError(
            f"uncertainty.draws is {draws:,}; with these strategies and models, the app takes "
            f"from 1 to {most:,}. {ELSEWHERE}"
        )


def _rounds(campaign: TypedCampaign, last_year: int) -> int:
    if not (campaign.every and campaign.date):
        return 1
    until = campaign.until if isinstance(campaign.until, int) else last_year
    return max(1, round((until + 1 - parse_date(campaign.date)) / parse_age(campaign.every)))
