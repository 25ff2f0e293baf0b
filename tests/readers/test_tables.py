"""One small table, saved in the ways that people and their programs save it."""

import datetime
import gzip
import io
import lzma
import zipfile

import pandas as pd
import pytest
import xlsxwriter

from koplik.core.errors import InputError
from koplik.readers import documents, files, sheets
from koplik.readers.documents import read_document

TABLE = "place,year,vaccine,coverage\nCôte d'Ivoire,2019,mcv1,0.57\nSão Town,2020,mcv2,0.125\n"
ROWS = [("CIV", 2019, "mcv1", 0.57), ("São Town", 2020, "mcv2", 0.125)]
HEADER, FIRST, SECOND = TABLE.splitlines()


def workbook(**rows_by_sheet):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yy"}) as book:
        for name, rows in rows_by_sheet.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


SAVED = {
    "byte-order mark": TABLE.encode("utf-8-sig"),
    "Unicode text": TABLE.replace(",", "\t").encode("utf-16"),
    "Windows code page": TABLE.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": TABLE.replace("\n", "\r"),
    "French Excel": "sep=;\n" + TABLE.replace(",", ";").replace("0.", "0,"),
    "quoted semicolons": '"' + TABLE.strip().replace(",", '";"').replace("\n", '"\n"') + '"',
    "title and footer": f"Coverage, by year\n\n{TABLE},,,\nSource: a survey, 2021\n",
    "export details": f"Place,All,Year,Any\n{TABLE}",
    "total row": TABLE + "Total,,,0.695\n",
    "case and spaces": TABLE.replace(HEADER, " Place, YEAR ,Vaccine,Coverage").replace(
        "mcv", "MCV"
    ),
    "percent signs": TABLE.replace("0.57", "57%").replace("0.125", "12.5 %"),
    "percent header": TABLE.replace("coverage", "coverage (%)")
    .replace("0.57", "57")
    .replace("0.125", "12.5"),
    "two files joined": "\n".join([HEADER, FIRST, "", HEADER, SECOND]),
    "trailing separators": TABLE.replace("\n", ",\n"),
    "gzip": gzip.compress(TABLE.encode()),
    "xz": lzma.compress(TABLE.encode()),
    "workbook": workbook(Notes=[["Read me"]], Data=[["A title"], [], HEADER.split(","), *ROWS]),
}


@pytest.mark.parametrize("way", SAVED)
def test_the_same_rows_however_saved(rows, way):
    assert rows(SAVED[way]) == ROWS


@pytest.mark.parametrize("way", ["byte-order mark", "title and footer", "two files joined"])
def test_the_path_for_large_files_agrees(rows, monkeypatch, way):
    monkeypatch.setattr(sheets, "_LARGE_TEXT_BYTES", 0)
    monkeypatch.setattr(documents.cache, "load", lambda key: None)
    assert rows(SAVED[way]) == ROWS
    with pytest.raises(InputError, match="row 6, column"):
        rows(f"A title\n{TABLE}\nGhana,2020,mcv1,high\n")


def test_a_dataframe_reads_like_a_file():
    frame = pd.DataFrame(ROWS, columns=HEADER.split(","))
    for source in (frame, frame.set_index(["place", "year"]), frame[::-1]):
        assert read_document(source).tables["coverage"].equals(frame)


def test_a_workbooks_own_dates_and_decimals_are_not_doubted(rows):
    header = ["place", "date", "ages", "coverage", "vaccine"]
    campaign = ["NGA", datetime.date(2020, 3, 4), "9-59m", 0.9, "M"]
    assert rows(workbook(a=[header, campaign]), "date") == [("2020-03-04",)]
    assert rows(workbook(a=[["age", "population"], ["0+", 1.234]]), "value") == [(1.234,)]


def test_a_country_with_an_unquoted_comma(rows):
    assert rows(f"{HEADER}\nKorea, Rep.,2020,mcv1,0.9") == [("KOR", 2020, "mcv1", 0.9)]


