"""What `koplik.run` returns, and its folder."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from koplik.analysis import compare
from koplik.analysis.economics import cost_effectiveness
from koplik.analysis.elimination import elimination
from koplik.analysis.rubella import rubella_summary
from koplik.analysis.surveillance import check_run
from koplik.api.command import Result
from koplik.core.errors import InputError
from koplik.core.notices import Notice
from koplik.engine.draws import ANNUAL_FOLDER, BY_AGE_FOLDER
from koplik.engine.folder import Contents
from koplik.engine.storage import load_tables, stored
from koplik.engine.tables import RunTables
from koplik.scenario.schema import Scenario
from koplik.scenario.values import from_home

if TYPE_CHECKING:
    import altair as alt


class Results(Result):
    """The outcome of `run`, or a folder that `open_results` has read."""

    kind = "run"

    def __init__(self, tables: RunTables, folder: Path | None = None, keep: object = None) -> None:
        self._tables = tables
        self._folder = folder  # where the draws are
        self._keep = keep  # a temporary folder lasts as long as its handle

    @property
    def scenario(self) -> Scenario:
        return self._tables.scenario

    @property
    def annual(self) -> pd.DataFrame:
        """A row for each place, disease, model, strategy and year."""
        return self._tables.annual

    @property
    def by_age(self) -> pd.DataFrame:
        """The counts by year and single year of age."""
        return self._tables.by_age

    @property
    def notices(self) -> list[Notice]:
        """The check against reported cases, then every input borrowed, capped or skipped."""
        return [*check_run(self._tables), *self._tables.notices]

    @property
    def intervals(self) -> pd.DataFrame | None:
        """Medians and 95% intervals of the summary's outcomes; None without draws."""
        return self._tables.uncertainty.get("intervals")

    @property
    def costs(self) -> pd.DataFrame | None:
        """Each strategy's costs and cost-effectiveness; None without `[costs]`."""
        if self.scenario.costs is None:
            return None
        scopes = [False, True] if len(self._tables.place_names) > 1 else [False]
        return pd.concat([cost_effectiveness(self._tables, s) for s in scopes], ignore_index=True)

    def summary(self) -> pd.DataFrame:
        """Each strategy's sums over the years, and what it averts against the first strategy."""
        return compare.summary(self.annual)

    def plot(self) -> "alt.TopLevelMixin":
        """An Altair chart of cases by year and strategy. Its `.save` writes PNG, SVG or HTML."""
        from koplik.report.run import overview_chart

        return overview_chart(self._tables)

    def _contents(self) -> Contents:
        from koplik.report.run import render_report

        tables, summary = self._tables, self.summary()
        files: dict[str, pd.DataFrame | str | Path] = {"summary.csv": summary}
        for name in (ANNUAL_FOLDER, BY_AGE_FOLDER) if tables.draws else ():
            if self._folder is None or not (self._folder / name).is_dir():
                raise InputError(f"The draws in {self._folder} are gone. Run the scenario again.")
            files[name] = self._folder / name
        if len(tables.place_names) > 1:
            files["totals.csv"] = compare.totals(summary)
        if (costs := self.costs) is not None:
            files["costs.csv"] = costs
        if (tables.annual["disease"] == "rubella").any():
            files["rubella.csv"] = rubella_summary(tables)
        if "effective_immunity" in tables.annual:
            files["elimination.csv"] = elimination(tables)
        return stored(tables, files | {"report.html": render_report(tables)})

    def __repr__(self) -> str:
        return f"<koplik.Results>\n{self.summary().iloc[:, :7].to_string(index=False)}"


def open_results(folder: str | Path) -> Results:
    """The results that `koplik run` or `Results.save` wrote to a folder."""
    path = from_home(folder)
    return Results(load_tables(path), path.absolute())


def tables_of(results: Results) -> RunTables:
    """For Koplik's own reports; the layout is not public."""
    return results._tables
