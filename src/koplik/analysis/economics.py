"""Cost-effectiveness of the strategies, at the scenario's own values and over draws.

Annual rows are first reduced to discounted totals, which can be done a few draws at a time.
Strategies are then compared within each decision: a place and a model, with both diseases together.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from koplik.analysis.frontier import efficient_frontier, share_best
from koplik.core.ages import Array, ratio
from koplik.core.errors import InputError, SimulationError
from koplik.core.notices import Notice, NoticeList
from koplik.engine.tables import KEYS, RunTables
from koplik.outcomes.costs import discounted
from koplik.readers.places import known_places
from koplik.scenario.costs import Costs
from koplik.scenario.schema import Scenario

ALL_PLACES = "all"
_COST_PARTS = ["vaccine_cost", "delivery_cost", "treatment_cost"]
_SUMS = [*_COST_PARTS, "discounted_dalys", "cases", "doses"]
# The acceptability curve's points, as multiples of the scenario's willingness to pay.
_CURVE_MULTIPLES = np.arange(31) / 10


@dataclass(frozen=True, eq=False)
class _Decision:
    """Arrays have shape (draw, strategy), and the first strategy is the baseline."""

    keys: dict[str, str | list[str]]
    sums: dict[str, Array]  # _SUMS, and `cost`, which adds up its parts
    willingness_to_pay: Array  # (draw, 1)

    def chance_best(self, price: float | Array) -> Array:
        return share_best(self.sums["cost"], self.sums["discounted_dalys"], price)

    def outcomes(self) -> dict[str, Array]:
        cost, dalys = self.sums["cost"], self.sums["discounted_dalys"]
        extra_cost, dalys_averted = _extra(cost), _averted(dalys)
        return {
            "cost": cost,
            "discounted_dalys": dalys,
            "extra_cost": extra_cost,
            "discounted_dalys_averted": dalys_averted,
            "net_benefit": self.willingness_to_pay * dalys_averted - extra_cost,
        }


def cost_effectiveness(tables: RunTables, all_places: bool = False) -> pd.DataFrame:
    """The rows of costs.csv. With `all_places`, one strategy is chosen for every place at once."""
    totals = discounted_totals(tables.annual.assign(draw=0), tables.scenario)
    decisions = _decisions(totals, tables.scenario, all_places)
    costs = pd.concat(map(_compare, decisions), ignore_index=True)
    chances = tables.uncertainty.get("chance_best")
    return costs if chances is None else costs.merge(chances, on=KEYS, how="left")


def best_value(costs: pd.DataFrame) -> pd.Series:
    """Which rows of costs.csv can be called the best value: with draws, it must win most."""
    return costs["chance_best"] > 0.5 if "chance_best" in costs else costs["best"].eq(True)


def discounted_totals(
    annual: pd.DataFrame, scenario: Scenario, drawn: pd.DataFrame | None = None
) -> pd.DataFrame:
    """A row for each draw, place, disease, model and strategy, from annual rows with a `draw`.

    `drawn` is indexed by draw, with a column for each key of `[costs]` that varies.
    """
    costs = _costs(scenario)
    per_row = {} if drawn is None else _drawn_for_rows(drawn, annual["draw"])
    amounts = costs.resolved(per_row)
    rows = annual[["draw", *KEYS, "cases"]].assign(
        **discounted(annual, amounts, scenario.years[0], costs.discount_life_years),
        doses=annual["routine_doses"] + annual["campaign_doses"],
        willingness_to_pay=amounts["willingness_to_pay"],
    )
    groups = rows.groupby(["draw", *KEYS], sort=False, observed=True)
    totals = groups[_SUMS].sum(skipna=False)
    return totals.assign(willingness_to_pay=groups["willingness_to_pay"].first()).reset_index()


def chance_of_best(
    totals: pd.DataFrame, scenario: Scenario, all_places: bool = False
) -> pd.DataFrame:
    """KEYS and `chance_best`, at the scenario's willingness to pay, or at each draw's."""
    tables = []
    for decision in _decisions(totals, scenario, all_places):
        chances = decision.chance_best(decision.willingness_to_pay)
        tables.append(pd.DataFrame(decision.keys | {"chance_best": chances}))
    return pd.concat(tables, ignore_index=True)


def acceptability(
    totals: pd.DataFrame, scenario: Scenario, all_places: bool = False
) -> pd.DataFrame:
    """KEYS, `willingness_to_pay` and `chance_best`, from nothing to three times the scenario's."""
    prices = np.unique(_CURVE_MULTIPLES * _costs(scenario).resolved()["willingness_to_pay"])
    tables = []
    for decision in _decisions(totals, scenario, all_places):
        chances = np.array([decision.chance_best(price) for price in prices])
        columns = {
            "strategy": np.repeat(decision.keys["strategy"], len(prices)),
            "willingness_to_pay": np.tile(prices, chances.shape[1]),
            "chance_best": chances.T.ravel(),
        }
        tables.append(pd.DataFrame(decision.keys | columns))
    return pd.concat(tables, ignore_index=True)


