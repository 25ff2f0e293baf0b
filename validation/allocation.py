"""`allocate` on Nigeria's 774 local government areas, beside the simple rules."""

from pathlib import Path

import pandas as pd

from koplik import Scenario
from koplik.api.allocate import rank, scored
from validation.study import Criterion, Kind, Study, markdown_table
from validation.who_files import national_keys

AS_OF = "2026-12"
DOSES = (3_000_000, 10_000_000, 30_000_000)


def nigeria(shared: Path) -> Scenario:
    folder = shared / "data/districts/nigeria"
    mapping = {"column": {"district": "id"}, "set": {"vaccine": "mcv1"}}
    districts = {
        "files": [folder / "districts.csv", {"file": folder / "mcv1_ihme_admin2.csv", **mapping}],
        "boundaries": folder / "boundaries/new_lga_nigeria_2003.shp",
    }
    return Scenario(
        place="Nigeria", years=[2027, 2038], districts=districts, **national_keys(shared)
    )


def run(shared: Path) -> Study:
    ranking = rank(nigeria(shared), AS_OF)
    criteria, rows = [], []
    for doses in DOSES:
        found = scored(ranking, doses=doses)
        deaths = found.tables["rules"].set_index("rule")["deaths_averted"]
        rows.append({"Doses": f"{doses:,}"} | deaths.map("{:,.0f}".format).to_dict())
        gain = found._study.gains[0]
        claim = f"With {doses // 1_000_000} million doses, no simple rule averts more deaths"
        error = gain.standard_error / deaths[gain.rule]
        measured = f"{gain.share:+.1%} against `{gain.rule}`, with a standard error of {error:.1%}"
        criteria.append(Criterion(claim, measured, gain.mean >= 0, Kind.INTERNAL))
    text = f"""
[`allocate`](../allocate.md) is run as of {AS_OF}, on WHO's national record and IHME's estimates of
MCV1 in each area. The table has the mean deaths averted in five years, on an ensemble that played
no part in the choice.

{markdown_table(pd.DataFrame(rows))}

These areas have no reported cases and one price, so the model knows little of them but their
coverage, and `lowest-coverage-first` is close to the best that can be done. The study tests the
search within the model. No data that we have can test an allocation itself.
"""
    return Study("Allocation: Nigeria's 774 areas", criteria, text)
