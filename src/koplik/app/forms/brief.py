"""The controls beside a brief: the next round, the records that it rests on, and prices."""

import datetime
from functools import partial

from koplik.app.draft import CAMPAIGNS, Draft, Keys
from koplik.app.editor import Editor
from koplik.app.forms import formats
from koplik.app.forms.controls import Group, Item, Text, box, button, menu
from koplik.app.forms.history import new_campaign_form, routine_grid
from koplik.app.forms.settings import income_menu, planned_coverage
from koplik.app.from_files import date_of
from koplik.core.quantities import parse_age_range
from koplik.report.brief import answer
from koplik.report.language import _, age_range, percent
from koplik.scenario.programme import SINCE_LAST

_FIRST_AGES = ("9-59m", "9m-9y", "9m-14y")
_INTERVALS_YEARS = (2, 3, 4, 5)
_MIN_COVERAGE_SHOWN = 0.05  # of a campaign from a file
_CAMPAIGNS_SHOWN, _YEARS_SHOWN = 4, 6


def brief_forms(editor: Editor) -> list[Item]:
    draft, this_year = editor.draft, datetime.date.today().year
    coverage: list[Item] = [
        _("Type over a year to correct it. A blank year follows those around it."),
        routine_grid(draft, ("mcv1", "mcv2"), range(this_year, this_year - _YEARS_SHOWN, -1)),
    ]
    recorded: list[Item] = [*_latest_campaigns(draft), new_campaign_form(editor)]
    return [
        Group(_("The next campaign"), next_round(draft), ("plan",), "side"),
        Group(_("Recorded campaigns"), recorded, layout="side"),
        Group(_("Routine coverage, %"), coverage, layout="side-folded"),
        prices_form(draft),
    ]


def prices_form(draft: Draft) -> Group:
    prices = [
        box(draft, ("costs", "campaign_vaccine"), _("Vaccine, $ a dose"), formats.NUMBER),
        box(draft, ("costs", "campaign_delivery"), _("Delivery, $ a dose"), formats.NUMBER),
    ]
    advice = _("The income group supplies every amount that is left blank.")
    items: list[Item] = [income_menu(draft), Group("", prices, layout="row"), advice]
    return Group(_("Prices"), items, ("costs",), "side" if draft.get(("costs",)) else "side-folded")


def next_round(draft: Draft, repeats: bool = True) -> list[Item]:
    advised = {"": _("As advised")}
    ages = {text: age_range(*parse_age_range(text)) for text in _FIRST_AGES}
    intervals = {
        str(years): _("Every {years} years").format(years=years) for years in _INTERVALS_YEARS
    }
    repeated = menu(
        draft,
        ("plan", "interval_years"),
        _("Repeated"),
        advised | intervals,
        formats.LIST_OF_WHOLES,
    )
    return [
        box(
            draft,
            ("plan", "first_date"),
            _("Date"),
            formats.DATE,
            placeholder=_("As advised"),
            hint=_("Year and month, such as {month}").format(
                month=f"{datetime.date.today().year + 1}-10"
            ),
        ),
        menu(draft, ("plan", "ages"), _("Ages"), advised | ages, formats.LIST_OF_TEXTS),
        *([repeated] if repeats else []),
        planned_coverage(draft),
    ]


def _latest_campaigns(draft: Draft) -> list[Item]:
    """With every planned round, as the visitor may know that one never took place."""
    campaigns = list(enumerate(draft.get(CAMPAIGNS) or ()))
    small = [keys for keys in draft.filed.campaigns if keys["coverage"] < _MIN_COVERAGE_SHOWN]
    latest = [(index, keys) for index, keys in campaigns if keys not in small]
    latest.sort(key=lambda numbered: -date_of(numbered[1]))
    shown = [
        (index, keys)
        for rank, (index, keys) in enumerate(latest)
        if rank < _CAMPAIGNS_SHOWN or keys.get("status") == "planned"
    ]
    rows: list[Item] = []
    for index, keys in shown:
        described = _described(keys)
        remove = button(
            f"remove-past-campaign-{index}",
            _("Remove the campaign of {campaign}").format(campaign=described),
            partial(draft.set, (*CAMPAIGNS, index), None),
            short_label="×",
            hint=_("Remove"),
            discards=True,
        )
        confirm = button(
            f"confirm-past-campaign-{index}",
            _("Confirm the campaign of {campaign}").format(campaign=described),
            partial(draft.set, (*CAMPAIGNS, index, "status"), None),
            short_label="✓",
            hint=_("It took place"),
            discards=True,
        )
        actions = [confirm, remove] if keys.get("status") == "planned" else [remove]
        rows.append(Group("", [Text(described), *actions], layout="entry"))
    if len(shown) < len(campaigns):
        rows.append(
            _("All {count} are under Data, where you can correct them.").format(
                count=len(campaigns)
            )
        )
    return rows or [_("None is recorded.")]


def _described(keys: Keys) -> str:
    date, ages, coverage = keys["date"], keys["ages"], keys["coverage"]
    if not (isinstance(date, str) and isinstance(ages, str) and isinstance(coverage, float)):
        return _("One that must be mended under Data")
    parts = [
        date if date.isdecimal() else answer.date_of(date_of(keys)),
        ages if ages == SINCE_LAST else age_range(*parse_age_range(ages)),
        percent(coverage),
        *([_("planned only")] if keys.get("status") == "planned" else []),
    ]
    return " · ".join(parts)
