"""Costs, the efficient frontier and the acceptability curve, for all places together."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from koplik.analysis.economics import ALL_PLACES, best_value, cost_effectiveness
from koplik.core.words import listed
from koplik.engine.tables import RunTables
from koplik.report.charts import Axis, Line, channel, columns, compact, line_chart
from koplik.report.page import Block, Cell, Chart, LegendEntry, Panel, Table
from koplik.report.scope import interval_ends
from koplik.report.theme import GREY, INK, strategy_look
from koplik.report.wording import (
    MISSING,
    count,
    dollars,
    interval,
    number,
    percent,
    quoted,
    year_span,
)

MAX_STRATEGIES_NAMED = 4
_EXTRA_COST, _AVERTED = Axis("Extra cost net of treatment, $"), Axis("DALYs averted")


@dataclass(frozen=True, eq=False)
class CostReport:
    """Of a run whose scenario has `[costs]`."""

    tables: RunTables

    def answer(self) -> list[str]:
        """What the programme must pay comes before what treatment might save."""
        rows = self._rows
        if len(self._strategies) == 1 or not rows["best"].eq(True).any():
            return []
        worth = f"If averting a DALY is worth {dollars(rows['willingness_to_pay'].iloc[0])}"
        return [*self._programme_costs(), f"{worth}, {self._value()}."]

    def _programme_costs(self) -> list[str]:
        others = self._rows[self._rows["strategy"] != self._strategies[0]]

        def span(amounts: pd.Series) -> str:
            return interval(amounts.min(), amounts.max(), dollars)

        def by_strategy(column: str) -> str:
            if len(self._strategies) > MAX_STRATEGIES_NAMED:
                return f"{span(others[column])}, depending on the strategy"
            amounts = others.groupby("strategy", sort=False)[column]
            return listed(f"{span(own)} for {quoted(name)}" for name, own in amounts)

        return [
            f"Against {quoted(self._strategies[0])}, the extra cost of vaccine and delivery is "
            f"{by_strategy('extra_programme_cost')}. Modelled savings on treatment are "
            f"{span(others['treatment_savings'])}."
        ]

    def _value(self) -> str:
        rows = self._rows
        best = rows[rows["best_value"]]
        if best["strategy"].nunique() > 1 or 0 < len(best) < rows["model"].nunique():
            named = {row.model: quoted(row.strategy) for row in best.itertuples()}
            views = (f"{named.get(model, 'unclear')} in {model}" for model in rows["model"])
            return f"the best value is {listed(views)}"
        if "chance_best" not in rows:
            return (
                f"{quoted(best['strategy'].iloc[0])} is the best value in this one run; with "
                "draws of the uncertain inputs, another may be"
            )
        if best.empty:
            most = percent(rows["chance_best"].max())
            return f"no strategy wins in most draws; the likeliest does in {most}"
        chance = interval(best["chance_best"].min(), best["chance_best"].max(), percent)
        return f"{quoted(best['strategy'].iloc[0])} is the best value in {chance} of draws"

    def blocks(self) -> list[Block]:
        if len(self._strategies) == 1:
            return [self._cost_table()]
        return [self._cost_table(), self._value_table(), self._frontier(), *self._acceptability()]

    @cached_property
    def _rows(self) -> pd.DataFrame:
        rows = cost_effectiveness(self.tables, all_places=self._is_total)
        return rows.assign(
            best_value=best_value(rows), programme_cost=rows["vaccine_cost"] + rows["delivery_cost"]
        )

    @property
    def _is_total(self) -> bool:
        return len(self.tables.place_names) > 1

    @property
    def _strategies(self) -> list[str]:
        return list(self.tables.scenario.strategies)

    @cached_property
    def _several_models(self) -> bool:
        return bool(self._rows["model"].nunique() > 1)

    @cached_property
    def _intervals(self) -> dict[tuple[str, str, str], tuple[float, float]]:
        return interval_ends(self._drawn("intervals"))

    def _drawn(self, name: str) -> pd.DataFrame | None:
        rows = self.tables.uncertainty.get(name)
        return rows[rows["place"] == ALL_PLACES] if rows is not None and self._is_total else rows

    def _cell(self, row: Any, name: str) -> Cell:
        say = count if "dalys" in name else dollars
        ends = self._intervals.get((row.model, row.strategy, name))
        return Cell(say(getattr(row, name)), interval(*ends, say) if ends else "")

    def _table(self, title: str, names: list[str], cells: list[list[Any]], caption: str) -> Table:
        keys = ["Model", "Strategy"] if self._several_models else ["Strategy"]
        labels = self._rows[[key.lower() for key in keys]].to_numpy().tolist()
        rows = [[*label, *row] for label, row in zip(labels, cells, strict=True)]
        return Table([*keys, *names], rows, title, caption, len(keys) + (names[0] == "Verdict"))

    def _cost_table(self) -> Table:
        parts = ["vaccine_cost", "delivery_cost", "programme_cost", "treatment_cost", "cost"]
        parts.append("discounted_dalys")
        cells = [[self._cell(row, name) for name in parts] for row in self._rows.itertuples()]
        scenario = self.tables.scenario
        assert scenario.costs is not None
        rates = scenario.costs.resolved()
        caption = (
            f"Totals for {year_span(*scenario.years)}{' in all places' if self._is_total else ''}, "
            f"discounted to {scenario.years[0]} at {100 * rates['discount_rate']:g}% a year for "
            f"costs and {100 * rates['health_discount_rate']:g}% for DALYs."
        )
        if self._intervals:
            caption += " The range beneath a figure holds 95% of the draws."
        names = ["Vaccine", "Delivery", "Programme cost", "Treatment", "Total cost", "DALYs"]
        return self._table("What each strategy costs", names, cells, caption)

    def _value_table(self) -> Table:
        names = ["Verdict", "Extra programme cost", "Net of treatment", "DALYs averted"]
        names += ["Net cost per DALY averted", "Extra doses per case averted", "ICER"]
        cells = [
            [_standing(row), *self._against_baseline(row), dollars(row.icer)]
            for row in self._rows.itertuples()
        ]
        if "chance_best" in self._rows:
            names.append("Chance of being best")
            cells = [
                [*c, percent(p)] for c, p in zip(cells, self._rows["chance_best"], strict=True)
            ]
        caption = (
            f"Against {quoted(self._strategies[0])}, except the ICER: the cost of each further "
            "DALY averted over the next cheaper efficient strategy. A strategy is dominated if "
            "another does as much for less, and extendedly dominated if a mix of two others does."
        )
        return self._table("Value for money", names, cells, caption)

    def _against_baseline(self, row: Any) -> list[str | Cell]:
        if row.strategy == self._strategies[0]:
            return [MISSING] * 5
        per_daly = row.cost_per_daly_averted
        return [
            self._cell(row, "extra_programme_cost"),
            self._cell(row, "extra_cost"),
            self._cell(row, "discounted_dalys_averted"),
            "net saving" if per_daly < 0 else dollars(per_daly),
            number(row.doses_per_case_averted),
        ]

    def _frontier(self) -> Chart:
        rows = self._rows
        x, y = (
            _padded(_AVERTED, rows["discounted_dalys_averted"]),
            _padded(_EXTRA_COST, rows["extra_cost"]),
        )
        panels = [
            Panel(_frontier_view(own, x, y), model if self._several_models else "")
            for model, own in rows.groupby("model", sort=False)
        ]
        legend = [
            LegendEntry(f"{index + 1}. {name}", strategy_look(index)[0], "points")
            for index, name in enumerate(self._strategies)
        ]
        return Chart(
            "The efficient frontier",
            panels,
            "Lower is cheaper, and further right is healthier. Those off the line are dominated.",
            [*legend, LegendEntry("Efficient frontier", INK, "solid")],
        )

    def _acceptability(self) -> list[Block]:
        rows = self._drawn("acceptability")
        if rows is None:
            return []
        worth = self._rows["willingness_to_pay"].iloc[0]
        panels = {
            model if self._several_models else "": [
                *(
                    Line(name, curve["willingness_to_pay"], curve["chance_best"], *strategy_look(i))
                    for i, (name, curve) in enumerate(own.groupby("strategy", sort=False))
                ),
                Line(f"The scenario's {dollars(worth)}", [worth], None, GREY, "dotted"),
            ]
            for model, own in rows.groupby("model", sort=False)
        }
        chance, price = Axis(kind="percent", limits=(0, 1)), Axis("Worth of averting a DALY, $")
        return [line_chart("Chance that each strategy is the best value", panels, chance, price)]


def _standing(row: Any) -> Cell:
    if row.best_value:
        return Cell("best value", tone="good")
    return Cell(row.frontier if isinstance(row.frontier, str) else MISSING)


def _padded(axis: Axis, values: pd.Series) -> Axis:
    """The baseline's zero is among the values."""
    low, high = values.fillna(0).min(), values.fillna(0).max()
    margin = 0.06 * (high - low) or 1
    return Axis(axis.title, limits=(low - margin, high + margin))


def _frontier_view(rows: pd.DataFrame, x: Axis, y: Axis) -> dict[str, Any]:
    position = {"x": channel("x", x), "y": channel("y", y)}
    for encoding in position.values():
        encoding["scale"]["nice"] = False
    position["x"]["axis"]["tickCount"] = 4

    def places(part: pd.DataFrame) -> dict[str, list]:
        return {"x": compact(part["discounted_dalys_averted"]), "y": compact(part["extra_cost"])}

    colours = [strategy_look(index)[0] for index in range(len(rows))]
    points = columns(**places(rows), colour=colours, number=list(range(1, len(rows) + 1)))
    line = columns(**places(rows[rows["frontier"] == "efficient"]))
    colour = {"color": {"field": "colour", "type": "nominal", "scale": None}}
    label = {"type": "text", "dx": -9, "dy": -9, "fontSize": 13, "color": INK}
    return {
        "height": 260,
        "encoding": position,
        "layer": [
            line | {"mark": {"type": "line", "color": INK, "strokeWidth": 1.5}},
            points | {"mark": {"type": "circle", "size": 130, "opacity": 1}, "encoding": colour},
            points | {"mark": label, "encoding": {"text": {"field": "number"}}},
        ],
    }
