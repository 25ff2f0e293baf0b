"""What the page is told after each change: which parts to show, and what stands in the way."""

from typing import Any

from koplik.analysis.brief.study import briefable_countries
from koplik.app.visit import Visit
from koplik.inputs.districts.names import UnmatchedNames
from koplik.report.language import N_, _, country_name, ngettext

_VIEW_OF_TABLE = {
    "history": N_("Data"),
    "costs": N_("Prices"),
    "plan": N_("The next campaign"),
    "uncertainty": N_("Uncertainty"),
    "fit": N_("Fit"),
}


def page_state(visit: Visit) -> dict[str, Any]:
    editor, view, name = visit.editor, visit.view, visit.editor.workspace.view
    shown = visit.studies.shown(view)
    lacks_history = editor.has_place and not editor.draft.has_history
    is_start = not editor.has_place and name != "data"
    lacks_data = lacks_history or (is_start and not briefable_countries())
    parts = {
        "welcome": is_start,
        "national-data": name == "data"
        or lacks_data
        or bool({"fetch", "data_files"} & {*visit.messages}),
        "district-data": name == "sheets" and editor.has_place,
        "scenario-upload": name == "data" or is_start or "scenario_file" in visit.messages,
        "sidebar": bool(visit.forms["sidebar_form"].items),
        "toolbar": editor.has_place and (view.section == "districts" or not lacks_history),
        view.section: True,
    }
    return {
        "view": name,
        "section": view.section,
        "parts": [part for part, is_shown in parts.items() if is_shown],
        "faults": {key: text for key, text in visit.faults().items() if key}
        | visit.own_faults()
        | visit.messages,
        "isCurrent": shown.is_current,
        "canDownload": visit.studies.downloadable(view) is not None,
        "running": [
            {
                "name": name,
                "label": _("Waiting for other work to end") if request.is_waiting else _(job.label),
                "done": request.done,
                "total": request.total,
            }
            for name, job in visit.jobs.items()
            if (request := job.running)
        ],
    }


def data_status(visit: Visit) -> str:
    editor = visit.editor
    if editor.has_place and not editor.draft.has_history:
        place = country_name(editor.draft.code, editor.draft.keys["place"])
        text = _(
            "Koplik has no vaccination history for {place} yet. Get it here, or type it under Data."
        )
        return text.format(place=place)
    if editor.workspace.uploads and not editor.has_place:
        return _("Your files have been read. Now choose a country.")
    if count := len(briefable_countries()):
        text = ngettext(
            "The server has coverage for {count} country.",
            "The server has coverage for {count} countries.",
            count,
        )
        return text.format(count=count)
    return _(
        "Koplik has none of WHO's files yet. A brief needs coverage, campaigns and reported cases."
    )


def problem(visit: Visit) -> tuple[str, tuple[str, ...], bool]:
    """A lead, its details, and whether to offer another try. No lead means no problem."""
    editor, view, studies = visit.editor, visit.view, visit.studies
    is_sheets = editor.workspace.view == "sheets"
    if not editor.has_place or not (editor.draft.has_history or editor.files_error):
        return "", (), False
    if isinstance(studies.error(view), UnmatchedNames):
        lead = _("Some names do not match. Settle them under “Sheet and map”.")
        return "" if is_sheets else lead, (), False
    if faults := visit.faults():
        details = (_where(visit, key) + text for key, text in faults.items())
        return _("The results are not up to date."), tuple(dict.fromkeys(details)), False
    if view.section == "districts" and not editor.draft.get(("districts", "files")):
        return "" if is_sheets else _("First add your districts under “Sheet and map”."), (), False
    if studies.was_cancelled(view):
        return _("The work was cancelled."), (), True
    job = studies.jobs[view.job]
    if job.value and job.subject is None and view.job in ("plan", "fit", "draws"):
        return _("The settings have changed since this was worked out. Run it again."), (), False
    return "", (), False


def _where(visit: Visit, control_id: str) -> str:
    """For a reader who is looking at another view or strategy."""
    table, index = [*control_id.split("-")[1:3], "", ""][:2]
    if table == "strategies" and index.isdecimal():
        return _("In the strategy “{name}”: ").format(name=visit.editor.draft.name_of(int(index)))
    if table in _VIEW_OF_TABLE and not visit.holds(control_id):
        return _("Under {view}: ").format(view=_(_VIEW_OF_TABLE[table]))
    return ""
