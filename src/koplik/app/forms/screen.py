"""Which forms each view has, and those of the header and the first page."""

import unicodedata
from functools import partial
from typing import TYPE_CHECKING

from koplik.app import limits
from koplik.app.editor import EXAMPLE, Editor
from koplik.app.forms import brief, columns, districts, history, settings
from koplik.app.forms.controls import Control, Group, Item, Text, button
from koplik.app.forms.strategies import strategy_editor, strategy_list
from koplik.app.starting_points import examples
from koplik.readers.places import known_places
from koplik.report.language import _, country_name

if TYPE_CHECKING:
    from koplik.app.visit import Visit

SLOTS = ("header_form", "sidebar_form", "top_form", "bottom_form")
_NOTHING = Group("", [])


def forms_of(visit: "Visit") -> dict[str, Group]:
    editor, name = visit.editor, visit.editor.workspace.view
    explaining = columns.columns_form(visit.inbox)
    sidebar: list[Item] = []
    top: list[Item] = []
    bottom: list[Item] = []
    if name == "data":
        top = [*explaining, history.files_form(editor)]
        bottom = [*([history.history_form(editor)] if editor.has_place else []), _kept(visit)]
    elif not editor.has_place:
        top = [*explaining, history.files_form(editor)]
        bottom = [_examples(editor)]
    elif name == "sheets":
        top = [*explaining, *districts.files_form(editor, visit.inbox)]
        top += districts.names_form(editor.draft, *visit.studies.unmatched())
        if visit.studies.jobs["districts"].is_current and not explaining:
            onward = button(
                "to-risk", _("Next: see the risk"), partial(visit.show, "risk"), is_primary=True
            )
            top.append(Group("", [onward], layout="buttons"))
    elif not editor.draft.has_history:
        top, bottom = [*explaining, history.files_form(editor)], [_examples(editor)]
    elif name == "brief":
        sidebar, top = brief.brief_forms(editor), explaining
    elif name == "budget":
        sidebar = districts.budget_forms(editor.draft, visit.studies)
    elif visit.view.section == "strategies":
        sidebar, top = _strategies(editor), settings.view_form(name, visit)
    undo = button(
        "undo", _("Undo"), editor.undo, hint=_("Back to before the last removal or upload")
    )
    header: list[Item] = [_country(editor), *([undo] if editor.can_undo else [])]
    groups = (
        Group("", header, layout="buttons"),
        *(Group("", items) for items in (sidebar, top, bottom)),
    )
    return {
        slot: group if group.items else _NOTHING for slot, group in zip(SLOTS, groups, strict=True)
    }


def _strategies(editor: Editor) -> list[Item]:
    draft = editor.draft
    chosen = [strategy_list(draft), strategy_editor(draft, draft.selected)]
    return [
        settings.disease_menu(draft),
        Group(_("Strategies"), chosen, layout="side"),
        Group(_("Years and models"), [settings.models_form(draft)], layout="side-folded"),
    ]


def _country(editor: Editor) -> Control:
    def in_order(choice: tuple[str, str]) -> str:
        return unicodedata.normalize("NFKD", choice[1]).casefold()

    workspace = editor.workspace
    names = {code: country_name(code, name) for code, name in known_places().items()}
    own = {
        key: _("Example: {name}").format(name=key.removeprefix(EXAMPLE))
        if key.startswith(EXAMPLE)
        else draft.keys["place"]
        for key, draft in workspace.drafts.items()
        if key not in names
    }
    blank = {} if editor.has_place else {"": _("Choose a country…")}
    choices = blank | own | dict(sorted(names.items(), key=in_order))
    return Control(
        "country",
        _("Country"),
        "select",
        editor.choose,
        workspace.current,
        choices=choices,
        reshapes=True,
    )


def _examples(editor: Editor) -> Group:
    def open_example(name: str) -> None:
        scenario = examples()[name]
        editor.choose(EXAMPLE + name)
        if scenario.districts:
            editor.workspace.view = "risk"
        elif scenario.model or "rubella" in scenario.disease:
            editor.workspace.view = "answer"
        else:
            editor.workspace.view = "brief"

    first = {"nigeria": _("A brief for Nigeria"), "districts": _("Made-up districts")}
    first["rubella-introduction"] = _("Rubella vaccine in Ethiopia")
    labels = {name: scenario.title or name for name, scenario in examples().items()}
    buttons = {
        name: button(f"example-{name}", first.get(name, label), partial(open_example, name))
        for name, label in labels.items()
    }
    main = [buttons.pop(name) for name in first if name in buttons]
    more = Group(
        _("More examples"), [Group("", list(buttons.values()), layout="buttons")], (), "folded"
    )
    advice = _("An example needs no data. It is an illustration, and not for planning.")
    return Group(
        _("Examples") if editor.workspace.view == "data" else _("Or try an example"),
        [advice, Group("", main, layout="buttons"), more],
        (),
        "card",
    )


def _kept(visit: "Visit") -> Group:
    def ask(is_asking: bool) -> None:
        visit.is_asking_to_delete = is_asking

    editor = visit.editor
    where = (
        _(
            "What you type and upload is kept on this computer, for this browser, until you "
            "delete it."
        )
        if visit.is_local
        else _(
            "What you type and upload is kept on the server, for this browser only, until {days} "
            "days after your last visit."
        ).format(days=limits.KEPT_DAYS)
    )
    items: list[Item] = [where, _("Of a line list, only the counts are kept.")]
    actions = [button("delete", _("Delete all my work…"), partial(ask, True))]
    if visit.is_asking_to_delete:
        items.append(Text(_("Delete everything that you typed and uploaded, for good?"), "caution"))
        actions = [
            button("delete", _("No, keep it"), partial(ask, False)),
            button("delete-for-good", _("Yes, delete it"), visit.delete),
        ]
    elif editor.has_place:
        label = _("Start this country again")
        actions.insert(0, button("start-again", label, editor.start_again, discards=True))
    if deleted := visit.messages.pop("deleted", None):
        items.append(Text(deleted))
    kept = Group(_("Your work"), [*items, Group("", actions, layout="buttons")], (), "card")
    return Group("", [_examples(editor), kept])
