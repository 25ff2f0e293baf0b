"""WHO's list of measles and rubella campaigns (supplementary immunisation activities)."""

import math
import re
from collections import defaultdict
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from koplik.core.notices import Level
from koplik.core.quantities import format_age_range
from koplik.core.words import listed, plural
from koplik.readers import columns
from koplik.readers.ages import parse_campaign_ages
from koplik.readers.columns import PLACES
from koplik.readers.dates import parse_dates
from koplik.readers.header import Header, key_of
from koplik.readers.layouts.layout import Layout, Tables
from koplik.readers.layouts.programme import activity_named, campaigns_table
from koplik.readers.numbers import is_missing
from koplik.readers.periods import year_of
from koplik.readers.table import VALUE, Cells, Table

_AGES = ("agegroup", "agegroups", "targetagegroup", "targetage", "agerange", "ages", "age")
_REACHED = (
    *("reachedpopulation", "populationreached", "numberreached", "reachedpop"),
    *("doses", "dosesadministered", "numbervaccinated", "vaccinated"),
)
_TARGETS = ("targetpopulation", "target", "targetpop", "targetnumber")
_SURVEYS = ("surveyresults", "surveyresult", "surveycoverage", "coveragesurveyresults")
_AREAS = ("areascomments", "activityareascomment", "activityareas", "comments", "areas")
_DONE = ("done", "complete", "implemented", "conducted", "finished")
_OURS = re.compile(r"(?<![a-z])(measles|rubella|m?mrv?|[mr]cv)(?![a-z])")
_PHASE = re.compile(r"phase|\bbloc|roll", re.IGNORECASE)


class _UnusableError(Exception):
    """Why a row cannot become a campaign."""


def _recognises(header: Header) -> bool:
    return header.has(*PLACES) and header.has("intervention") and header.has("year", "startdate")


def _read(table: Table) -> Tables:
    table, places = columns.with_places(table)
    listing = _listing(table, places)
    campaigns = []
    unused: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    planned: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    assumed: dict[str, list[str]] = defaultdict(list)
    for row in listing.itertuples():
        assumptions: list[str] = []
        try:
            campaigns.append(_campaign(row, assumptions))
            reason = ""
        except _UnusableError as error:
            reason = "only planned" if key_of(row.status) == "planned" else str(error)
        if reason:
            unused[row.place][reason].append(f"{row.year or 'no year'} (row {row.row})")
        elif campaigns[-1]["planned"]:
            planned[row.place]["only planned"].append(f"{row.year} (row {row.row})")
        else:
            assumed[row.place] += assumptions
    _tell(table, {"campaigns-left-out": unused, "campaigns-planned": planned}, assumed)
    return {"campaigns": campaigns_table(campaigns)}


def _listing(table: Table, places: Cells) -> pd.DataFrame:
    """The list under our own names for its columns, with numbers and dates read."""
    reached = _reached_label(table)
    starts, ends = _dates(table)
    listing = pd.DataFrame(
        {
            "place": places,
            "year": table.parsed(table.find("year"), lambda text: year_of(text) or 0),
            "start": starts,
            "end": ends,
            "start_text": table.text(table.find("startdate")),
            "ages": table.text(table.need(*_AGES)),
            "intervention": table.text(table.need("intervention")),
            "activity": table.text(table.find("activity", "activitytype")),
            "extent": table.keys(table.find("extent")),
            "status": table.text(table.find("status", "implementationstatus")),
            "areas": table.text(table.find(*_AREAS)),
            "target": _people(table, table.find(*_TARGETS)),
            "reached": _people(table, reached),
            "reached_text": table.text(reached),
            "local": columns.from_percent(
                columns.numbers_and_signs(table, _percent_label(table), lenient=True)[0]
            ),
            "survey": columns.percentages_in(table, table.find(*_SURVEYS), lenient=True),
        }
    )
    return listing.assign(repeated=listing.duplicated(), row=table.rows)


def _people(table: Table, label: str | None) -> np.ndarray:
    if label and columns.says_thousands(label):
        return table.numbers(label, lenient=True) * 1000
    return table.numbers(label, "whole", lenient=True)


def _reached_label(table: Table) -> str:
    counts = [label for label in table.header.all("reached") if not columns.says_percent(label)]
    return table.find(*_REACHED) or (counts[0] if counts else table.need(*_REACHED))


def _percent_label(table: Table) -> str | None:
    shares = [label for label in table.header.all("reached") if columns.says_percent(label)]
    return shares[0] if shares else table.find("coverage", "admincoverage", "percentreached")


def _dates(table: Table) -> list[Cells]:
    # Read together, as one day above 12 in either column shows the order of both.
    labels = [table.find("startdate"), table.find("enddate")]
    present = [label for label in labels if label]
    dates = np.full(0, None)
    if present:
        dates = table.melted(present).parsed_together(VALUE, parse_dates)
    parts = iter(np.split(np.where(dates.astype(bool), dates, ""), max(len(present), 1)))
    return [next(parts) if label else table.text(None) for label in labels]


