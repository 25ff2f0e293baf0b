"""The controls for districts: their files, names that do not match, and the budget."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from koplik.app.draft import OWN, Draft, KeyPath
from koplik.app.editor import Editor
from koplik.app.forms import formats
from koplik.app.forms.brief import next_round, prices_form
from koplik.app.forms.controls import Control, Grid, Group, Item, Slider, Text, box, button
from koplik.app.forms.history import file_entry
from koplik.app.intake import Inbox
from koplik.app.studies import BUDGET, Studies
from koplik.inputs.districts.names import Unmatched
from koplik.report.language import _, count, dollars, ngettext

_ALIASES: KeyPath = ("districts", "aliases")
_UNMAPPED: KeyPath = (OWN, "unmapped")
_NAMES_AT_A_TIME = 20
_MAX_MISSPELT = 150
_NO_MATCH = " "  # no district is called so, and the empty text stands for no choice yet


def files_form(editor: Editor, inbox: Inbox) -> list[Item]:
    entries: list[Item] = []
    for index, entry in enumerate(editor.draft.get(("districts", "files")) or ()):
        path = entry.get("file") if isinstance(entry, dict) else entry
        if isinstance(path, str):
            label = _("Say what the columns of {name} mean").format(name=path.rpartition("/")[2])
            explain = partial(inbox.explain_again, entry)
            columns = button(f"explain-{index}", label, explain, short_label=_("Columns"))
            entries.append(file_entry(editor, path, columns))
        else:
            remove = partial(editor.draft.set, ("districts", "files", index), None)
            label = _("Remove table {number}").format(number=index + 1)
            act = button(
                f"remove-table-{index}", label, remove, short_label=_("Remove"), discards=True
            )
            entries.append(
                Group("", [Text(_("A table that is typed in the scenario")), act], (), "entry")
            )
    if isinstance(boundaries := editor.draft.get(("districts", "boundaries")), str):
        entries.append(file_entry(editor, boundaries, detail=_("(map)")))
    return [Group(_("Files in use"), entries, layout="card")] if entries else []


def names_form(draft: Draft, unmatched: Sequence[Unmatched], are_of_map: bool) -> list[Item]:
    """Those of a map are districts that it lacks, which stay in the results without an outline."""
    unmapped = draft.get(_UNMAPPED) or []
    waiting = [record for record in unmatched if not (are_of_map and record.alias in unmapped)]
    forms: list[Item] = [_unmatched_form(draft, waiting, are_of_map)] if waiting else []
    settled: list[Item] = []
    for index, (name, other) in enumerate((draft.get(_ALIASES) or {}).items()):
        remove = button(
            f"remove-alias-{index}",
            _("Remove {name}").format(name=name),
            partial(draft.set, (*_ALIASES, name), None),
            short_label=_("Remove"),
            discards=True,
        )
        settled.append(
            Group("", [Text(" → ".join([name, other or _("left out")])), remove], (), "entry")
        )
    for index, name in enumerate(unmapped):
        remove = button(
            f"remove-unmapped-{index}",
            _("Remove {name}").format(name=name),
            partial(draft.set, (*_UNMAPPED, index), None),
            short_label=_("Remove"),
        )
        settled.append(
            Group("", [Text(" → ".join([name, _("not on the map")])), remove], (), "entry")
        )
    title = _("Names that you settled ({count})").format(count=len(settled))
    return [*forms, *([Group(title, settled, layout="folded")] if settled else [])]


def budget_forms(draft: Draft, studies: Studies) -> list[Item]:
    full, forms = studies.full_budget(), []
    if full:
        unit, most = full
        step = 10 ** max(0, math.floor(math.log10(max(most, 1))) - 2)
        usual = studies.first_amount()
        is_money = unit == "budget"
        amount = box(
            draft,
            (*BUDGET, unit),
            _("Budget, US$") if is_money else _("Doses to give"),
            formats.AMOUNT,
            placeholder=formats.AMOUNT.show(usual),
            slider=Slider(step, math.ceil(most / step) * step, usual, step),
            hint=_("Funding every district takes {amount}.").format(
                amount=dollars(most) if is_money else count(most)
            ),
        )
        advice = (
            [] if is_money else [_("For a budget in money, choose an income group under Prices.")]
        )
        forms.append(Group(_("Budget"), [amount, *advice], layout="side"))
    slow = _("A change here ranks the districts again, which can take a few minutes.")
    round_items: list[Item] = [slow, *next_round(draft, repeats=False)]
    if found := studies.jobs["districts"].value:
        districts = found.value.districts
        real = (
            name for name, rest in zip(districts.labels, districts.is_rest, strict=True) if not rest
        )
        names = [*sorted(set(filter(None, districts.regions))), *sorted(real)]
        round_items += _forced(draft, "include", _("Always fund"), names)
        round_items += _forced(draft, "exclude", _("Never fund"), names)
    return [*forms, Group(_("The round"), round_items, ("allocate",), "side"), prices_form(draft)]


def _forced(draft: Draft, key: str, label: str, names: Sequence[str]) -> list[Item]:
    path, pending = ("allocate", key), {"name": ""}
    chosen = draft.get(path) or []

    def add() -> None:
        if pending["name"]:
            draft.append(path, pending["name"])

    choices = {"": _("Choose…")} | {name: name for name in names if name not in chosen}
    pick = Control(
        f"force-{key}", label, "select", partial(pending.__setitem__, "name"), choices=choices
    )
    confirm = button(
        f"add-{key}", _("Add to “{list}”").format(list=label), add, short_label=_("Add")
    )
    entries: list[Item] = [Group("", [pick, confirm], layout="entry")]
    for index, name in enumerate(chosen):
        remove = button(
            f"unforce-{key}-{index}",
            _("Remove {name}").format(name=name),
            partial(draft.set, (*path, index), None),
            short_label="×",
        )
        entries.append(Group("", [Text(name), remove], layout="entry"))
    return entries


def _unmatched_form(draft: Draft, unmatched: Sequence[Unmatched], are_of_map: bool) -> Group:
    """The nearest name is offered, and counts only once the visitor confirms it."""
    shown = unmatched[:_NAMES_AT_A_TIME]
    is_wrong_file = len(unmatched) > _MAX_MISSPELT
    picked = {record.alias: "" if is_wrong_file else record.nearest or "" for record in shown}

    def confirm(*aliases: str) -> None:
        for alias in filter(picked.get, aliases):
            if are_of_map and picked[alias] == _NO_MATCH:
                draft.append(_UNMAPPED, alias)
            else:
                draft.set((*_ALIASES, alias), picked[alias].strip())

    rows: list[list[Control | str]] = []
    for index, record in enumerate(shown):
        no_match = _("None: it is not on the map") if are_of_map else _("None: leave its rows out")
        choices = {"": _("Choose…"), _NO_MATCH: no_match}
        choice = Control(
            f"match-{index}",
            _("Match for {name}").format(name=record.alias),
            "select",
            partial(picked.__setitem__, record.alias),
            picked[record.alias],
            choices=choices | {name: name for name in record.choices},
        )
        label = _("Confirm the match for {name}").format(name=record.alias)
        act = button(f"confirm-{index}", label, partial(confirm, record.alias), discards=True)
        rows.append([record.alias, record.source, choice, replace(act, short_label=_("Confirm"))])
    title = ngettext("{count} name does not match", "{count} names do not match", len(unmatched))
    advice = _("The nearest name is offered, and may be wrong. Check it before you confirm.")
    warning = _("With so many, the file may be of other areas, such as regions. Check that first.")
    label = _("Confirm all that are shown")
    items: list[Item] = [
        Text(warning, "caution") if is_wrong_file else advice,
        Grid(_("Names to settle"), [_("Name"), _("File"), _("Is the same as"), _("Confirm")], rows),
        button("confirm-all", label, partial(confirm, *picked), discards=True, is_primary=True),
    ]
    return Group(title.format(count=len(unmatched)), items, layout="card")
