"""The fall in reports after large campaigns, as seen and as metapop predicted it."""

import numpy as np
import pandas as pd

from koplik.core.ensemble import INTERVAL
from validation.study import markdown_table


def campaign_effects(table: pd.DataFrame, doses: str = "campaign_cohorts") -> pd.DataFrame:
    """Reports in the two years after each large campaign over those in the two years before.

    `table` holds hindcasts, and `doses` names its column by which a campaign is large.
    """
    found = []
    for _, rows in table.groupby("code"):
        years, runs = rows[rows["ahead"] == 1].set_index("year"), rows.set_index(["year", "ahead"])
        for year in range(2010, 2023):
            before, after = (
                years["reported"][[year + step, year + 2 * step]].sum(skipna=False)
                for step in (-1, 1)
            )
            is_large = years[doses][year] > 3 and years["mcv1"][year] < 0.9
            if is_large and before > 100 and after >= 0:
                modelled = np.median(runs["draws"][year + 1, 2] + runs["draws"][year + 2, 3])
                blended = runs["predicted"][year + 1, 2] + runs["predicted"][year + 2, 3]
                ratios = np.array([after, modelled, blended]) / before
                found.append((rows["is_held_out"].iloc[0], *ratios))
    return pd.DataFrame(found, columns=["is_held_out", "reported", "predicted", "blended"])


def campaigns_text(effects: pd.DataFrame, with_responses: pd.DataFrame) -> str:
    groups = {
        "All": effects,
        "A-K": effects.query("not is_held_out"),
        "L-Z": effects.query("is_held_out"),
        "All, with responses counted toward size": with_responses,
    }
    medians = pd.DataFrame(
        [
            (name, len(rows), *map("{:.2f}".format, rows.iloc[:, 1:].median()))
            for name, rows in groups.items()
        ],
        columns=["Campaigns", "Number", "Reported", "The model alone", "The blend"],
    )
    resamples = (effects.sample(frac=1, replace=True, random_state=seed) for seed in range(1000))
    gaps = [drawn["predicted"].median() / drawn["reported"].median() for drawn in resamples]
    least, most = np.quantile(gaps, INTERVAL)
    return f"""\
A large campaign is a year of 2010-2022 with over three birth cohorts of preventive doses, MCV1
under 90%, and over 100 reports in the two years before. Its effect is the reports of the two years
after, over those of the two before. It was predicted from that year's January, knowing of no
outbreak response. These are the medians; the criterion is the model alone, on which advice rests.

{markdown_table(medians)}

The model's median is {effects["predicted"].median() / effects["reported"].median():.2f} times the
reported one. The test is coarse: resampling the campaigns gives {least:.1f} to {most:.1f} times."""
