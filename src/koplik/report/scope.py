"""One disease in one place, or summed over all places: what a section of a run's report shows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from koplik.analysis import compare
from koplik.core.ages import Array
from koplik.core.words import listed
from koplik.engine.tables import RunTables
from koplik.models import MODEL_NAMES, get_model
from koplik.report.page import Cell, Style
from koplik.report.theme import look, strategy_look
from koplik.report.wording import with_article, year_span

NOUNS = {"cases": "cases", "deaths": "deaths", "crs": "CRS cases", "dalys": "DALYs"}
MAX_PLACES_NAMED = 3
_RUN = ["model", "strategy"]


@dataclass(frozen=True, eq=False)
class Scope:
    tables: RunTables
    disease: str
    only_place: str | None = None

    @property
    def is_total(self) -> bool:
        return self.only_place is None and len(self.tables.place_names) > 1

    @property
    def place_name(self) -> str:
        names = self.tables.place_names
        if self.only_place:
            return with_article(names[self.only_place])
        if len(names) > MAX_PLACES_NAMED:
            return f"the {len(names)} places"
        return listed(map(with_article, names.values()))

    @property
    def strategies(self) -> list[str]:
        return list(self.tables.scenario.strategies)

    @property
    def baseline(self) -> str:
        return self.strategies[0]

    @cached_property
    def models(self) -> list[str]:
        return list(self.annual["model"].unique())

    @property
    def ensembles(self) -> list[str]:
        """The models whose figures are means over chance events."""
        known = [name for name in self.models if name in MODEL_NAMES]
        return [name for name in known if get_model(name).stochastic == "always"]

    @property
    def central_words(self) -> str:
        """What a figure or a line stands for, where draws surround it."""
        own, mean = "for the scenario's own values", "the mean of the ensemble"
        if self.ensembles == self.models:
            return mean
        return f"{own} or, in {listed(self.ensembles)}, {mean}" if self.ensembles else own

    @property
    def outcome(self) -> str:
        """The one that strategies are judged by."""
        return compare.MAIN_OUTCOME[self.disease]

    @property
    def years(self) -> np.ndarray:
        first, last = self.tables.scenario.years
        return np.arange(first, last + 1)

    @property
    def period(self) -> str:
        return year_span(*self.tables.scenario.years)

    @cached_property
    def annual(self) -> pd.DataFrame:
        return self.rows(self.tables.annual)

    @cached_property
    def by_place(self) -> pd.DataFrame:
        return compare.summary(self.annual)

    @cached_property
    def sums(self) -> pd.DataFrame:
        """The summary's columns and `share_averted`, indexed by model and strategy."""
        return with_share(compare.totals(self.by_place), self.outcome).set_index(_RUN)

    @cached_property
    def best(self) -> str:
        return compare.best_strategy(self.sums[self.outcome])

    @cached_property
    def intervals(self) -> dict[tuple[str, str, str], tuple[float, float]]:
        """By model, strategy and outcome; empty without draws."""
        return interval_ends(self.drawn("total_intervals" if self.is_total else "intervals"))

    @cached_property
    def campaigns(self) -> pd.DataFrame:
        return self.rows(compare.dated_campaigns(self.tables))

    def rows(self, table: pd.DataFrame) -> pd.DataFrame:
        if "disease" in table:
            table = table[table["disease"] == self.disease]
        return table[table["place"] == self.only_place] if self.only_place else table

    def drawn(self, name: str) -> pd.DataFrame | None:
        table = self.tables.uncertainty.get(name)
        rows = None if table is None else self.rows(table)
        return None if rows is None or rows.empty else rows

    def across_models(self, strategy: str, column: str) -> Array:
        return np.array([self.sums.at[(model, strategy), column] for model in self.models])

    @cached_property
    def campaign_dates(self) -> dict[tuple[str, ...], Array]:
        """Those within the reported years, by model and strategy."""
        return by_run(self.campaigns[self.campaigns["when"] >= self.years[0]], "when")

    def look(self, strategy: str, model: str) -> tuple[str, Style]:
        """Within a strategy's panel, colour tells models apart when there are several."""
        if len(self.models) > 1:
            return look(self.models.index(model))
        return strategy_look(self.strategies.index(strategy))[0], "solid"

    def strategy_cell(self, strategy: str) -> Cell:
        is_baseline = strategy == self.baseline and len(self.strategies) > 1
        colour = self.look(strategy, "")[0] if len(self.models) == 1 else ""
        return Cell(strategy, "baseline" if is_baseline else "", colour=colour)


def scopes(tables: RunTables) -> list[Scope]:
    """All places together, for each disease that was simulated."""
    return [Scope(tables, disease) for disease in tables.annual["disease"].unique()]


def strategy_cell(name: str, tables: RunTables, detail: str = "") -> Cell:
    return Cell(name, detail, colour=strategy_look(list(tables.scenario.strategies).index(name))[0])


def with_share(sums: pd.DataFrame, outcome: str) -> pd.DataFrame:
    """A baseline of under one case has no share to speak of."""
    averted = sums[f"{outcome}_averted"]
    baseline = sums[outcome] + averted
    return sums.assign(share_averted=averted / baseline.where(baseline >= 1))


def interval_ends(rows: pd.DataFrame | None) -> dict[tuple[str, str, str], tuple[float, float]]:
    found = () if rows is None else rows.itertuples()
    return {(row.model, row.strategy, row.outcome): (row.low, row.high) for row in found}


def by_run(rows: pd.DataFrame, column: str) -> dict[tuple, Array]:
    """A column's values for each model and strategy."""
    return {key: values.to_numpy() for key, values in rows.groupby(_RUN, sort=False)[column]}


def over_places(
    rows: pd.DataFrame, column: str, steps: tuple[str, ...] = ("year",), how: str = "sum"
) -> dict[tuple, Array]:
    """A column at each step, for each model and strategy, with the places combined."""
    combined = rows.groupby([*_RUN, *steps], sort=False)[column].agg(how, skipna=False)
    return by_run(combined.reset_index(), column)
