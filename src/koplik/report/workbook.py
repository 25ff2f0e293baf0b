"""Tables as an Excel workbook, with plain headers, units and rounded numbers."""

import io
import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import xlsxwriter

from koplik.report.language import N_, _

WHOLE, PLAIN, PERCENT, DECIMAL, MONEY = "#,##0", "0", "0%", "#,##0.0", "#,##0.00"
# By a column's name in the CSV files: its header, and the format of its numbers.
HEADERS: dict[str, tuple[str, str]] = {
    "place": (N_("Place"), PLAIN),
    "name": (N_("Name"), PLAIN),
    "region": (N_("Region"), PLAIN),
    "district": (N_("District"), PLAIN),
    "rank": (N_("Rank"), PLAIN),
    "year": (N_("Year"), PLAIN),
    "date": (N_("Date"), PLAIN),
    "ages": (N_("Ages"), PLAIN),
    "vaccine": (N_("Vaccine"), PLAIN),
    "population": (N_("Population"), WHOLE),
    "cases": (N_("Infections"), WHOLE),
    "deaths": (N_("Deaths"), WHOLE),
    "cases_averted": (N_("Infections averted"), WHOLE),
    "deaths_averted": (N_("Deaths averted"), DECIMAL),
    "coverage": (N_("Coverage"), PERCENT),
    "mcv1_coverage": (N_("First dose"), PERCENT),
    "doses": (N_("Doses"), WHOLE),
    "campaign_doses": (N_("Campaign doses given"), WHOLE),
    "cost": (N_("Cost (US$)"), WHOLE),
    "vaccine_cost": (N_("Cost of vaccine (US$)"), WHOLE),
    "delivery_cost": (N_("Cost of delivery (US$)"), WHOLE),
    "outbreak_chance": (N_("Chance of a large outbreak"), PERCENT),
    "reported": (N_("Reported cases"), WHOLE),
    "predicted": (N_("Predicted reports"), WHOLE),
    "expected_cases": (N_("Reports expected in 12 months"), WHOLE),
    "infections": (N_("Estimated infections"), WHOLE),
    "infections_per_million": (N_("Infections per million"), WHOLE),
    "infections_low": (N_("Estimated infections, low"), WHOLE),
    "infections_high": (N_("Estimated infections, high"), WHOLE),
    "birth_year": (N_("Year of birth"), PLAIN),
    "maternal": (N_("Protected by maternal antibodies"), WHOLE),
    "susceptible": (N_("Susceptible people"), WHOLE),
    "susceptible_low": (N_("Susceptible people, low"), WHOLE),
    "susceptible_high": (N_("Susceptible people, high"), WHOLE),
    "susceptible_under_5": (N_("Susceptible children under five"), WHOLE),
    "interval_years": (N_("Years between rounds"), PLAIN),
    "first_date": (N_("Date of first round"), PLAIN),
    "first_ages": (N_("Ages of first round"), PLAIN),
    "doses_per_extra_case_averted": (N_("Doses per further infection averted"), DECIMAL),
    "advised": (N_("Advised"), PLAIN),
    "close_call": (N_("Close call"), PLAIN),
    "target_population": (N_("Target population"), WHOLE),
    "syringes": (N_("Syringes to order"), WHOLE),
    "safety_boxes": (N_("Safety boxes to order"), WHOLE),
}
_ACRONYMS = {"dalys": "DALYs", "daly": "DALY"} | {
    word: word.upper() for word in ("mcv1", "mcv2", "rcv1", "rcv2", "crs", "yll", "mr", "icer")
}
_SMALL = "General"  # kept to three significant figures
_DECIMALS = {WHOLE: 0, PERCENT: 3, DECIMAL: 1, MONEY: 2}
_MIN_WIDTH, _MAX_WIDTH, _NOTE_WIDTH = 11, 50, 120


def workbook(
    sheets: Mapping[str, pd.DataFrame],
    notes: Iterable[tuple[str, str]] = (),
    headers: Mapping[str, str] | None = None,
) -> bytes:
    """A tab for each table, after one of `notes`. `headers` overrides the header of a column."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        if notes := list(notes):
            _write_notes(book, notes)
        for name, table in sheets.items():
            _write_table(book, name, table, headers or {})
    return content.getvalue()


def _write_notes(book: Any, notes: list[tuple[str, str]]) -> None:
    sheet = book.add_worksheet(_("Summary"))
    sheet.set_column(0, 0, 26, book.add_format({"bold": True, "valign": "top", "text_wrap": True}))
    sheet.set_column(1, 1, _NOTE_WIDTH, book.add_format({"valign": "top", "text_wrap": True}))
    for row, (kind, text) in enumerate(notes):
        sheet.write_string(row, 0, kind)
        sheet.write_string(row, 1, text)


def _write_table(book: Any, name: str, table: pd.DataFrame, headers: Mapping[str, str]) -> None:
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bottom": 1})
    for column, key in enumerate(table.columns):
        header = headers.get(key) or _header(key)
        style = HEADERS[key][1] if key in HEADERS else _style_for(table[key])
        cells = [_cell(value, style) for value in table[key].tolist()]
        longest = max(len(str(text)) for text in (*header.split(), *cells))
        width = min(max(longest + 4, len(header) / 2 + 2, _MIN_WIDTH), _MAX_WIDTH)
        sheet.set_column(column, column, width, book.add_format({"num_format": style}))
        sheet.write_string(0, column, header, heading)
        for row, cell in enumerate(cells, 1):
            # Not `write`, which would take a name such as =1+1 for a formula.
            if isinstance(cell, str):
                sheet.write_string(row, column, cell)
            elif cell is not None:
                sheet.write_number(row, column, cell)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)


def _header(key: str) -> str:
    if key in HEADERS:
        return _(HEADERS[key][0])
    words = " ".join(_ACRONYMS.get(word, word) for word in key.split("_"))
    return words[:1].upper() + words[1:]


def _style_for(values: pd.Series) -> str:
    """For a column with no entry in `HEADERS`, by the size of its numbers."""
    if not pd.api.types.is_float_dtype(values):
        return PLAIN
    typical = values[values != 0].abs().median()
    return WHOLE if typical >= 100 else MONEY if typical >= 1 else _SMALL


def _cell(value: object, style: str) -> str | float | None:
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if isinstance(value, int | float) and math.isfinite(value):
        if style == _SMALL:
            return float(f"{value:.3g}")
        return round(value, _DECIMALS.get(style, 4))
    return None if pd.isna(value) else str(value)
