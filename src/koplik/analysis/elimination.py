"""When transmission stops."""

import numpy as np
import pandas as pd

from koplik.analysis.uncertainty import ELIMINATION_PER_MILLION
from koplik.engine.tables import KEYS, RunTables

# Our assumption: a shorter lull at the end of a run may be only the gap between two outbreaks.
YEARS_TO_CONFIRM = 3


def elimination(tables: RunTables) -> pd.DataFrame:
    """A row for each of KEYS. A year is missing when it does not come within the reported ones.

    first_quiet_year: the first with under 5 infections per million people.
    transmission_stops: the year from which every year is quiet, if there are three or more.
    months_of_transmission: months whose infections run at 5 per million a year or more.
    """
    annual = tables.annual.assign(limit=tables.annual["population"] * ELIMINATION_PER_MILLION / 1e6)
    rows = []
    for key, run in annual.groupby(KEYS, sort=False):
        years, quiet = run["year"].to_numpy(), (run["cases"] < run["limit"]).to_numpy()
        lasting = years[np.logical_and.accumulate(quiet[::-1])[::-1]]
        stops = lasting[0] if len(lasting) >= YEARS_TO_CONFIRM else None
        rows.append((*key, min(years[quiet], default=None), stops))
    year_columns = ["first_quiet_year", "transmission_stops"]
    table = pd.DataFrame(rows, columns=[*KEYS, *year_columns])
    table = table.astype(dict.fromkeys(year_columns, "Int64"))
    months = tables.monthly.merge(annual[[*KEYS, "year", "limit"]], on=[*KEYS, "year"])
    months["months_of_transmission"] = 12 * months["cases"] >= months["limit"]
    return table.merge(months.groupby(KEYS)["months_of_transmission"].sum(), on=KEYS)