def _campaign(row: Any, assumptions: list[str]) -> dict[str, Any]:
    status = key_of(row.status)
    if row.repeated:
        raise _UnusableError("the same as an earlier row")
    if status not in ("planned", "") and not status.startswith(_DONE):
        raise _UnusableError(f'the status is "{row.status}"')
    vaccine = _vaccine(row.intervention, assumptions)
    ages = parse_campaign_ages(row.ages)
    if ages is None:
        raise _UnusableError(f'no ages in "{row.ages[:40]}"' if row.ages else "no ages given")
    age_text = format_age_range(ages.from_years, ages.to_years)
    if ages.assumed:
        assumptions.append(f'ages "{row.ages}" as {age_text}')
    date = _date(row, assumptions)
    doses, coverage = _size(row, status == "planned")
    return {
        "place": row.place,
        "date": date,
        "end": row.end if date == row.start and row.end > date else "",
        "ages": age_text,
        "vaccine": vaccine,
        "sex": "female" if ages.female_only else "both",
        "doses": doses,
        "coverage": coverage,
        "target": row.target if row.target > 0 else math.nan,
        "survey": row.survey if 0 < row.survey <= 1 else math.nan,
        "activity": activity_named(row.activity),
        "listed": True,
        "national": row.extent == "national",
        "phased": bool(_PHASE.search(f"{row.activity} {row.areas} {row.extent}")),
        "planned": status == "planned",
        "row": row.row,
    }


def _vaccine(intervention: str, assumptions: list[str]) -> str:
    words = set(re.findall(r"[a-z]+", intervention.lower()))
    both = bool(words & {"mr", "mmr", "mmrv"})
    measles = bool(words & {"measles", "m", "mm", "mcv"})
    rubella = bool(words & {"rubella", "r", "rcv"})
    if both and measles and not rubella:
        # Some areas had each vaccine, and the list does not say how many doses held rubella.
        assumptions.append(f'vaccine "{intervention}" as measles only')
        return "M"
    if not (both or measles or rubella):
        raise _UnusableError(f'the vaccine is "{intervention}"' if words else "no vaccine given")
    return "M" * (both or measles) + "R" * (both or rubella)


def _date(row: Any, assumptions: list[str]) -> str:
    if row.start and (not row.year or abs(int(row.start[:4]) - row.year) <= 1):
        return str(row.start)
    if not row.year:
        raise _UnusableError("no date given")
    # A bare year in a cell formatted as a date shows as a day in 1905.
    if not is_missing(row.start_text) and not row.start.startswith("1905"):
        assumptions.append(f'the start date "{row.start_text}" as the middle of {row.year}')
    return str(row.year)


def _size(row: Any, planned: bool) -> tuple[float, float]:
    """The doses given, or failing that the national coverage, from the best evidence there is."""
    if planned and row.target > 0:
        return row.target, math.nan
    has_survey = 0 < row.survey <= 1
    if has_survey and row.target > 0:
        return row.survey * row.target, math.nan
    if row.reached > 0:
        return row.reached, math.nan
    if math.isnan(row.reached) and not is_missing(row.reached_text):
        raise _UnusableError(f'the number reached is "{row.reached_text[:40]}"')
    if row.local > 0 and row.target > 0:
        return row.local * row.target, math.nan
    if row.extent == "national" and (has_survey or row.local > 0):
        return math.nan, row.survey if has_survey else row.local
    raise _UnusableError("no number reached")


def _tell(
    table: Table, unused: dict[str, dict[str, dict[str, list[str]]]], assumed: dict[str, list[str]]
) -> None:
    """`unused` has rows by the notice's code, the place and the reason."""
    for code, by_place in unused.items():
        for place, by_reason in by_place.items():
            count = plural(sum(map(len, by_reason.values())), "row")
            reasons = "; ".join(f"{why}: {', '.join(rows)}" for why, rows in by_reason.items())
            table.tell(code, f"Left out {count} of {table.file_name}; {reasons}.", place=place)
    for place, readings in assumed.items():
        if readings:
            table.tell(
                "campaigns-assumed",
                f"In {table.file_name}, Koplik took {listed(readings, 20)}.",
                place=place,
            )


def _is_database(header: Header) -> bool:
    return header.has(*PLACES) and header.has("intervention") and header.has("donestartyear")


def _read_database(table: Table) -> Tables:
    """The database behind the list has every vaccine, and dates as planned, postponed and done."""
    is_ours = table.test(table.need("intervention"), lambda text: _OURS.search(text.lower()))
    text = f"{table.file_name}: only measles and rubella campaigns were read."
    table.tell("rows-left-out", text, Level.DETAIL)
    table = table.where(is_ours)
    starts = ends = table.text(None)
    for stage in ("plan", "postponed", "done"):  # the later stage wins
        start, end = (_date_in_parts(table, f"{stage}{edge}") for edge in ("start", "end"))
        starts, ends = np.where(start != "", start, starts), np.where(start != "", end, ends)
    status = table.text(table.find("activitystatus"))
    table = table.with_column("status", np.where(status == "Postponed", "Planned", status))
    table = table.with_column("start date", starts).with_column("end date", ends)
    names = {"activityagegroup": "age group", "activityextent": "extent"}
    names["postsiacovsurveycoverage"] = "survey result"
    table = table.renamed({label: names[key] for key in names for label in table.header.all(key)})
    return _read(table.with_column("year", [start[:4] for start in starts]))


def _date_in_parts(table: Table, prefix: str) -> Cells:
    parts = [table.text(table.find(prefix + unit)) for unit in ("year", "month", "day")]
    return np.array(
        ["-".join(takewhile(bool, date)) for date in zip(*parts, strict=True)], dtype=object
    )


WHO_LIST = Layout(_recognises, _read, ("campaigns",))
DATABASE = Layout(_is_database, _read_database, ("campaigns",))
