import openpyxl

import koplik
from koplik.cli.main import execute
from koplik.inputs.resolve import resolve_places


def test_the_workbook_is_filled_in_and_read_and_never_overwritten(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert execute(["init", "Ghana", "--districts"]) == 0
    (tmp_path / "ghana.toml").write_text(capsys.readouterr().out, "utf-8")
    assert execute(["check", "ghana.toml"]) == 2
    assert "districts.xlsx" in capsys.readouterr().err

    book = openpyxl.load_workbook("districts.xlsx")
    book["districts"].append(["North", "<b>Hills</b>", 300_000, 2025, None, None, 0.55])
    book["districts"].append(["South", "Coast", 900_000, 2025, None, None, 1.08])
    book.save("districts.xlsx")
    assert execute(["init", "Ghana", "--districts"]) == 0
    (inputs,) = resolve_places(koplik.load("ghana.toml"))
    assert inputs.districts.names == ("<b>Hills</b>", "Coast", "Rest of country")
    assert inputs.districts.over_100.tolist() == [False, True, False]

    book["cases"].append([None, "Coast", 2025, 3, 17])
    book.save("districts.xlsx")
    (inputs,) = resolve_places(koplik.load("ghana.toml"))
    assert inputs.districts.districts.reports.yearly(2025)[0][1] == 17
