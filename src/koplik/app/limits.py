"""How much one visitor may ask of the server."""

from koplik.core.errors import InputError
from koplik.core.quantities import parse_age, parse_date
from koplik.engine.jobs import model_pairs
from koplik.report.language import _, current_language
from koplik.scenario.programme import TypedCampaign
from koplik.scenario.schema import Scenario, programmes_of

MEGABYTE = 1_000_000
MAX_UPLOAD_BYTES = 50 * MEGABYTE  # of one table, map, line list or zip
MAX_UNPACKED_BYTES = 250 * MEGABYTE  # of one workbook or zip, and of all that is dropped at once
MAX_KEPT_BYTES = 400 * MEGABYTE  # of all of one visitor's uploads
MAX_SCENARIO_BYTES = 5 * MEGABYTE
MAX_FILES = 16
MAX_DISTRICTS = 2_000
MAX_STRATEGIES = 12
MAX_STRATEGY_CAMPAIGNS, MAX_HISTORY_CAMPAIGNS = 30, 300
MAX_ROUNDS = 2_000  # repeats included, in all programmes together
MAX_SIMULATIONS = 5_000  # draws x strategies x pairs of a disease and a model
MAX_PLAN_CHOICES = 6  # age ranges, and values of R0
MAX_SECONDS = 600
MAX_LONG_JOBS, MAX_SHORT_JOBS = 2, 4  # at one time, over all visitors
MAX_IDLE_VISITS = 10  # whose results stay in memory, in case their visitors come back
KEPT_DAYS = 90  # after the last visit, on a server that others can reach


def check_size(scenario: Scenario) -> None:
    campaigns = [one for typed in programmes_of(scenario).values() for one in typed.campaigns]
    longest = max(len(strategy.campaigns) for strategy in scenario.strategies.values())
    past = len(scenario.history.campaigns) if scenario.history else 0
    rounds = sum(_rounds(campaign, scenario.years[1]) for campaign in campaigns)
    check_amount(_("places"), len(scenario.place), 1)
    check_amount(_("strategies"), len(scenario.strategies), MAX_STRATEGIES)
    check_amount(_("campaigns in one strategy"), longest, MAX_STRATEGY_CAMPAIGNS)
    check_amount(_("recorded campaigns"), past, MAX_HISTORY_CAMPAIGNS)
    check_amount(_("rounds of campaigns"), rounds, MAX_ROUNDS)
    check_amount(_("age ranges to plan for"), len(scenario.plan.ages), MAX_PLAN_CHOICES)
    check_amount(_("values of R0 to plan for"), len(scenario.plan.r0), MAX_PLAN_CHOICES)


def check_amount(things: str, amount: int, most: int) -> None:
    if amount > most:
        text = _(
            "The scenario has {amount} {things}, and the app takes {most}. "
            "The command line has no such limit."
        )
        raise InputError(text.format(amount=figures(amount), things=things, most=figures(most)))


def check_draws(scenario: Scenario, draws: int) -> None:
    most = MAX_SIMULATIONS // (len(scenario.strategies) * len(model_pairs(scenario)[0]))
    if not 1 <= draws <= most:
        text = _(
            "With these strategies and models, the app takes from 1 to {most} draws. "
            "The command line has no such limit."
        )
        raise InputError(text.format(most=figures(most)))


def _rounds(campaign: TypedCampaign, last_year: int) -> int:
    if not (campaign.every and campaign.date):
        return 1
    until = campaign.until if isinstance(campaign.until, int) else last_year
    return max(1, round((until + 1 - parse_date(campaign.date)) / parse_age(campaign.every)))


def figures(amount: int) -> str:
    return f"{amount:,}".replace(",", "," if current_language() == "en" else "\N{NO-BREAK SPACE}")
