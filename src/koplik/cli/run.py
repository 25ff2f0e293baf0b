"""`koplik run`."""

from typing import TYPE_CHECKING

from koplik.cli.options import Draws, Models, Out, ScenarioName, Scheduler, Seed, Workers
from koplik.cli.terminal import default_folder, note, print_notices, print_table, working

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = ["cases", "deaths", "crs", "dalys", "cases_averted", "deaths_averted", "crs_averted"]


def run(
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
    """Simulate a scenario, print a summary and write its results folder."""
    import koplik
    from koplik.analysis.compare import totals
    from koplik.analysis.surveillance import check_run
    from koplik.api.results import tables_of
    from koplik.report.run import answer

    folder = out or default_folder(scenario)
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
    print_notices(tables_of(results).notices, fold=True)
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
