import io
import zipfile

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook

from koplik.report.language import speaking
from koplik.report.workbook import workbook

TABLE = pd.DataFrame(
    {
        "district": ["=1+1", "{=2+2}", "https://example.org"],
        "year": pd.array([2027, None, 2029], dtype="Int64"),
        "cases": [1234.56, np.nan, 0.4],
        "outbreak_chance": [0.12345, 1.0, 0.0],
        "advised": [True, False, False],
        "crs_rate": [0.000123456, 0.5, 0.25],
    }
)


def cells(content, sheet):
    return CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(sheet).to_python()


def test_headers_are_plain_numbers_rounded_and_text_stays_text():
    content = workbook({"Risk": TABLE}, [("Advice", "=SUM(1)")], {"year": "When"})
    assert cells(content, "Risk") == [
        ["District", "When", "Infections", "Chance of a large outbreak", "Advised", "CRS rate"],
        ["=1+1", 2027, 1235, 0.123, "Yes", 0.000123],
        ["{=2+2}", "", "", 1, "No", 0.5],
        ["https://example.org", 2029, 0, 0, "No", 0.25],
    ]
    assert cells(content, "Summary") == [["Advice", "=SUM(1)"]]
    parts = zipfile.ZipFile(io.BytesIO(content))
    sheets = b"".join(parts.read(name) for name in parts.namelist() if "worksheets/" in name)
    assert b"<f" not in sheets and b"hyperlink" not in sheets


def test_an_empty_table_keeps_its_headers_in_the_readers_language():
    with speaking("fr"):
        content = workbook({"Vide": TABLE[["year", "advised"]][:0]})
    assert cells(content, "Vide") == [["Année", "Recommandé"]]
