"""A report's first pages, as text."""

from pathlib import Path
from typing import TYPE_CHECKING

from koplik.cli.terminal import note, print_table, say

if TYPE_CHECKING:
    from koplik.report.page import Page, Table

MAX_ROWS_PRINTED = 15


def print_page(page: "Page", folder: Path) -> None:
    """Its sentences and the top of its tables, but not the detail."""
    from koplik.report.page import Paragraph, Table

    say([page.title, page.subtitle])
    say([*page.data_check, *page.answer, *page.cautions])
    for section in page.sections:
        for block in () if section.detail else section.blocks:
            if isinstance(block, Paragraph):
                say([block.text])
            elif isinstance(block, Table):
                print_page_table(block, MAX_ROWS_PRINTED)
    note(f"The report is {folder / 'report.html'}")


def print_page_table(table: "Table", max_rows: int | None = None) -> None:
    def text(cell: object) -> str:
        detail = getattr(cell, "detail", "")
        return str(getattr(cell, "text", cell)) + (f" ({detail})" if detail else "")

    rows = [list(map(text, row)) for row in table.rows[:max_rows]]
    if table.title:
        print(table.title)
    print_table(table.columns, rows, table.text_columns)
    if more := len(table.rows) - len(rows):
        print(f"... and {more} more in the report.")
    say([table.caption])
