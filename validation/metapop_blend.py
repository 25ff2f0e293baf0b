"""Learn the blend of metapop's forecast with recent reports, on the countries A to K.

`python -m validation.metapop_blend` takes two CPU minutes and rewrites models/metapop/blend.toml.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from scipy.optimize import minimize

from koplik.models.metapop import learned
from koplik.models.metapop.forecast import Blend, Coefficients
from validation.metapop_countries import countries
from validation.metapop_hindcasts import FIRST_ORIGIN, YEARS_AHEAD, hindcasts

TERMS = {
    "median": ("constant", "model_mean", "last_3_months", "last_5_years"),
    "below": ("constant", "model_spread_below", "model_mean", "log_population"),
    "above": ("constant", "model_spread_above", "model_mean", "log_population", "last_5_years"),
}
SHARES = np.array([0.025, *np.arange(0.05, 1, 0.1), 0.975])
SMOOTHING = 0.02  # rounds the corner of the loss, so that it has a gradient


def fit_blend(table: pd.DataFrame, terms: Mapping[str, Sequence[str]] = TERMS) -> Coefficients:
    """The coefficients with the least quantile (pinball) loss."""
    is_used = (
        (table["year"] >= FIRST_ORIGIN) & (table["ahead"] <= YEARS_AHEAD) & ~table["is_held_out"]
    )
    table = table[is_used].dropna(
        subset=["level", "lead", *(name for names in terms.values() for name in names)]
    )
    columns = {name: table[name].to_numpy() for name in table}

    def coefficients(point: Sequence[float]) -> Coefficients:
        pairs = iter(np.reshape(point, (-1, 2)).tolist())
        return {part: {term: next(pairs) for term in names} for part, names in terms.items()}

    def loss(point: np.ndarray) -> float:
        miss = columns["level"][:, None] - Blend.of(columns, coefficients(point)).quantiles(SHARES)
        return float(np.mean(np.hypot(miss, SMOOTHING) / 2 + (SHARES - 0.5) * miss))

    start = [0.3 * (part == "median") for part, names in terms.items() for _ in names]
    return coefficients(minimize(loss, np.repeat(start, 2), tol=1e-4).x.round(3))


def main() -> None:
    shared = Path(__file__).resolve().parents[2] / "shared"
    table = pd.concat(hindcasts(one) for one in countries(shared) if not one.is_held_out)
    header = (
        "# Written by `python -m validation.metapop_blend`, from WHO's reports for A to K.\n"
        "# Each pair is for a period that starts as the reports end, and two years later.\n"
    )
    learned.BLEND_FILE.write_text(header + tomli_w.dumps(fit_blend(table)), "utf-8")


if __name__ == "__main__":
    main()
