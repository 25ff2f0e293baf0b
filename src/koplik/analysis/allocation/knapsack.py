"""One option for each district, for the most benefit within a limit: a multiple-choice knapsack.

Arrays have shape (district, option). Option 0 is no campaign, and costs and averts nothing.
"""

import numpy as np

from koplik.core.ages import Array, Indices
from koplik.core.districts import Mask

# So many districts nearest the margin are solved exactly. The others' choice is never in doubt
# by more than a small share of the whole, and leaving them out keeps the answer instant.
MARGINAL_DISTRICTS = 24
_MAX_CHOICES_KEPT = 5_000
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
    used = chosen(cost, choice)
    spare = used[marginal].sum() + (limit - used.sum())
    exact = choice.copy()
    # Sums in another order can differ in the last bit, so allow for that here and check below.
    exact[marginal] = _solved(worth[marginal], cost[marginal], spare * (1 + 1e-12))
    is_better = chosen(worth, exact).sum() > chosen(worth, choice).sum()
    return exact if is_better and chosen(cost, exact).sum() <= limit else choice


def _shadow_price(worth: Array, cost: Array, limit: float) -> float | None:
    """The least benefit for a unit of cost at which all that is worth buying fits the limit."""

    def fits(price: float) -> bool:
        return bool(chosen(cost, (worth - price * cost).argmax(axis=1)).sum() <= limit)

    if fits(0.0):
        return 0.0
    low, high = -60.0, 60.0  # powers of two
    if not fits(2.0**high):
        return None
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if fits(2.0**middle) else (middle, high)
    return float(2.0**high)


def _solved(worth: Array, cost: Array, limit: float) -> Indices:
    """Dynamic programming over the choices that no cheaper one beats, a district at a time.

    SciPy's `milp` would do, but it writes to standard output and may overspend by its tolerance.
    """
    spent, gained = np.zeros(1), np.zeros(1)
    choices = np.zeros((1, 0), dtype=np.int64)
    for district_worth, district_cost in zip(worth, cost, strict=True):
        spent = np.add.outer(spent, district_cost).ravel()
        gained = np.add.outer(gained, district_worth).ravel()
        kept = np.flatnonzero((spent <= limit) & np.isfinite(gained))
        kept = kept[np.lexsort((-gained[kept], spent[kept]))]
        kept = kept[np.diff(np.maximum.accumulate(gained[kept]), prepend=-np.inf) > 0]
        if kept.size > _MAX_CHOICES_KEPT:
            kept = kept[np.linspace(0, kept.size - 1, _MAX_CHOICES_KEPT).astype(int)]
        earlier, option = np.divmod(kept, len(district_cost))
        spent, gained, choices = (
            spent[kept],
            gained[kept],
            np.column_stack([choices[earlier], option]),
        )
    best: Indices = choices[-1]
    return best
