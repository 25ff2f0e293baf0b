"""The controls for the strategies."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, get_args

from koplik.app import formats
from koplik.app.controls import Control, Group, Slider, box, button, id_of, menu, tick, unshown_keys
from koplik.app.draft import Draft, KeyPath
from koplik.app.limits import MAX_STRATEGIES, MAX_STRATEGY_CAMPAIGNS
from koplik.core.programme import Reach
from koplik.core.words import listed
from koplik.inputs.routine import DEFAULT_CEILING

AGE_RANGES = dict.fromkeys(["9-59m", "6-59m", "9m-9y", "9m-14y", "since-last"], "")
VACCINES = {"M": "M (measles)", "MR": "MR (both)", "R": "R (rubella)"}
_REACHES = {"": "The usual"} | {
    reach: reach.replace("-", " ").capitalize() for reach in get_args(Reach)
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
            hint="" if index else "baseline",
            reshapes=True,
            only_looks=True,
            mirrors=id_of(("strategies", index, "name")),
        )
        for index in range(len(draft.strategies))
    ]
    return Group(
        "", [Group("Strategy to edit", choices), Group("", _actions(draft), (), "buttons")]
    )


def strategy_editor(draft: Draft, index: int) -> Group:
    path: KeyPath = ("strategies", index)
    campaigns = [
        _campaign(draft, (*path, "campaigns", number))
        for number in range(len(draft.get((*path, "campaigns")) or ()))
    ]
    add = button("add-campaign", "Add a campaign", partial(_add_campaign, draft, path))
    start = box(
        draft,
        (*path, "from"),
        "Year it takes over from history (from)",
        formats.YEAR,
        hint="Blank starts it with the results. From 1950, nobody was ever vaccinated.",
    )
    items: list[Control | Group | str] = [
        box(draft, (*path, "name"), "Name", formats.TEXT, needed=True),
        *campaigns,
        *([add] if len(campaigns) < MAX_STRATEGY_CAMPAIGNS else []),
        _routine(draft, (*path, "mcv1"), "First dose"),
        _routine(draft, (*path, "mcv2"), "Second dose"),
        _rubella(draft, (*path, "rcv1")),
        _folding(draft, "Start", [start]),
    ]
    editor = Group("", items, path)
    return replace(editor, items=[*items, *_unshown(draft, editor)])


def _select(draft: Draft, index: int, _: str) -> None:
    draft.selected = index


def _actions(draft: Draft) -> list[Control]:
    count = len(draft.strategies)
    offered: list[tuple[str, Callable[[], object], bool]] = [
        ("Add", partial(draft.add_strategy, {}, "new strategy"), count < MAX_STRATEGIES),
        ("Copy", draft.copy_strategy, count < MAX_STRATEGIES),
        ("Remove", draft.remove_strategy, count > 1),
    ]
    actions = [
        button(f"{verb.lower()}-strategy", f"{verb} strategy", act, short_label=verb, discards=True)
        for verb, act, is_possible in offered
        if is_possible
    ]
    if draft.selected:
        actions.append(button("make-baseline", "Make baseline", draft.make_baseline))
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
        "every", "Years between rounds", formats.INTERVAL, slider=Slider(0, 10), placeholder="once"
    )
    when = [
        field("date", "First date", formats.DATE, hint="2027 or 2027-10"),
        field(
            "ages", "Ages", formats.AGES, needed=True, choices=AGE_RANGES, hint="9-59m or 9m-14y"
        ),
    ]
    more = [
        menu(draft, (*path, "vaccine"), "Vaccine", VACCINES),
        menu(draft, (*path, "reach"), "Who is reached", _REACHES),
        field("until", "Last year", formats.LAST_YEAR_OR_MCV2, hint="Blank goes on to the end."),
        tick(
            f"{id_of(path)}-when",
            "Hold a round whenever one is due",
            is_due,
            hold_when_due,
            path=(*path, "when"),
            reshapes=True,
            hint="When susceptible under-fives reach one birth cohort.",
        ),
    ]
    remove = partial(draft.set, path, None)
    items: list[Control | Group] = [
        *([] if is_due else [every]),
        field("coverage", "Coverage, %", formats.PERCENT, needed=True, slider=Slider(0, 100)),
        Group("", when, layout="row"),
        Group(f"More about campaign {number}", more, layout="open" if is_due else "folded"),
        button(f"{id_of(path)}-remove", f"Remove campaign {number}", remove, discards=True),
    ]
    return Group(f"Campaign {number}", items, path)


def _history(draft: Draft, dose: str | int) -> dict[str, float]:
    by_year = draft.get(("history", dose, "coverage")) or {}
    return {year: share for year, share in by_year.items() if isinstance(share, float)}


def _routine(draft: Draft, path: KeyPath, title: str) -> Group:
    past = {} if draft.unvaccinated else _history(draft, path[-1])
    held = round(100 * past[max(past)]) if past else 0
    rise = [
        box(draft, (*path, "rise"), "Points a year", formats.POINTS),
        box(draft, (*path, "up_to"), "Rising to, %", formats.PERCENT, placeholder=_CEILING),
    ]
    items: list[Control | Group] = [
        box(
            draft,
            (*path, "coverage"),
            f"{title} coverage, %",
            formats.COVERAGE,
            slider=Slider(0, 100, held),
            placeholder="held",
            hint="Blank holds history's last value. For a steady climb, write 2030: 80, 2035: 90.",
        ),
        Group("", rise, layout="row"),
        box(
            draft, (*path, "age"), f"{title} age", formats.AGE, hint="Such as 9m; blank as before."
        ),
    ]
    if path[-1] == "mcv2":
        label = "Start once the first dose reaches, %"
        items.append(box(draft, (*path, "when_mcv1"), label, formats.PERCENT))
    return _folding(draft, title, items, path)


def _rubella(draft: Draft, path: KeyPath) -> Group:
    year = box(
        draft,
        (*path, "with_measles_from"),
        "Year of introduction",
        formats.YEAR,
        hint="Routine doses become measles-rubella. Choose rubella as a disease to see the effect.",
    )
    return _folding(draft, "Rubella vaccine", [year], path)


def _folding(draft: Draft, title: str, items: list[Any], path: KeyPath = ()) -> Group:
    """Open when anything in it is set."""
    is_set = draft.get(path or items[0].path) is not None
    return Group(title, items, path, "open" if is_set else "folded")


def _unshown(draft: Draft, editor: Group) -> list[str]:
    keys = unshown_keys(draft, editor)
    return [f"The scenario file also sets {listed(keys)} for this strategy."] if keys else []
