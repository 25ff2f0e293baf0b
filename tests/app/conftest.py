import pytest
import xlsxwriter

from tests.app.visiting import Visitor


@pytest.fixture
def wuenic(tmp_path):
    """A workbook in WUENIC's layout, with made-up coverage: a sheet a dose, years falling."""
    path, years = tmp_path / "wuenic.xlsx", range(2024, 1989, -1)
    with xlsxwriter.Workbook(path) as book:
        for vaccine, latest in (("MCV1", 80), ("MCV2", 40)):
            sheet = book.add_worksheet(vaccine)
            sheet.write_row(0, 0, ["unicef_region", "iso3", "country", "vaccine", *map(str, years)])
            for row, (code, name) in enumerate([("GHA", "Ghana"), ("NGA", "Nigeria")], 1):
                coverage = [latest + 1 - row - (2024 - year) for year in years]
                sheet.write_row(row, 0, ["WCAR", code, name, vaccine, *coverage])
    return path


@pytest.fixture
def arrive(tmp_path):
    """Starts a visit. One that is started again finds the same folder, as after a restart."""
    visitors = []

    def arrive(**how):
        visitors.append(Visitor(tmp_path / "visitor", **how))
        return visitors[-1]

    yield arrive
    for visitor in visitors:
        visitor.visit.end()


@pytest.fixture
def visitor(arrive):
    return arrive()