def cost_intervals(
    totals: pd.DataFrame, scenario: Scenario, all_places: bool = False
) -> pd.DataFrame:
    """KEYS, `outcome`, `median`, `low` and `high` (95%), with differences taken draw by draw."""
    tables = []
    for decision in _decisions(totals, scenario, all_places):
        for outcome, values in decision.outcomes().items():
            median, low, high = np.quantile(values, [0.5, 0.025, 0.975], axis=0)
            columns = {"outcome": outcome, "median": median, "low": low, "high": high}
            tables.append(pd.DataFrame(decision.keys | columns))
    return pd.concat(tables, ignore_index=True)


def cost_notices(tables: RunTables) -> list[Notice]:
    """What the run's costs take for granted."""
    costs, annual = _costs(tables.scenario), tables.annual
    diseases, prices, notices = set(annual["disease"]), costs.resolved(), NoticeList()
    has_mr_doses = annual[["routine_mr_doses", "campaign_mr_doses"]].to_numpy().any()
    if "measles" in diseases and costs.measles_treatment is None:
        notices.add(
            "cost-of-treatment",
            f"Every measles infection is charged {prices['measles_treatment']:g} for "
            "treatment. If only some get care, lower costs.measles_treatment.",
        )
    if "rubella" in diseases and "crs_treatment" not in costs.model_fields_set:
        notices.add(
            "cost-of-crs", "Care for CRS is not costed. Set costs.crs_treatment to count it."
        )
    if (countries := len(set(annual["place"]) & known_places().keys())) > 1:
        text = f"The same prices and willingness to pay apply to all {countries} countries."
        notices.add("cost-same-prices", text)
    if diseases == {"rubella"}:
        notices.add(
            "cost-of-shared-dose",
            "Rubella bears the whole cost of each dose, even of one that would be given against "
            'measles anyway. Use disease = ["measles", "rubella"] to cost only the change to MR.',
        )
    if diseases == {"measles"} and has_mr_doses:
        text = "MR doses are costed, but their effect on rubella is not counted."
        notices.add("cost-of-shared-dose", text)
    for route in ("routine", "campaign") if has_mr_doses or "rubella" in diseases else ():
        mr, measles = prices[f"{route}_mr_vaccine"], prices[f"{route}_vaccine"]
        if getattr(costs, f"{route}_mr_vaccine") is None and mr <= measles:
            notices.add(
                "cost-of-mr-vaccine",
                f"A {route} dose of MR vaccine is priced by default at {mr:g}, no more than "
                f"measles vaccine at {measles:g}. Set costs.{route}_mr_vaccine if it costs more.",
            )
    return notices


def _costs(scenario: Scenario) -> Costs:
    if scenario.costs is None:
        raise InputError(
            'The scenario has no [costs]. Add it, with income_group = "low" or another.'
        )
    return scenario.costs


