"""`koplik fit`."""

from koplik.cli.options import Models, Out, ScenarioName, Scheduler, Seed, Workers
from koplik.cli.terminal import default_folder, note, print_notices, print_table, say, working


def fit(
    scenario: ScenarioName,
    /,
    *,
    out: Out = None,
    model: Models = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit a model to reported cases and serosurveys, and write the fitted scenario."""
    import koplik
    from koplik.analysis.fit.result import figure
    from koplik.api.fit import page_of

    folder = out or default_folder(scenario, "-fit")
    with working("Fitting") as progress:
        result = koplik.fit(
            scenario,
            out=folder,
            models=model,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    print_notices(result.notices)
    page = page_of(result)
    say(page.data_check)
    keys = result.parameters[["place", "disease", "model", "parameter", "status"]]
    numbers = result.parameters[["best", "low", "high"]].map(figure, na_action="ignore").fillna("")
    print_table([*keys, *numbers], keys.join(numbers).itertuples(index=False), keys.shape[1])
    print("", *page.answer, sep="\n")
    note(f"The report is {folder / 'report.html'}")
    note(f"To use the fit, give {folder / 'fitted.toml'} to `koplik run` or `koplik plan`.")
