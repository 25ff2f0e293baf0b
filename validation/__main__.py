"""Run the named studies, or all, and rewrite their pages and the scoreboard under docs/.

`python -m validation scoreboard` only rebuilds the scoreboard, from the pages as they stand.
"""

import re
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd

from validation.study import Criterion, Kind, Study, markdown_table

ROOT = Path(__file__).resolve().parents[1]
PAGES = ROOT / "docs" / "validation"
INDEX_OPENING = """# Validation

Each study sets Koplik against criteria fixed beforehand, and its page explains each one that it
misses. No parameter is tuned to a reference; where a reference settled how to read a paper, the
page says so. The three kinds of criterion are counted apart, as they show different things:

- A **published result** shows that Koplik repeats a paper, and not that the paper is right.
- A **prediction of unseen data** is scored on real observations that played no part in the fit,
  beside the strongest simple rival. Only these show that a model is right about the world.
- An **internal check** sets Koplik against its own output, simulated data or the data it was
  fitted to. It can find a fault, but cannot vouch for advice.

The table gives the criteria that held.
"""
INDEX_CLOSING = """\
`make validate` runs every study, and `make validate ONLY=fu_2021` runs one. Either rebuilds this
page from the studies' own. They read the publishers' files from `../shared`, which is not
distributed with Koplik.
"""


def study_names() -> list[str]:
    modules = sorted(Path(__file__).parent.glob("*.py"))
    return [path.stem for path in modules if "\ndef run(shared" in path.read_text("utf-8")]


def write_page(name: str, study: Study) -> None:
    PAGES.mkdir(parents=True, exist_ok=True)
    criteria = pd.DataFrame(
        [
            (
                criterion.claim,
                criterion.kind.value,
                criterion.measured,
                "yes" if criterion.held else "**no**",
            )
            for criterion in study.criteria
        ],
        columns=["Criterion", "Kind", "Measured", "Held"],
    )
    page = f"# {study.title}\n\n{markdown_table(criteria)}\n\n{study.text.strip()}\n"
    (PAGES / f"{name}.md").write_text(page, "utf-8")
    for chart_name, chart in study.charts.items():
        chart.save(PAGES / f"{chart_name}.svg")
    print(f"{study.title}\n{markdown_table(criteria)}\n", flush=True)


def criteria_on(page: str) -> list[Criterion]:
    """The table that `write_page` puts first."""
    row = rf"^\| (.+) \| ({'|'.join(Kind)}) \| (.+) \| (yes|\*\*no\*\*) \|$"
    rows = re.findall(row, page.split("\n\n")[1], re.MULTILINE)
    return [Criterion(claim, found, held == "yes", Kind(kind)) for claim, kind, found, held in rows]


def tally(criteria: list[Criterion]) -> list[str]:
    by_kind = ([claim.held for claim in criteria if claim.kind == kind] for kind in Kind)
    return [f"{sum(held)} of {len(held)}" if held else "" for held in by_kind]


def write_index() -> None:
    rows, misses, every_criterion = [], [], []
    for path in sorted(PAGES.glob("*.md")):
        page = path.read_text("utf-8")
        link = f"[{page.splitlines()[0].removeprefix('# ')}](validation/{path.name})"
        criteria = criteria_on(page)
        rows.append((link, *tally(criteria)))
        misses += [(link, miss.claim, miss.measured) for miss in criteria if not miss.held]
        every_criterion += criteria
    rows.append(("**All**", *tally(every_criterion)))
    columns = ["Study", "Published results", "Predictions of unseen data", "Internal checks"]
    parts = [
        INDEX_OPENING.strip(),
        markdown_table(pd.DataFrame(rows, columns=columns)),
        "## What does not hold",
        markdown_table(pd.DataFrame(misses, columns=["Study", "Criterion", "Measured"])),
        INDEX_CLOSING,
    ]
    PAGES.with_suffix(".md").write_text("\n\n".join(parts), "utf-8")


def main() -> None:
    shared = ROOT.parent / "shared"
    if not shared.is_dir():
        sys.exit("The studies need the real files and reference runs in ../shared.")
    for name in sys.argv[1:] or study_names():
        if name != "scoreboard":
            write_page(name, import_module(f"validation.{name}").run(shared))
    write_index()


if __name__ == "__main__":
    main()