def _drawn_for_rows(drawn: pd.DataFrame, draws: pd.Series) -> dict[str, Array]:
    for name, values in drawn.items():
        if (values < 0).any():
            raise InputError(
                f"uncertainty.costs.{name} gave {values.min():g} in a draw; expected 0 or more. "
                "Use a distribution that stays above 0, such as lognormal."
            )
    return {name: values.to_numpy(dtype=float) for name, values in drawn.loc[draws].items()}


def _decisions(totals: pd.DataFrame, scenario: Scenario, all_places: bool) -> Iterator[_Decision]:
    strategies = list(scenario.strategies)
    grid = pd.MultiIndex.from_product([np.unique(totals["draw"]), strategies])
    totals = totals.assign(place=ALL_PLACES) if all_places else totals
    for place, rows in totals.groupby("place", sort=False, observed=True):
        for models in _model_pairs(rows, scenario):
            chosen = rows[rows["model"].astype(str) == rows["disease"].astype(str).map(models)]
            groups = chosen.groupby(["draw", chosen["strategy"].astype(str)])
            if groups.size().reindex(grid).nunique(dropna=False) != 1:
                raise SimulationError(f"Some draws or strategies of {place} have no costs.")
            table = groups[_SUMS].sum(skipna=False).reindex(grid)
            sums = {name: table[name].to_numpy().reshape(-1, len(strategies)) for name in _SUMS}
            yield _Decision(
                {
                    "place": place,
                    "disease": "+".join(models),
                    "model": "+".join(dict.fromkeys(models.values())),
                    "strategy": strategies,
                },
                sums | {"cost": np.sum([sums[name] for name in _COST_PARTS], axis=0)},
                chosen.groupby("draw")["willingness_to_pay"].first().to_numpy()[:, None],
            )


def _model_pairs(rows: pd.DataFrame, scenario: Scenario) -> list[dict[str, str]]:
    """A model for each disease: the same one where it runs both, or else the other's first."""
    order = {name: position for position, name in enumerate(scenario.model)}
    by_disease = {
        disease: sorted(set(models), key=lambda name: (order.get(name, 0), name))
        for disease, models in rows["model"].groupby(rows["disease"].astype(str))
    }
    every_model = dict.fromkeys(model for models in by_disease.values() for model in models)
    pairs = (
        tuple((d, model if model in models else models[0]) for d, models in by_disease.items())
        for model in every_model
    )
    return [dict(pair) for pair in dict.fromkeys(pairs)]


def _compare(decision: _Decision) -> pd.DataFrame:
    outcomes = {name: values[0] for name, values in decision.outcomes().items()}
    sums, net_benefit = decision.sums, outcomes.pop("net_benefit")
    is_known = bool(np.isfinite(net_benefit).all())
    status, icer = (
        efficient_frontier(outcomes["cost"], outcomes["discounted_dalys"])
        if is_known
        else (None, np.nan)
    )
    extra_cost, dalys_averted = outcomes["extra_cost"], outcomes["discounted_dalys_averted"]
    extra_doses, cases_averted = _extra(sums["doses"]), _averted(sums["cases"])
    columns = {
        **{name: sums[name][0] for name in _COST_PARTS},
        **outcomes,
        # Empty where nothing is averted, so that a negative figure always means a saving.
        "cost_per_daly_averted": ratio(extra_cost, dalys_averted, np.nan),
        "doses_per_case_averted": ratio(extra_doses[0], cases_averted[0], np.nan),
        "frontier": status,
        "icer": icer,
        "willingness_to_pay": decision.willingness_to_pay[0, 0],
        "net_benefit": net_benefit,
        "best": np.arange(len(net_benefit)) == net_benefit.argmax() if is_known else None,
        "extra_programme_cost": _extra(sums["vaccine_cost"] + sums["delivery_cost"])[0],
        "treatment_savings": _averted(sums["treatment_cost"])[0],
    }
    return pd.DataFrame(decision.keys | columns)


def _extra(values: Array) -> Array:
    return values - values[:, :1]


def _averted(values: Array) -> Array:
    return values[:, :1] - values
