"""An imitation of WHO's and the UN's download services on this machine, with made-up figures.

The columns are those of the real tables. Like the real service, it refuses a query that names a
column which the table lacks.
"""

import gzip
import io
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import xlsxwriter

GHANA = {"GROUP": "COUNTRIES", "CODE": "GHA", "NAME": "Ghana"}
MONTHLY_FILE = "404-table-web-epi-curve-data.xlsx"
LAST_YEAR = 2025


def coverage_rows(percent=88):
    starts = {"MCV1": 1980, "MCV2": 2012, "RCV1": 2014}
    return [
        GHANA
        | {
            "YEAR": year,
            "ANTIGEN": dose,
            "COVERAGE_CATEGORY": "WUENIC",
            "TARGET_NUMBER": None,
            "DOSES": None,
            "COVERAGE": min(percent, 20 + 4 * (year - start)),
        }
        for dose, start in starts.items()
        for year in range(start, LAST_YEAR + 1)
    ]


def campaign_rows():
    return [
        {
            "COUNTRY": "GHA",
            "COUNTRY_NAME": "Ghana",
            "WHO_REGION": "AFRO",
            "YEAR": year,
            "ACTIVITY_TYPE": "FollowUp",
            "INTERVENTION": "MR" if year > 2012 else "MEASLES",
            "START_DATE": f"{year}-10-02T00:00:00Z",
            "END_DATE": f"{year}-10-09T00:00:00Z",
            "AGEGROUP": "9-59 M",
            "EXTENT": "National",
            "STATUS": "Done",
            "TARGET": 3.3e6,
            "DOSES": 2.9e6,
            "ADMIN_COVERAGE": 88,
            "SURVEY_RESULT": None,
            "ACTIVITY_AREAS_COMMENT": None,
        }
        for year in (2002, 2006, 2010, 2014, 2018)
    ]


def annual_cases(year):
    return 30_000 if year < 2003 else 240 * (1 + year % 4)


def case_rows():
    return [
        GHANA | {"YEAR": year, "DISEASE": "MEASLES", "CASES": annual_cases(year)}
        for year in range(1990, LAST_YEAR + 1)
    ]


def schedule_rows():
    return [
        {
            "ISO_3_CODE": "GHA",
            "COUNTRYNAME": "Ghana",
            "WHO_REGION": "AFRO",
            "YEAR": LAST_YEAR,
            "VACCINECODE": "MR",
            "SCHEDULEROUNDS": number,
            "TARGETPOP": None,
            "GEOAREA": "NATIONAL",
            "AGEADMINISTERED": age,
        }
        for number, age in ((1, "M9"), (2, "M18"))
    ]


def monthly_rows():
    return [
        {
            "Region": "AFR",
            "Country": "Ghana",
            "ISO3": "GHA",
            "Year": str(year),
            "Month": f"{month:02}",
            "Measles \nsuspect": "999",
            "Measles \ntotal": annual_cases(year) // 12,
        }
        for year in range(2020, LAST_YEAR + 1)
        for month in range(1, 13)
    ]


def workbook(rows):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet("Data")
        for number, cells in enumerate([rows[0], *(row.values() for row in rows)]):
            sheet.write_row(number, 0, list(cells))
    return content.getvalue()


class WhoService(ThreadingHTTPServer):
    """Use it in a `with`, and put its `environment` in that of the program under test."""

    page_rows = 40

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.tables = {
            "MT_AD_COV_LONG": coverage_rows(),
            "V_SIA_MAIN_MR": campaign_rows(),
            "MT_AD_INC_LONG": case_rows(),
            "MT_AD_SCHEDULER": schedule_rows(),
        }
        self.files = {MONTHLY_FILE: workbook(monthly_rows())}  # by the last part of their path
        for years in ("1950-2023", "2024-2100"):
            text = f"ISO3_code,Time,AgeGrp,PopMale,PopFemale\nGHA,{years[-4:]},0+,1500.5,1600.5\n"
            name = f"WPP2024_PopulationBySingleAgeSex_Medium_{years}.csv.gz"
            self.files[name] = gzip.compress(text.encode())
        self.faults = []  # these spoil the next answers, in order
        self.closing = threading.Event()

    @property
    def environment(self):
        address = f"http://127.0.0.1:{self.server_port}/made-up/"
        return {"KOPLIK_WHO_URL": address, "KOPLIK_UN_URL": address, "no_proxy": "127.0.0.1"}

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        fault = self.server.faults.pop(0) if self.server.faults else None
        if fault == "silence":
            self.server.closing.wait(1)
            return
        status, body = self._answer(fault)
        if isinstance(fault, int):
            status, body = fault, _error("The service is being moved.")
        body = {"web page": b"<html>Maintenance</html>", "half": body[:30]}.get(fault, body)
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:20] if fault == "cut" else body)

    def _answer(self, fault):
        url = urlsplit(self.path)
        name, query = url.path.rsplit("/", 1)[1], dict(parse_qsl(url.query))
        if name in self.server.files:
            return 200, self.server.files[name]
        if name not in self.server.tables:
            return 404, b""
        rows = self.server.tables[name]
        named = [*query["$orderby"].split(","), *re.findall(r"(\w+) eq", query.get("$filter", ""))]
        for column in named:
            if column not in rows[0]:
                return 400, _error(f"Could not find a property named '{column}'.")
        skip = 0 if fault == "same page" else int(query["$skip"])
        page = [] if fault == "no rows" else rows[skip : skip + self.server.page_rows]
        return 200, json.dumps({"@odata.count": len(rows), "value": page}).encode()

    def log_message(self, *_):
        pass


def _error(message):
    return json.dumps({"error": {"code": "", "message": message}}).encode()
