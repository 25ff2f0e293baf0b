"""`koplik run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from koplik.cli.terminal import default_folder, note, print_notices, print_table, working

if TYPE_CHECKING:
    import pandas as pd

Models = Annotated[list[str] | None, Parameter(negative=())]
_SHOWN = ["cases", "deaths", "crs", "dalys", "cases_averted", "deaths_averted", "crs_averted"]


def run(
    scenario: str,
    /,
    *,
    out: Path | None = None,
    model: Models = None,
    draws: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Simulate a scenario, print a summary and write its results folder.

    Parameters
    ----------
    scenario
        A scenario file, or an example's name.
    out
        The results folder; by default results/NAME.
    model
        A model to run in place of the scenario's. Repeat it for several.
    draws
        The number of draws of the uncertain inputs.
    seed
        The same seed gives the same draws.
    workers
        The number of threads; by default, one a core.
    scheduler
        The address of a Dask scheduler to run on.
    """
    import koplik
    from koplik.analysis.compare import totals
    from koplik.analysis.surveillance import check_run
    from koplik.api.results import tables_of
    from koplik.report.run import answer

    folder = out or default_folder(scenario)
    try:
        with working("Simulating") as progress:
            results = koplik.run(
                scenario,
                out=folder,
                models=model,
                draws=draws,
                seed=seed,
                workers=workers,
                scheduler=scheduler,
                progress=progress,
            )
    except (KeyboardInterrupt, OSError) as error:
        if Path(f"{folder}.partial").exists():
            error.add_note("The finished draws are kept. The same command carries on from them.")
        raise
    print_notices(results.notices)
    for sentence in check_run(tables_of(results)):
        print(sentence, end="\n\n")
    summary = results.summary()
    _print_sums(summary)
    if summary["place"].nunique() > 1:
        print("\nAll places")
        _print_sums(totals(summary))
    print("", *answer(tables_of(results)), sep="\n")
    note(f"The report is {folder / 'report.html'}")


def _print_sums(sums: "pd.DataFrame") -> None:
    keys = sums.select_dtypes(exclude="number")
    counts = sums[[*_SHOWN, "routine_doses", "campaign_doses"]].dropna(axis=1, how="all")
    cells = counts.map(lambda count: f"{round(count):,}", na_action="ignore").fillna("")
    print_table([*keys, *cells], keys.join(cells).itertuples(index=False), keys.shape[1])
