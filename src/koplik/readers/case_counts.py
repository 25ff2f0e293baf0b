"""Cases by week, day or age, summed to the months and years that models use."""

import numpy as np
import pandas as pd

from koplik.readers.periods import thursday_of, weeks_in

ALL_AGES = "all"
_COLUMNS = ["year", "month", "disease", "cases", "complete"]
_LONGEST_SILENCE_MONTHS = 12  # a longer gap in a file of days is more likely a mistyped date


def by_month(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each place, disease and month, or year where the file is annual.

    `complete` is False where the file holds only some of that month's weeks, days or ages.
    """
    who = [name for name in ("place", "region", "district") if name in rows]
    columns, keys = [*who, *_COLUMNS], [*who, "disease", "year", "month"]
    rows = rows.assign(complete=True)
    if "age" in rows:
        rows = _over_ages(rows, [*keys, *(name for name in ("week", "date") if name in rows)])
    if "week" not in rows and "date" not in rows:
        return rows[columns]
    rows = rows.reindex(columns=[*columns, "week", "date"])
    is_weekly, is_dated = rows["week"].notna(), rows["date"].notna()
    parts = [rows[~is_weekly & ~is_dated]]  # first, as a month's own figure wins
    if is_weekly.any():
        parts.append(_of_weeks(rows[is_weekly], keys))
    if is_dated.any():
        parts.append(_of_days(rows[is_dated], keys))
    months = pd.concat(parts)[columns].astype({"year": "int64", "month": "Int64"})
    return months.drop_duplicates(keys).sort_values(keys, ignore_index=True)


def _summed(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    sums = {"cases": ("cases", "sum"), "complete": ("complete", "all"), "count": ("cases", "size")}
    return rows.groupby(keys, dropna=False, as_index=False).agg(**sums)  # type: ignore[call-overload,no-any-return]


def _over_ages(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    is_total = rows["age"] == ALL_AGES
    if is_total.any():
        has_total = is_total.groupby([rows[key] for key in keys], dropna=False).transform("any")
        rows = rows[is_total | ~has_total]
    elif rows["age"].nunique() == 1 and rows["age"].str.contains("-").all():
        rows = rows.assign(complete=False)  # such as the under-fives alone
    return _summed(rows, keys)


def _of_weeks(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A week counts in the month of its Thursday, so the months of a year hold its ISO weeks."""
    calendar = pd.DataFrame(
        [
            (year, week, thursday_of(year, week).month)
            for year in rows["year"].unique().tolist()
            for week in range(1, weeks_in(year) + 1)
        ],
        columns=["year", "week", "month"],
    )
    months = _summed(rows.drop(columns="month").merge(calendar), keys)
    months = months.merge(calendar.groupby(["year", "month"], as_index=False).size())
    return months.assign(complete=months["complete"] & (months["count"] == months["size"]))


def _of_days(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Each row is a day's count, or starts a period as long as the usual gap between dates."""
    days = np.sort(rows["date"].unique().to_numpy(dtype="datetime64[D]"))
    step_days = _step_days(days)
    if step_days >= 365 and len({str(day)[5:] for day in days}) == 1:
        return _summed(rows.assign(month=pd.NA), keys)
    dates = rows["date"].to_numpy(dtype="datetime64[D]")
    if step_days == 7:  # to the Thursday of each ISO week; days count from a Thursday
        dates = ((dates.astype(int) + 3) // 7 * 7).astype("datetime64[D]")
    numbers = dates.astype("datetime64[M]").astype(int)
    months = _summed(rows.assign(year=1970 + numbers // 12, month=numbers % 12 + 1), keys)
    if step_days == 1:
        months = _with_quiet_months(months, np.unique(numbers), keys[:-2])
    starts = (
        ((months["year"] - 1970) * 12 + months["month"] - 1).to_numpy(int).astype("datetime64[M]")
    )
    first_day, end_day = starts.astype("datetime64[D]"), (starts + 1).astype("datetime64[D]")
    if step_days == 1:  # a list starts with its first case, but may stop within a month
        is_whole = end_day <= days[-1] + 1
    elif step_days == 7:
        is_whole = months["count"].to_numpy() == np.busday_count(first_day, end_day, "Thu")
    else:
        is_whole = (months["count"].to_numpy() >= 28 // min(step_days, 28)) & (step_days <= 31)
    return months.assign(complete=months["complete"] & is_whole)


def _step_days(days: np.ndarray) -> int:
    """The length of the periods, if the dates are weekly, fortnightly, monthly or yearly; or 1."""
    gaps = np.diff(days).astype(int)
    if not len(gaps) or gaps.min() < 7:
        return 1
    is_on_set_days = not (gaps % 7).any() or len({str(day)[-2:] for day in days}) == 1
    is_even = len(gaps) >= 3 and np.median(gaps) <= gaps.min() + 3
    return int(gaps.min()) if is_on_set_days or is_even else 1


def _with_quiet_months(months: pd.DataFrame, numbers: np.ndarray, who: list[str]) -> pd.DataFrame:
    """A list of cases has no row for a month with none, so within its span that means zero."""
    spans = [
        range(first, last if last - first <= _LONGEST_SILENCE_MONTHS else first + 1)
        for first, last in zip(numbers, [*numbers[1:], numbers[-1] + 1], strict=True)
    ]
    calendar = [(1970 + number // 12, number % 12 + 1) for span in spans for number in span]
    grid = months[who].drop_duplicates()
    grid = grid.merge(pd.DataFrame(calendar, columns=["year", "month"]), how="cross")
    filled = grid.merge(months, how="left").fillna({"cases": 0, "complete": True})
    return filled.astype({"complete": bool})