def zipped():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("table.csv", TABLE)
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE.replace("0.57", "57"), r'row 2, column "coverage" is "57".*fraction.*percent'),
        (TABLE.replace("0.57", "0,57"), "differ in length.*decimal comma"),
        (TABLE.replace("year", "year,year"), "differ in length"),
        (TABLE.replace("0.57", "#REF!"), "expected a number"),
        (TABLE.replace("mcv1", "mvc1"), 'Did you mean "mcv1"'),
        (TABLE.replace("2019", "19"), "expected a year"),
        (TABLE.replace("coverage", "covrage"), 'lacks "coverage"'),
        (TABLE.replace("São", '"São'), "line 3.*quotation mark"),
        (TABLE + "CIV,2019,mcv1,0.6\n", "rows 2 and 4 give different values"),
        (f"{HEADER},coverage\n{FIRST},0.2", 'two columns named "coverage"'),
        ("place,date,ages,coverage,vaccine\nNGA,03/04/2020,9-59m,0.9,M", "day and the month"),
        ("place,date,ages,coverage,vaccine\nNGA,2020,9-59m,,M", "needs its coverage"),
        ("place;age;population\nA;0+;12.345", "decimal mark or a thousands mark"),
        (f"{HEADER} (%)\nGHA,2020,mcv1,57\nGHA,2021,mcv1,0.6", "percent or a fraction"),
        ("place,year,ages,coverage,vaccine\nNGA,2020,9-59m,0.9,M", 'no column "date"'),
        ("place,year,disease,cases (per million)\nNGA,2020,measles,4", "not rates"),
        ("age (months),fatality\n6,0.05", "whole years"),
        (HEADER, "no rows"),
        ("", "is empty"),
        ("<!DOCTYPE html><p>Service unavailable", "web page"),
        (gzip.compress(TABLE.encode())[:-12], "cut short"),
        (SAVED["workbook"][:900], "cut short"),
        (zipped(), "zip archive"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "bytes",
)
def test_bad_tables_are_refused_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_file_and_the_wrong_kind(read, tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_document(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="holds coverage, but population is needed"):
        read(TABLE, "population")


def test_what_is_left_out_is_noticed(read):
    assert "row 2" in read(TABLE.replace("0.57", "")).notices[0]
    assert "encoding was guessed" in read(TABLE.encode("cp1252")).notices[0]
    campaign = "NGA,2020,9-59m,0.9,M,logistic\n"
    notices = read("place,date,ages,coverage,vaccine,raech\n" + campaign * 2).notices_for("NGA")
    assert '"raech" was not read' in notices[0]
    assert "repeats a campaign in row 3" in notices[1]
    book = workbook(a=[HEADER.split(","), *ROWS], b=[["place", "yaer", "vaccine", "coverage"]])
    assert 'sheet "b" was not read' in read(book).notices[0]


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MAX_FILE_BYTES", TABLE),
        ("MAX_UNPACKED_BYTES", SAVED["xz"]),
        ("MAX_ROWS", SAVED["gzip"]),
        ("MAX_WORKBOOK_CELLS", SAVED["workbook"]),
        ("MAX_WORKBOOK_UNPACKED_BYTES", SAVED["workbook"]),
    ],
    ids=lambda value: value if str(value).startswith("MAX") else "",
)
def test_limits(read, monkeypatch, limit, content):
    monkeypatch.setattr(files, limit, 2)
    with pytest.raises(InputError, match="too large: the limit is 2 "):
        read(content, name=f"{limit}.csv")


def test_the_cache_serves_by_checksum_and_survives_damage(read, tmp_path, monkeypatch):
    monkeypatch.setenv("KOPLIK_HOME", str(tmp_path))
    first = read(TABLE.replace("0.57", ""))
    documents._document_or_refusal.cache_clear()
    with monkeypatch.context() as patch:
        patch.setattr(documents, "file_sheets", None)
        again = read(TABLE.replace("0.57", ""))
    assert again.tables["coverage"].equals(first.tables["coverage"])
    assert again.notices == first.notices
    [entry] = (tmp_path / "cache").rglob("*.arrow")
    entry.write_bytes(b"broken")
    documents._document_or_refusal.cache_clear()
    assert len(read(TABLE.replace("0.57", "")).tables["coverage"]) == 1
    assert len(read(TABLE).tables["coverage"]) == 2
