"""`koplik allocate`."""

from koplik.cli.options import AsOf, Language, Out, ScenarioName, Scheduler, Seed, Workers
from koplik.cli.pages import print_page
from koplik.cli.terminal import default_folder, print_notices, working


def allocate(
    scenario: ScenarioName,
    /,
    *,
    budget: float | None = None,
    doses: int | None = None,
    out: Out = None,
    as_of: AsOf = None,
    language: Language = "en",
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Choose the districts and ages of one campaign, to avert the most deaths over five years.

    Parameters
    ----------
    budget
        The money for vaccine and delivery, in the currency of the scenario's prices.
    doses
        In place of a budget, the number of doses to be given.
    """
    import koplik
    from koplik.api.allocate import allocation_page

    folder = out or default_folder(scenario, "-allocation")
    with working("Allocating") as progress:
        found = koplik.allocate(
            scenario,
            budget=budget,
            doses=doses,
            out=folder,
            as_of=as_of,
            language=language,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    page = allocation_page(found, language)
    print_notices(page.notices, fold=True)
    print_page(page, folder)
