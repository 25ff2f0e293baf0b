"""`koplik plan`."""

from koplik.cli.options import Draws, Models, Out, ScenarioName, Scheduler, Seed, Workers
from koplik.cli.pages import print_page_table
from koplik.cli.terminal import default_folder, note, print_notices, say, working


def plan(
    scenario: ScenarioName,
    /,
    *,
    out: Out = None,
    model: Models = None,
    draws: Draws = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find when the next campaign is due, how often to hold them and for which ages.

    For rubella, find the lowest routine coverage at which congenital rubella syndrome falls.
    """
    import koplik
    from koplik.api.plan import findings_of
    from koplik.report.plan import advice, page, rubella
    from koplik.report.plan.reasons import reasons

    folder = out or default_folder(scenario, "-plan")
    with working("Planning") as progress:
        result = koplik.plan(
            scenario,
            out=folder,
            models=model,
            draws=draws,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    found = findings_of(result)
    print_notices(found.notices)
    say(found.data_check())
    for measles in found.measles:
        say([*advice.answer(measles), *(f"Caution: {text}" for text in advice.warnings(measles))])
        say(reasons(measles))
    for model_plan in found.measles[0].models if len(found.measles) == 1 else ():
        print_page_table(page.candidate_table(model_plan))
    if sum(len(measles.models) for measles in found.measles) > 1:
        print_page_table(page.recommendation_table(found.measles))
    for coverage in found.rubella:
        say([f"Rubella in {coverage.inputs.place.name}", *rubella.advice(coverage)])
    say(found.scenario.fit.notices())
    note(f"The report is {folder / 'report.html'}")
