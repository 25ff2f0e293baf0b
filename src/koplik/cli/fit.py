"""`koplik fit`."""

from pathlib import Path

from koplik.cli.run import Models
from koplik.cli.terminal import default_folder, note, print_notices, print_table, working


def fit(
    scenario: str,
    /,
    *,
    out: Path | None = None,
    model: Models = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Fit a model to reported cases and serosurveys, and write a scenario with the fitted values.

    Parameters
    ----------
    scenario
        A scenario file, or an example's name. Its [fit] table names the data.
    out
        The fit's folder; by default results/NAME-fit.
    model
        A model to fit in place of the scenario's. Repeat it for several.
    seed
        The same seed gives the same fit.
    workers
        The number of threads; by default, one a core.
    scheduler
        The address of a Dask scheduler to run on.
    """
    import koplik
    from koplik.analysis.fit.cautions import figure
    from koplik.api.fit import page_of

    folder = out or default_folder(scenario, "-fit")
    with working("Fitting") as progress:
        result = koplik.fit(
            scenario,
            out=folder,
            model=model,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    print_notices(result.notices)
    page = page_of(result)
    for sentence in page.data_check:
        print(sentence, end="\n\n")
    keys = result.parameters[["place", "disease", "model", "parameter", "status"]]
    numbers = result.parameters[["best", "low", "high"]].map(figure, na_action="ignore").fillna("")
    print_table([*keys, *numbers], keys.join(numbers).itertuples(index=False), keys.shape[1])
    print("", *page.answer, sep="\n")
    note(f"The report is {folder / 'report.html'}")
    note(f"To use the fit, give {folder / 'fitted.toml'} to `koplik run` or `koplik plan`.")
