"""The files that a visitor takes away."""

import io
import re
import textwrap

import pandas as pd
import xlsxwriter

from koplik.analysis.rubella import rubella_summary
from koplik.analysis.surveillance import check_run
from koplik.api.results import Results
from koplik.app.work import Inputs
from koplik.engine.tables import RunTables
from koplik.report.run import answer
from koplik.scenario.schema import Scenario

# Without these, a name such as =1+1 would become a formula, and an address a link.
_TEXT_STAYS_TEXT = {"strings_to_formulas": False, "strings_to_urls": False}


def file_stem(scenario: Scenario) -> str:
    return re.sub(r"\W+", "-", f"koplik {scenario.place[0]}".lower())[:60].strip("-")


def scenario_toml(inputs: Inputs, draws: int) -> str:
    """It names no file. With the draws that the page shows, `koplik run` repeats them too."""
    scenario = inputs.scenario
    if draws:
        stated = scenario.uncertainty.model_dump(exclude_unset=True) if scenario.uncertainty else {}
        scenario = scenario.replace(uncertainty=stated | {"draws": draws})
    sentences = ["Made in Koplik's browser app. To repeat its results: koplik run THIS-FILE"]
    if names := dict.fromkeys(source.name for source in inputs.filed.sources):
        sentences.append(f"It holds figures that were copied from: {', '.join(names)}")
    printable = (re.sub(r"[\x00-\x1f\x7f]", " ", sentence) for sentence in sentences)
    comment = [f"# {line}" for sentence in printable for line in textwrap.wrap(sentence, 98)]
    return "\n".join([*comment, scenario.to_toml()])


def workbook(tables: RunTables) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, **_TEXT_STAYS_TEXT}) as book:
        bold = book.add_format({"bold": True})
        for name, table in _sheets(tables).items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, table.columns, bold)
            cells = table.astype(object).where(table.notna(), None)
            for number, row in enumerate(cells.itertuples(index=False), 1):
                for column, cell in enumerate(row):
                    # `write` would still take text such as {=1+1} for an array formula.
                    (sheet.write_string if isinstance(cell, str) else sheet.write)(
                        number, column, cell
                    )
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    return content.getvalue()


def _sheets(tables: RunTables) -> dict[str, pd.DataFrame]:
    results = Results(tables)
    has_rubella = (tables.annual["disease"] == "rubella").any()
    notes = [
        *(("check against reports", sentence) for sentence in check_run(tables)),
        *(("answer", sentence) for sentence in answer(tables)),
        *(("notice", notice) for notice in tables.notices),
        *((f"source of {source.role}", source.name) for source in tables.sources),
    ]
    sheets = {
        "summary": results.summary(),
        "annual": results.annual,
        "intervals": results.intervals,
        "costs": results.costs,
        "rubella": rubella_summary(tables) if has_rubella else None,
        "coverage": tables.coverage,
        "campaigns": tables.campaigns,
        "notes": pd.DataFrame(notes, columns=["kind", "text"]),
    }
    return {name: table for name, table in sheets.items() if table is not None}
