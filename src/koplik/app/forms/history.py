"""The history as tables that can be edited, and the files that it comes from."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from koplik.app.draft import CAMPAIGNS, OWN, Draft, refused_in
from koplik.app.editor import Editor
from koplik.app.forms import formats
from koplik.app.forms.controls import (
    Control,
    Grid,
    Group,
    Item,
    Text,
    box,
    button,
    menu,
    tick,
    translated,
    unshown_keys,
)
from koplik.app.forms.strategies import AGE_RANGES, VACCINES
from koplik.app.limits import MAX_HISTORY_CAMPAIGNS
from koplik.core.errors import InputError
from koplik.core.notices import Level
from koplik.inputs.routine import DEFAULT_AGE_YEARS, UNDATED_HISTORY_FROM
from koplik.report.language import _, listed
from koplik.scenario.programme import DOSES

_NEW = (OWN, "campaign")


def history_form(editor: Editor) -> Group:
    draft = editor.draft
    nobody = tick(
        "unvaccinated",
        _("Nobody has been vaccinated here (these tables are not used)"),
        draft.unvaccinated,
        partial(setattr, draft, "unvaccinated"),
    )
    advice = _(
        "Coverage is the percentage of all children who got the dose. Blank years run in a "
        "straight line between the given ones, are zero before the first, and hold the last."
    )
    years = [int(year) for dose in DOSES for year in draft.get(("history", dose, "coverage")) or ()]
    years += [UNDATED_HISTORY_FROM, datetime.date.today().year]
    routine = routine_grid(draft, DOSES, range(max(years), min(years) - 1, -1))
    routine = replace(routine, rows=[[_("Age"), *map(partial(_age, draft), DOSES)], *routine.rows])
    campaigns: list[Item] = [_campaigns(draft)] if draft.get(CAMPAIGNS) else []
    items: list[Item] = [
        Group(_("Recorded campaigns"), [*campaigns, new_campaign_form(editor)], layout="card"),
        Group(_("Routine coverage, %"), [advice, routine, nobody], layout="card"),
    ]
    form = Group("", items, ("history",))
    if keys := [
        key for key in unshown_keys(draft, form) if not key.endswith((".status", ".reach"))
    ]:
        items.append(_("The scenario file also sets {keys}.").format(keys=listed(keys)))
    return form


def routine_grid(draft: Draft, doses: Sequence[str], years: Iterable[int]) -> Grid:
    def cell(dose: str, year: int) -> Control:
        label = _("{dose} in {year}").format(dose=names[dose], year=year)
        return box(draft, ("history", dose, "coverage", str(year)), label, formats.PERCENT)

    names = _dose_names()
    rows: list[list[Control | str]] = [
        [str(year), *(cell(dose, year) for dose in doses)] for year in years
    ]
    return Grid(_("Routine coverage, %"), [_("Year"), *(names[dose] for dose in doses)], rows)


def new_campaign_form(editor: Editor) -> Group:
    """It joins the history only when whole, and then as a typed campaign joins those of files."""
    draft = editor.draft
    has_rubella = any((draft.get(("history", "rcv1", "coverage")) or {}).values())
    usual = {"ages": "9-59m", "coverage": 0.9, "vaccine": "MR" if has_rubella else "M"}

    def add() -> None:
        keys = usual | (draft.get(_NEW) or {})
        for _path, refused in refused_in(keys):
            raise InputError(refused.reason)
        if "date" not in keys:
            raise InputError(_("Give the campaign's date, such as 2024-10."))
        if len(draft.get(CAMPAIGNS) or ()) >= MAX_HISTORY_CAMPAIGNS:
            raise InputError(
                _("The app takes {count} campaigns.").format(count=MAX_HISTORY_CAMPAIGNS)
            )
        editor.remember()
        draft.append(CAMPAIGNS, keys)
        draft.set(_NEW, None)
        editor.recopy()

    vaccine = menu(draft, (*_NEW, "vaccine"), _("Vaccine used"), translated(VACCINES))
    offered = {code: name for code, name in vaccine.choices.items() if code}
    fields = [
        box(draft, (*_NEW, "date"), _("Date held"), formats.DATE, placeholder="2024-10"),
        box(
            draft,
            (*_NEW, "ages"),
            _("Ages covered"),
            formats.AGES,
            choices=AGE_RANGES,
            placeholder="9-59m",
        ),
        box(draft, (*_NEW, "coverage"), _("Reached, %"), formats.PERCENT, placeholder="90"),
        replace(vaccine, value=vaccine.value or str(usual["vaccine"]), choices=offered),
    ]
    items: list[Item] = [
        _("Past or decided. Give the share reached of all the country's children of those ages."),
        Group("", fields, layout="row"),
        button("add-past-campaign", _("Add this campaign"), add, is_primary=True),
    ]
    return Group(_("Add a campaign that is missing"), items, layout="folded")


def files_form(editor: Editor) -> Group:
    items: list[Item] = [file_entry(editor, path) for path in editor.workspace.uploads]
    if editor.has_place:
        filed, own = editor.draft.filed, {Path(path).name for path in editor.workspace.uploads}
        if kept := dict.fromkeys(one.name for one in filed.sources if one.name not in own):
            items.append(
                _("From the server's data folder: {files}.").format(files=listed(kept, 12))
            )
        notices = list(dict.fromkeys(filed.notices))
        items += [Text(notice, "caution") for notice in notices if notice.level == Level.WARNING]
        if rest := [str(notice) for notice in notices if notice.level != Level.WARNING]:
            title = _("Notices about the files ({count})").format(count=len(rest))
            items.append(Group(title, rest, layout="folded"))
    return Group(_("Files in use"), items, layout="card") if items else Group("", [])


def file_entry(editor: Editor, path: str, *more: Control, detail: str = "") -> Group:
    name = Path(path).name
    remove = button(
        f"remove-file-{Path(path).parent.name}",
        _("Remove {name}").format(name=name),
        partial(editor.remove_file, path),
        short_label=_("Remove"),
        discards=True,
    )
    return Group("", [Text(f"{name} {detail}".strip()), *more, remove], layout="entry")


def _dose_names() -> dict[str, str]:
    return {"mcv1": _("MCV1"), "mcv2": _("MCV2"), "rcv1": _("RCV1"), "rcv2": _("RCV2")}


def _age(draft: Draft, dose: str) -> Control:
    label = _("Age at {dose}").format(dose=_dose_names()[dose])
    usual = f"{12 * DEFAULT_AGE_YEARS[dose]:g}m" if dose in DEFAULT_AGE_YEARS else ""
    return box(draft, ("history", dose, "age"), label, formats.AGE, placeholder=usual)


def _campaigns(draft: Draft) -> Grid:
    rows = [_campaign(draft, index) for index in reversed(range(len(draft.get(CAMPAIGNS))))]
    headers = [_("No."), _("Date"), _("Ages"), _("Coverage, %"), _("Vaccine"), _("Remove")]
    return Grid(_("Recorded campaigns"), headers, rows)


def _campaign(draft: Draft, index: int) -> list[Control | str]:
    def named(text: str) -> str:
        return text.format(number=index + 1)

    path = (*CAMPAIGNS, index)
    return [
        named(_("{number} (planned only)"))
        if draft.get((*path, "status")) == "planned"
        else f"{index + 1}",
        box(draft, (*path, "date"), named(_("Date of campaign {number}")), formats.DATE, True),
        box(
            draft,
            (*path, "ages"),
            named(_("Ages of campaign {number}")),
            formats.AGES,
            True,
            choices=AGE_RANGES,
        ),
        box(
            draft,
            (*path, "coverage"),
            named(_("Coverage of campaign {number}")),
            formats.PERCENT,
            True,
        ),
        menu(
            draft,
            (*path, "vaccine"),
            named(_("Vaccine of campaign {number}")),
            translated(VACCINES),
        ),
        button(
            f"remove-past-campaign-{index}",
            named(_("Remove campaign {number}")),
            partial(draft.set, path, None),
            short_label=_("Remove"),
            discards=True,
        ),
    ]
