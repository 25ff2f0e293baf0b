"""The empty workbook of districts that `koplik init --districts` writes."""

import io

import xlsxwriter

_ROWS = 20_000
_COUNT: dict[str, object] = {"validate": "decimal", "criteria": ">=", "value": 0}
_YEAR: dict[str, object] = {
    "validate": "integer",
    "criteria": "between",
    "minimum": 1950,
    "maximum": 2100,
}
_ANY: dict[str, object] = {"validate": "any"}


def _between(low: float, high: float) -> dict[str, object]:
    return {"validate": "decimal", "criteria": "between", "minimum": low, "maximum": high}


_REGION = ("region", "The state or province. Needed only if two districts share a name.", _ANY)
# For each tab, its columns: the name, what Excel shows when a cell is chosen, and what it accepts.
_TABS = {
    "districts": [
        _REGION,
        ("district", "Required. Spell it as your map does. Leave out rows of totals.", _ANY),
        ("population", "Required. People of all ages, not thousands.", _COUNT),
        ("year", "The year of this row's figures. A district may have a row for each.", _YEAR),
        ("births", "Live births in the year.", _COUNT),
        ("under_5", "Children under five years old.", _COUNT),
        ("mcv1", "First-dose coverage, such as 85%. Figures over 100% are flagged.", _COUNT),
        ("mcv2", "Second-dose coverage, such as 60%.", _COUNT),
        ("cases", "Measles cases reported in the year. Empty if there was no report.", _COUNT),
        ("latitude", "Degrees north; south is negative. Not needed with a map.", _between(-90, 90)),
        ("longitude", "Degrees east; west is negative.", _between(-180, 180)),
        ("cost_per_dose", "Vaccine and delivery of one campaign dose.", _COUNT),
    ],
    "cases": [
        _REGION,
        ("district", "As on the first tab. This tab is optional.", _ANY),
        ("year", "The year of the report.", _YEAR),
        ("month", "1 to 12, or empty for the whole year.", _between(1, 12)),
        ("cases", "Reported measles cases.", _COUNT),
    ],
}
_REQUIRED = ("district", "population")


def district_template() -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        optional = book.add_format({"bold": True, "bottom": 1})
        required = book.add_format({"bold": True, "bottom": 1, "bg_color": "#FFE699"})
        percent = book.add_format({"num_format": "0%"})
        for tab, columns in _TABS.items():
            sheet = book.add_worksheet(tab)
            sheet.freeze_panes(1, 0)
            for at, (name, advice, accepted) in enumerate(columns):
                is_required = tab == "districts" and name in _REQUIRED
                sheet.set_column(at, at, 16, percent if name.startswith("mcv") else None)
                sheet.write_string(0, at, name, required if is_required else optional)
                prompt = {"input_title": name, "input_message": advice}
                sheet.data_validation(0, at, _ROWS, at, accepted | prompt)
    return content.getvalue()
