from validation import __main__ as scoreboard
from validation.study import Criterion, Kind, Study


def test_the_scoreboard_counts_kinds_apart_and_lists_misses(tmp_path, monkeypatch):
    monkeypatch.setattr(scoreboard, "PAGES", tmp_path / "validation")
    criteria = [
        Criterion("As in the paper", "1%", True, Kind.PUBLISHED),
        Criterion("Beats the mean", "2 of 8", False, Kind.PREDICTION),
        Criterion("Covers the reports", "95%", True, Kind.PREDICTION),
    ]
    scoreboard.write_page("one", Study("One", criteria, "| a | internal check | b | yes |"))
    scoreboard.write_index()
    page = (tmp_path / "validation.md").read_text("utf-8")
    assert "| [One](validation/one.md) | 1 of 1 | 1 of 2 |  |" in page
    assert "| Beats the mean | 2 of 8 |" in page
    assert "Covers the reports" not in page


def test_every_studys_page_has_criteria_of_a_known_kind():
    for path in scoreboard.PAGES.glob("*.md"):
        assert scoreboard.criteria_on(path.read_text("utf-8")), path.name
