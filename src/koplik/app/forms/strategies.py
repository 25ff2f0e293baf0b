"""The controls for the strategies."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from koplik.app.draft import Draft, KeyPath
from koplik.app.forms import formats
from koplik.app.forms.controls import (
    Control,
    Group,
    Slider,
    box,
    button,
    id_of,
    menu,
    tick,
    translated,
    unshown_keys,
)
from koplik.app.limits import MAX_STRATEGIES, MAX_STRATEGY_CAMPAIGNS
from koplik.inputs.routine import DEFAULT_CEILING
from koplik.report.language import N_, _, listed

AGE_RANGES = dict.fromkeys(["9-59m", "6-59m", "9m-9y", "9m-14y", "since-last"], "")
VACCINES = {"M": N_("M (measles)"), "MR": N_("MR (both)"), "R": N_("R (rubella)")}
_REACHES = {
    "": N_("The usual"),
    "random": N_("Random"),
    "logistic": N_("Logistic"),
    "hard-to-reach": N_("Hard to reach"),
    "zero-dose-first": N_("Zero-dose children first"),
    "vaccinated-first": N_("Vaccinated children first"),
}
_CEILING = f"{100 * DEFAULT_CEILING:g}"
_NEW_CAMPAIGN = {"ages": "9-59m", "coverage": 0.9}


def strategy_list(draft: Draft) -> Group:
    choices = [
        Control(
            f"choose-strategy-{index}",
            draft.name_of(index),
            "radio",
            partial(_select, draft, index),
            "on" if index == draft.selected else "",
            hint="" if index else _("baseline"),
            reshapes=True,
            mirrors=id_of(("strategies", index, "name")),
        )
        for index in range(len(draft.strategies))
    ]
    return Group(
        "", [Group(_("Strategy to edit"), choices), Group("", _actions(draft), (), "buttons")]
    )


def strategy_editor(draft: Draft, index: int) -> Group:
    path: KeyPath = ("strategies", index)
    campaigns = [
        _campaign(draft, (*path, "campaigns", number))
        for number in range(len(draft.get((*path, "campaigns")) or ()))
    ]
    add = button("add-campaign", _("Add a campaign"), partial(_add_campaign, draft, path))
    start = box(
        draft,
        (*path, "from"),
        _("Year it takes over from history (from)"),
        formats.YEAR,
        hint=_("Blank starts it with the results. From 1950, nobody was ever vaccinated."),
    )
    items: list[Control | Group | str] = [
        box(draft, (*path, "name"), _("Name"), formats.TEXT, needed=True),
        *campaigns,
        *([add] if len(campaigns) < MAX_STRATEGY_CAMPAIGNS else []),
        _routine(draft, (*path, "mcv1"), _("First dose")),
        _routine(draft, (*path, "mcv2"), _("Second dose")),
        _rubella(draft, (*path, "rcv1")),
        _folding(draft, _("Start"), [start]),
    ]
    editor = Group("", items, path)
    return replace(editor, items=[*items, *_unshown(draft, editor)])


def _select(draft: Draft, index: int, text: str) -> None:
    draft.selected = index


def _actions(draft: Draft) -> list[Control]:
    count = len(draft.strategies)
    add = partial(draft.add_strategy, {}, _("new strategy"))
    offered: list[tuple[str, str, str, Callable[[], object], bool]] = [
        ("add", _("Add"), _("Add strategy"), add, count < MAX_STRATEGIES),
        ("copy", _("Copy"), _("Copy strategy"), draft.copy_strategy, count < MAX_STRATEGIES),
        ("remove", _("Remove"), _("Remove strategy"), draft.remove_strategy, count > 1),
    ]
    actions = [
        button(f"{verb}-strategy", label, act, short_label=short_label, discards=True)
        for verb, short_label, label, act, is_possible in offered
        if is_possible
    ]
    if draft.selected:
        actions.append(button("make-baseline", _("Make baseline"), draft.make_baseline))
    return actions


def _add_campaign(draft: Draft, strategy: KeyPath) -> None:
    """In the first whole year that the strategy controls."""
    given = [int(year) for dose in ("mcv1", "mcv2") for year in _history(draft, dose)]
    first_year = draft.keys["years"][0]
    year = max([first_year if isinstance(first_year, int) else 0, *given]) + 1
    vaccine = "MR" if "rubella" in draft.keys["disease"] else "M"
    draft.append((*strategy, "campaigns"), {"date": str(year), "vaccine": vaccine} | _NEW_CAMPAIGN)


def _campaign(draft: Draft, path: KeyPath) -> Group:
    def field(key: str, label: str, form: formats.Format, **more: Any) -> Control:
        return box(draft, (*path, key), label, form, **more)

    def hold_when_due(ticked: bool) -> None:
        draft.set((*path, "when"), "due" if ticked else None)
        draft.set((*path, "every"), None)

    number, is_due = int(path[-1]) + 1, bool(draft.get((*path, "when")))
    every = field(
        "every",
        _("Years between rounds"),
        formats.INTERVAL,
        slider=Slider(0, 10),
        placeholder=_("once"),
    )
    when = [
        field("date", _("First date"), formats.DATE, hint=_("2027 or 2027-10")),
        field(
            "ages",
            _("Ages"),
            formats.AGES,
            needed=True,
            choices=AGE_RANGES,
            hint=_("9-59m or 9m-14y"),
        ),
    ]
    more = [
        menu(draft, (*path, "vaccine"), _("Vaccine"), translated(VACCINES)),
        menu(draft, (*path, "reach"), _("Who is reached"), translated(_REACHES)),
        field(
            "until", _("Last year"), formats.LAST_YEAR_OR_MCV2, hint=_("Blank goes on to the end.")
        ),
        tick(
            f"{id_of(path)}-when",
            _("Hold a round whenever one is due"),
            is_due,
            hold_when_due,
            path=(*path, "when"),
            reshapes=True,
            hint=_("When susceptible under-fives reach one birth cohort."),
        ),
    ]
    remove = partial(draft.set, path, None)
    items: list[Control | Group] = [
        *([] if is_due else [every]),
        field("coverage", _("Coverage, %"), formats.PERCENT, needed=True, slider=Slider(0, 100)),
        Group("", when, layout="row"),
        Group(
            _("More about campaign {number}").format(number=number),
            more,
            layout="open" if is_due else "folded",
        ),
        button(
            f"{id_of(path)}-remove",
            _("Remove campaign {number}").format(number=number),
            remove,
            discards=True,
        ),
    ]
    return Group(_("Campaign {number}").format(number=number), items, path)


def _history(draft: Draft, dose: str | int) -> dict[str, float]:
    by_year = draft.get(("history", dose, "coverage")) or {}
    return {year: share for year, share in by_year.items() if isinstance(share, float)}


def _routine(draft: Draft, path: KeyPath, title: str) -> Group:
    past = {} if draft.unvaccinated else _history(draft, path[-1])
    held = round(100 * past[max(past)]) if past else 0
    rise = [
        box(draft, (*path, "rise"), _("Points a year"), formats.POINTS),
        box(draft, (*path, "up_to"), _("Rising to, %"), formats.PERCENT, placeholder=_CEILING),
    ]
    items: list[Control | Group] = [
        box(
            draft,
            (*path, "coverage"),
            _("{title} coverage, %").format(title=title),
            formats.COVERAGE,
            slider=Slider(0, 100, held),
            placeholder=_("held"),
            hint=_(
                "Blank holds history's last value. For a steady climb, write 2030: 80, 2035: 90."
            ),
        ),
        Group("", rise, layout="row"),
        box(
            draft,
            (*path, "age"),
            _("{title} age").format(title=title),
            formats.AGE,
            hint=_("Such as 9m; blank as before."),
        ),
    ]
    if path[-1] == "mcv2":
        label = _("Start once the first dose reaches, %")
        items.append(box(draft, (*path, "when_mcv1"), label, formats.PERCENT))
    return _folding(draft, title, items, path)


def _rubella(draft: Draft, path: KeyPath) -> Group:
    year = box(
        draft,
        (*path, "with_measles_from"),
        _("Year of introduction"),
        formats.YEAR,
        hint=_(
            "Routine doses become measles-rubella. Choose rubella as a disease to see the effect."
        ),
    )
    return _folding(draft, _("Rubella vaccine"), [year], path)


def _folding(draft: Draft, title: str, items: list[Any], path: KeyPath = ()) -> Group:
    """Open when anything in it is set."""
    is_set = draft.get(path or items[0].path) is not None
    return Group(title, items, path, "open" if is_set else "folded")


def _unshown(draft: Draft, editor: Group) -> list[str]:
    keys = unshown_keys(draft, editor)
    return [_("The scenario file also sets {keys}.").format(keys=listed(keys))] if keys else []
