"""The form in which a visitor says what the columns of a table mean."""

from dataclasses import replace

from koplik.app.forms.controls import Control, Grid, Group, Item, Text, button, translated
from koplik.app.forms.strategies import VACCINES
from koplik.app.intake import Inbox
from koplik.app.uploads import WIDE, UnexplainedTable
from koplik.report.language import N_, _, count

_MAX_HEADERS = 60  # a table with more has a column for each district
_KINDS = {
    "districts": N_("A row for each district"),
    WIDE: N_("A column for each year or district"),
    "coverage": N_("Routine coverage"),
    "cases": N_("Reported cases, or a line list"),
    "campaigns": N_("Campaigns"),
    "population": N_("Population by age"),
    "serology": N_("A serosurvey"),
    "travel": N_("Travel between districts"),
}
_WHERE = ("place", "region", "district")
_NAMES_BY_KIND = {
    "districts": (
        *(*_WHERE, "population", "year", "births", "under_5", "mcv1", "mcv2", "cases"),
        *("latitude", "longitude", "cost_per_dose"),
    ),
    WIDE: (*_WHERE, "year", "date"),
    "coverage": (*_WHERE, "year", "vaccine", "coverage"),
    "cases": (*_WHERE, "year", "month", "week", "date", "disease", "cases", "age"),
    "campaigns": (*_WHERE, "date", "ages", "coverage", "vaccine"),
    "population": (*_WHERE, "year", "age", "sex", "population"),
    "serology": ("place", "year", "disease", "age", "positive", "tested"),
    "travel": ("from", "to", "trips"),
}
_MEANINGS = {
    "place": N_("Country"),
    "region": N_("Region"),
    "district": N_("District"),
    "population": N_("Population"),
    "year": N_("Year"),
    "month": N_("Month"),
    "week": N_("Week"),
    "date": N_("Date"),
    "births": N_("Births a year"),
    "under_5": N_("Children under five"),
    "mcv1": N_("MCV1 coverage"),
    "mcv2": N_("MCV2 coverage"),
    "cases": N_("Reported cases"),
    "latitude": N_("Latitude"),
    "longitude": N_("Longitude"),
    "cost_per_dose": N_("Cost of a dose"),
    "vaccine": N_("Vaccine"),
    "coverage": N_("Coverage"),
    "disease": N_("Disease"),
    "age": N_("Age"),
    "ages": N_("Ages"),
    "sex": N_("Sex"),
    "positive": N_("Number positive"),
    "tested": N_("Number tested"),
    "from": N_("District of departure"),
    "to": N_("District of arrival"),
    "trips": N_("Trips"),
    "indicator": N_("What the numbers count"),
}
# What can be said once for every row: a choice among these, or else a text.
_DISEASES = {"measles": N_("Measles"), "rubella": N_("Rubella")}
_COUNTED = {name: _MEANINGS[name] for name in ("cases", "mcv1", "mcv2", "population", "births")}
_SAME_IN_EVERY_ROW: dict[str, dict[str, dict[str, str]]] = {
    "districts": {"year": {}},
    WIDE: {"indicator": _COUNTED},
    "coverage": {
        "vaccine": {"mcv1": N_("MCV1"), "mcv2": N_("MCV2"), "rcv1": N_("RCV1")},
        "year": {},
    },
    "cases": {"disease": _DISEASES, "year": {}},
    "campaigns": {"vaccine": VACCINES, "ages": {}},
    "population": {"year": {}},
    "serology": {"disease": _DISEASES, "year": {}},
}


def columns_form(inbox: Inbox) -> list[Item]:
    if not inbox.unexplained:
        return []
    table = inbox.unexplained[0]

    def choose_kind(kind: str) -> None:
        names = _NAMES_BY_KIND[kind]
        table.kind, table.set = kind, {}
        table.column = {name: header for name, header in table.column.items() if name in names}
        inbox.preview()

    if table.kind not in _KINDS:
        table.kind = "districts"
    kind = Control(
        "table-kind", _("The table holds"), "select", choose_kind, table.kind,
        choices=translated(_KINDS), reshapes=True,
    )  # fmt: skip
    named = [index for index, header in enumerate(table.headers) if not header.isdecimal()]
    rows = [_column(inbox, table, index) for index in named[:_MAX_HEADERS]]
    same = [
        _constant(inbox, table, *pair) for pair in _SAME_IN_EVERY_ROW.get(table.kind, {}).items()
    ]
    items: list[Item] = [
        Group("", [kind], layout="row"),
        Grid(_("Columns"), [_("Column"), _("Means"), _("Keep only the rows with")], rows),
        *(
            [Group(_("If the file has no such column"), [Group("", same, layout="row")])]
            if same
            else []
        ),
        *_preview(inbox),
    ]
    return [
        Group(
            _("What do the columns of {name} mean?").format(name=table.path.name), items, (), "card"
        )
    ]


def _column(inbox: Inbox, table: UnexplainedTable, index: int) -> list[Control | str]:
    header = table.headers[index]

    def mean(name: str) -> None:
        table.column = {other: title for other, title in table.column.items() if title != header}
        table.column |= {name: header} if name else {}
        inbox.preview()

    def keep_only(value: str) -> None:
        table.where[header] = value.strip()
        inbox.preview()

    meanings = {name: _(_MEANINGS[name]) for name in _NAMES_BY_KIND[table.kind]}
    meaning = next((name for name, title in table.column.items() if title == header), "")
    kept = table.where.get(header, "")
    return [
        header,
        Control(
            f"meaning-{index}",
            _("Meaning of {column}").format(column=header),
            "select",
            mean,
            meaning,
            choices={"": _("As Koplik reads it")} | meanings,
        ),
        Control(
            f"only-{index}",
            _("Keep only the rows whose {column} is").format(column=header),
            "text",
            keep_only,
            kept if isinstance(kept, str) else ", ".join(kept),
        ),
    ]


def _constant(inbox: Inbox, table: UnexplainedTable, name: str, choices: dict[str, str]) -> Control:
    def act(value: str) -> None:
        table.set[name] = value.strip()
        inbox.preview()

    control = Control(f"constant-{name}", _(_MEANINGS[name]), "text", act, table.set.get(name, ""))
    return (
        replace(control, widget="select", choices={"": ""} | translated(choices))
        if choices
        else control
    )


def _preview(inbox: Inbox) -> list[Item]:
    job = inbox.jobs["preview"]
    items: list[Item] = []
    actions = [button("skip-table", _("Do not use it"), inbox.skip_explained)]
    if job.is_current:
        rows, total = job.value
        title = _("Preview: the first of {count} rows, as Koplik reads them").format(
            count=count(total)
        )
        headers = [_(_MEANINGS[name]) if name in _MEANINGS else name for name in rows.columns]
        items.append(Group(title, [Grid(title, headers, rows.to_numpy().tolist())]))
        actions.insert(
            0, button("use-table", _("Use this table"), inbox.use_explained, is_primary=True)
        )
    elif lacks := getattr(job.error, "lacks", None):
        names = ", ".join(_(_MEANINGS[name]) if name in _MEANINGS else name for name in lacks)
        items.append(Text(_("Still to be chosen: {names}.").format(names=names), "caution"))
    elif job.error:
        items.append(Text(str(job.error), "caution"))
    return [*items, Group("", actions, layout="buttons")]
