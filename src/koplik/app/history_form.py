"""The history as tables that can be edited."""

import datetime
from dataclasses import replace
from functools import partial

from koplik.app import formats
from koplik.app.controls import Control, Grid, Group, box, button, menu, tick, unshown_keys
from koplik.app.draft import Draft, Filed, Refused
from koplik.app.from_files import CAMPAIGNS, copy_from_files
from koplik.app.limits import MAX_HISTORY_CAMPAIGNS
from koplik.app.strategy_form import AGE_RANGES, VACCINES
from koplik.core.words import listed
from koplik.inputs.routine import DEFAULT_AGE_YEARS, UNDATED_HISTORY_FROM
from koplik.scenario.programme import DOSES

_ADVICE = (
    "Coverage is the percentage of all children who got the dose. Blank years run in a straight "
    "line between the given ones, are zero before the first, and hold the last."
)


def history_form(draft: Draft) -> Group:
    undated = Refused("", "The new past campaign needs a date, such as 2021-11.")
    new = {"date": undated, "ages": "9-59m", "coverage": 0.9, "vaccine": "M"}
    add = partial(draft.append, CAMPAIGNS, new)
    has_room = len(draft.get(CAMPAIGNS) or ()) < MAX_HISTORY_CAMPAIGNS
    nobody = tick(
        "unvaccinated",
        "Nobody has been vaccinated here (the tables below are not used)",
        draft.unvaccinated,
        partial(setattr, draft, "unvaccinated"),
    )
    campaigns: list[Control | Grid] = [
        *([_campaigns(draft)] if draft.get(CAMPAIGNS) else []),
        *([button("add-past-campaign", "Add a past campaign", add)] if has_room else []),
    ]
    items: list[Control | Group | str] = [
        nobody,
        Group("Routine coverage, %", [_ADVICE, _routine(draft)]),
        Group("Past campaigns", campaigns),
    ]
    form = Group("", items, ("history",))
    if keys := unshown_keys(draft, form):
        items = [*items, f"The history also sets {listed(keys)}, which these tables do not show."]
    return replace(form, items=items)


def files_form(draft: Draft) -> Group:
    def forget_uploads() -> None:
        draft.uploads = []
        copy_from_files(draft)

    def clear() -> None:
        draft.keys.pop("history", None)
        draft.uses_data_folder = True
        draft.filed = Filed(values=draft.filed.values)
        copy_from_files(draft)

    actions = [button("clear-history", "Clear what was typed", clear, discards=True)]
    if draft.uploads:
        actions.append(button("forget-files", "Remove the files", forget_uploads, discards=True))
    names = [
        *(path.name for path in draft.uploads),
        *(source.name for source in draft.filed.sources),
    ]
    in_use = [f"Files in use: {', '.join(dict.fromkeys(names))}."] if names else []
    notices = list(dict.fromkeys(draft.filed.notices))
    folded = [Group(f"Notices about the files ({len(notices)})", notices, layout="folded")]
    return Group("", [*in_use, *(folded if notices else []), Group("", actions, layout="buttons")])


def _routine(draft: Draft) -> Grid:
    given = {dose: draft.get(("history", dose, "coverage")) or {} for dose in DOSES}
    years = [int(year) for by_year in given.values() for year in by_year]
    years += [UNDATED_HISTORY_FROM, datetime.date.today().year - 1]
    ages = [
        box(
            draft,
            ("history", dose, "age"),
            f"Age at {dose.upper()}",
            formats.AGE,
            placeholder=f"{12 * DEFAULT_AGE_YEARS[dose]:g}m" if dose in DEFAULT_AGE_YEARS else "",
        )
        for dose in DOSES
    ]
    rows: list[list[Control | str]] = [["Age", *ages]]
    for year in range(max(years), min(years) - 1, -1):
        cells = [
            box(
                draft,
                ("history", d, "coverage", str(year)),
                f"{d.upper()} in {year}",
                formats.PERCENT,
            )
            for d in DOSES
        ]
        rows.append([str(year), *cells])
    names = ["Measles 1 (MCV1)", "Measles 2 (MCV2)", "Rubella 1 (RCV1)", "Rubella 2 (RCV2)"]
    return Grid("Routine coverage", ["Year", *names], rows)


def _campaigns(draft: Draft) -> Grid:
    rows = [_campaign(draft, index) for index in range(len(draft.get(CAMPAIGNS)))]
    return Grid("Past campaigns", ["No.", "Date", "Ages", "Coverage, %", "Vaccine", "Remove"], rows)


def _campaign(draft: Draft, index: int) -> list[Control | str]:
    path, name = (*CAMPAIGNS, index), f"past campaign {index + 1}"
    return [
        f"{index + 1}",
        box(draft, (*path, "date"), f"Date of {name}", formats.DATE, True, placeholder="2021-11"),
        box(draft, (*path, "ages"), f"Ages of {name}", formats.AGES, True, choices=AGE_RANGES),
        box(draft, (*path, "coverage"), f"Coverage of {name}", formats.PERCENT, True),
        menu(draft, (*path, "vaccine"), f"Vaccine of {name}", VACCINES),
        button(
            f"remove-past-campaign-{index}",
            f"Remove {name}",
            partial(draft.set, path, None),
            short_label="Remove",
            discards=True,
        ),
    ]
