"""One option for each district, for the most benefit within a limit: a multiple-choice knapsack.

Arrays have shape (district, option). Option 0 is no campaign, and costs and averts nothing.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from koplik.core.ages import Array, Indices
from koplik.core.districts import Mask

# So many districts nearest the margin are solved exactly. The others' choice is never in doubt
# by more than a small share of the whole, and leaving them out keeps the answer instant.
MARGINAL_DISTRICTS = 24
_HALVINGS = 60


def cheapest(cost: Array, allowed: Mask) -> Indices:
    return np.where(allowed, cost, np.inf).argmin(axis=1)


def chosen(values: Array, choice: Indices) -> Array:
    """Each district's value under its option."""
    return values[np.arange(len(choice)), choice]


def best_choice(benefit: Array, cost: Array, allowed: Mask, limit: float) -> Indices:
    """It never costs more than `limit`, which must cover the cheapest choice that is allowed."""
    worth = np.where(allowed, benefit, -np.inf)
    price = _shadow_price(worth, cost, limit)
    if price is None:
        return cheapest(cost, allowed)
    surplus = worth - price * cost
    choice: Indices = surplus.argmax(axis=1)
    if price == 0:
        return choice
    regret = surplus.max(axis=1, keepdims=True) - surplus
    marginal = np.argsort(np.sort(regret)[:, 1], kind="stable")[:MARGINAL_DISTRICTS]
    spare = limit - chosen(cost, choice).sum() + chosen(cost, choice)[marginal].sum()
    exact = choice.copy()
    exact[marginal] = _solved(benefit[marginal], cost[marginal], allowed[marginal], spare)
    is_sound = chosen(cost, exact).sum() <= limit  # the solver has a tolerance, and money has none
    is_better = chosen(worth, exact).sum() > chosen(worth, choice).sum()
    return exact if is_sound and is_better else choice


def _shadow_price(worth: Array, cost: Array, limit: float) -> float | None:
    """The least benefit for a unit of cost at which all that is worth buying fits the limit."""

    def fits(price: float) -> bool:
        return bool(chosen(cost, (worth - price * cost).argmax(axis=1)).sum() <= limit)

    if fits(0.0):
        return 0.0
    low, high = -_HALVINGS, float(_HALVINGS)  # powers of two
    if not fits(2.0**high):
        return None
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if fits(2.0**middle) else (middle, high)
    return float(2.0**high)


def _solved(benefit: Array, cost: Array, allowed: Mask, limit: float) -> Indices:
    district_count, option_count = benefit.shape
    one_option_a_district = np.kron(np.eye(district_count), np.ones(option_count))
    solution = milp(
        -benefit.ravel() / (np.abs(benefit).max() or 1),
        integrality=np.ones(benefit.size),
        bounds=Bounds(0, allowed.ravel().astype(float)),
        constraints=[
            LinearConstraint(one_option_a_district, 1, 1),
            LinearConstraint(cost.ravel(), ub=limit),
        ],
        options={"mip_rel_gap": 1e-4},
    )
    if solution.x is None:
        return cheapest(cost, allowed)
    choice: Indices = solution.x.reshape(benefit.shape).argmax(axis=1)
    return choice
