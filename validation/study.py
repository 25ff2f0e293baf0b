"""What a validation study hands back, and the Markdown that it is written in."""

from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

import altair as alt
import pandas as pd


class Kind(StrEnum):
    """What a criterion sets Koplik against. The scoreboard counts the kinds apart."""

    PUBLISHED = "published result"  # a paper's figure or finding, or its authors' program
    PREDICTION = "prediction of unseen data"  # real observations that played no part in the fit
    INTERNAL = "internal check"  # Koplik's own output, simulated data, or data that were fitted


@dataclass(frozen=True)
class Criterion:
    """A claim that was set before the run, that could fail, and whether it held."""

    claim: str
    measured: str
    held: bool
    kind: Kind


@dataclass(frozen=True)
class Study:
    title: str
    criteria: list[Criterion]
    text: str  # Markdown; `![alt](<name>.svg)` shows the chart of that name
    charts: dict[str, alt.TopLevelMixin] = field(default_factory=dict)


def markdown_table(rows: pd.DataFrame) -> str:
    """Cells are printed as they are, so format numbers first."""
    lines = [list(rows.columns), ["---"] * rows.shape[1], *rows.astype(object).to_numpy().tolist()]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def page_text(study_file: str) -> str:
    """The Markdown template that lies beside a study's module."""
    return Path(study_file).with_suffix(".md").read_text("utf-8")
