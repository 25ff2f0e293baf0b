"""A brief as an Excel workbook."""

from collections.abc import Mapping

import pandas as pd

from koplik.report.language import N_, _
from koplik.report.page import Caution, Page, Paragraph
from koplik.report.workbook import workbook

_TABS = {
    "ranking": N_("Ranking"),
    "rounds": N_("Rounds"),
    "risk": N_("Districts"),
    "options": N_("Options"),
    "forecast": N_("Forecast"),
    "immunity": N_("Immunity"),
}
_HEADERS = {
    "low": N_("Predicted reports, low"),
    "high": N_("Predicted reports, high"),
    "doses": N_("Doses to order"),
    "mcv1": N_("Protected by the first routine dose"),
    "mcv2": N_("Protected by the second routine dose"),
    "campaign": N_("Protected by a campaign"),
    "infection": N_("Protected by infection"),
    "last_report": N_("Last month reported"),
    "reason": N_("Why there is no brief"),
}


def workbook_of(page: Page, tables: Mapping[str, pd.DataFrame]) -> bytes:
    sheets = {_(tab): tables[name] for name, tab in _TABS.items() if name in tables}
    headers = {column: _(header) for column, header in _HEADERS.items()}
    return workbook(sheets, page_notes(page), headers)


def page_notes(page: Page) -> list[tuple[str, str]]:
    """A page's sentences, notices and sources, for a workbook's first tab."""
    return [
        (page.title, page.subtitle),
        *((_("Caution"), text) for text in page.data_check),
        *((_("Advice"), text) for text in page.answer),
        *((_("Caution"), text) for text in page.cautions),
        *(
            (section.title, block.text)
            for section in page.sections
            for block in section.blocks
            if isinstance(block, Paragraph | Caution)
        ),
        (_("Method"), page.footer),
        *((_("Notice"), text) for text in page.notices),
        *((_("Source"), f"{source.role}: {source.name}") for source in page.sources),
    ]
