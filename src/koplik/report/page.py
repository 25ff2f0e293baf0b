"""What a page is made of. Every string is plain text, which is escaped when it is shown."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from koplik.core.notices import Level, Notice
from koplik.core.provenance import Source
from koplik.core.words import plural
from koplik.report.language import _

# "points" are unjoined, "marks" are triangles on the x axis, and "area" is a block of colour.
Style = Literal["solid", "dashed", "dotted", "points", "marks", "area"]
_MAX_SOURCES_A_ROLE = 6  # with many places, each can have its own
_MAX_WARNINGS = 4


@dataclass(frozen=True)
class Heading:
    """A heading within a section."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Caution:
    """A warning that the reader must not miss."""

    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Cell:
    """A table cell that is more than its text."""

    text: str
    detail: str = ""  # a second, smaller line, such as an interval
    tone: Literal["", "good", "bad"] = ""  # only stresses what the text already says
    colour: str = ""  # a swatch that ties the row to a chart
    link: str = ""  # a path that Koplik made, never an address from a user


@dataclass(frozen=True)
class Table:
    """The first `text_columns` are set left, and the others right, as numbers."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    title: str = ""
    caption: str = ""
    text_columns: int = 1


@dataclass(frozen=True)
class LegendEntry:
    label: str
    colour: str
    style: Style = "area"


@dataclass(frozen=True)
class Panel:
    """A Vega-Lite view with no width, theme, legend or title: the page supplies those.

    Users' text belongs in data values, never in a field's name or an expression.
    """

    spec: dict[str, Any]
    title: str = ""


@dataclass(frozen=True)
class Chart:
    """Panels sit side by side where there is room, under one legend that wraps as text does."""

    title: str
    panels: Sequence[Panel]
    caption: str = ""
    legend: Sequence[LegendEntry] = ()


@dataclass(frozen=True)
class Folded:
    """Blocks that the reader opens by their summary. They are open in print."""

    summary: str
    blocks: Sequence["Block"]


Block = Heading | Paragraph | Caution | Bullets | Table | Chart | Folded


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    new_page: bool = False  # in print
    detail: bool = False  # for an analyst, so the app may fold it away


@dataclass(frozen=True)
class Figure:
    """A number to take in at a glance."""

    value: str
    label: str


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str  # what it is about: places, diseases, years and models
    answer: Sequence[str]  # the first is the headline
    sections: Sequence[Section]
    sources: Sequence[Source] = ()
    notices: Sequence[Notice] = ()
    cautions: Sequence[str] = ()  # shown right under the answer
    data_check: Sequence[str] = ()  # how the model fares against reports; shown above the answer
    figures: Sequence[Figure] = ()  # shown between the answer and the cautions
    language: str = "en"
    footer: str = "These are a model's projections, not forecasts."

    @property
    def warnings(self) -> list[Block]:
        """What changes the answer, shown right under it."""
        warned = [notice for notice in self.notices if notice.level == Level.WARNING]
        said = dict.fromkeys([*self.cautions, *warned])
        texts = [text for text in said if text not in self.data_check]
        shown = len(texts) if len(texts) <= _MAX_WARNINGS + 1 else _MAX_WARNINGS
        more = [Folded(f"{len(texts) - shown} more warnings", [Bullets(texts[shown:])])]
        return [*map(Caution, texts[:shown]), *(more if texts[shown:] else [])]


def small_print(sources: Sequence[Source], notices: Sequence[Notice]) -> list[Block]:
    """The notices, folded, and the sources by what they were used for."""
    names: dict[str, dict[str, None]] = {}
    for source in sources:
        names.setdefault(source.role, {})[source.name] = None
    roles: dict[str, list[str]] = {}
    for role, used in names.items():
        shown, more = list(used)[:_MAX_SOURCES_A_ROLE], len(used) - _MAX_SOURCES_A_ROLE
        text = "; ".join([*shown, *([f"and {more} more, listed in run.json"] if more > 0 else [])])
        roles.setdefault(text, []).append(role)
    rows = [[", ".join(used_for), text] for text, used_for in roles.items()]
    return [
        *([Folded(plural(len(notices), "notice"), [Bullets(notices)])] if notices else []),
        *([Table([_("Used for"), _("Source")], rows, text_columns=2)] if rows else []),
    ]
