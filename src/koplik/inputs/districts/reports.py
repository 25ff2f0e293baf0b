"""Districts' reported measles cases, by year and by month."""

import numpy as np
import pandas as pd

from koplik.core.districts import DistrictDemography, DistrictReports
from koplik.core.notices import Level, Notice
from koplik.core.words import listed
from koplik.inputs.districts.tables import DistrictTables, Rows, refuse_repeats


def district_reports(
    tables: DistrictTables, demography: DistrictDemography, undated_year: int, notices: list[Notice]
) -> DistrictReports:
    """A later file wins where two give the same district and time."""
    count = demography.population.shape[1]
    frames = []
    for rows in tables.of("districts", "cases"):
        frame = _measles_cases(rows, tables, undated_year, notices)
        if frame["regional"].any():
            people = pd.Series(demography.population[-1][frame["at"]], frame.index)
            shares = people / people.groupby(frame["row"]).transform("sum")
            frame = frame.assign(cases=frame["cases"] * shares)
            text = (
                f"{rows.file_name}: a region's cases are shared out by its districts' populations."
            )
            notices.append(Notice("regional-cases-shared", text))
        if len(frame):
            frames.append(frame.groupby(["year", "month", "at"], as_index=False)["cases"].sum())
        elif rows.kind == "cases":
            text = f"{rows.file_name} has no whole month or year of measles cases, so it is unused."
            notices.append(Notice("district-cases-unused", text, Level.WARNING))
    years = [int(year) for frame in frames for year in frame["year"].unique()]
    first_year = min(years, default=undated_year)
    cases = np.full((max(years, default=first_year - 1) - first_year + 1, 13, count), np.nan)
    for frame in frames:
        year, month, at = (frame[key].to_numpy(dtype=int) for key in ("year", "month", "at"))
        cases[year - first_year, month, at] = frame["cases"].to_numpy(dtype=float)
    return DistrictReports(first_year, cases[:, 0], cases[:, 1:])


def _measles_cases(
    rows: Rows, tables: DistrictTables, undated_year: int, notices: list[Notice]
) -> pd.DataFrame:
    """Month 0 is a whole year. A month that the file has only in part would read as a fall."""
    frame = rows.frame[rows.frame["cases"].notna()]
    frame = frame.assign(year=frame["year"].fillna(undated_year))
    if rows.kind == "districts":
        refuse_repeats(Rows("cases", rows.file_name, frame), tables.roster, ["year"])
        return frame.assign(month=0)
    frame = frame[frame["disease"] == "measles"]
    if len(partial := frame[~frame["complete"]].sort_values(["year", "month"])):
        periods = zip(partial["year"], partial["month"].fillna(0), strict=True)
        months = listed(f"{year}-{month:02}".removesuffix("-00") for year, month in periods)
        text = f"{rows.file_name} covers only a part of {months}, whose cases are left out."
        notices.append(Notice("district-months-partial", text))
    frame = frame[frame["complete"]]
    return frame.assign(month=frame["month"].fillna(0))
