"""The controls for the place, and for costs, the plan and the draws."""

from dataclasses import replace
from functools import partial

from koplik.app import formats
from koplik.app.controls import Control, Group, Slider, box, button, id_of, menu, tick, unshown_keys
from koplik.app.draft import Draft
from koplik.app.from_files import copy_from_files
from koplik.core.words import listed
from koplik.models import DEFAULT_MODELS, MODEL_NAMES
from koplik.readers.places import known_places, resolve_place
from koplik.scenario.errors import key_path
from koplik.scenario.plan import PlanSettings
from koplik.scenario.uncertainty import Uncertainty

_DISEASES = {"measles": "Measles", "rubella": "Rubella", "measles rubella": "Measles and rubella"}
_INCOME_GROUPS = {
    "": "None: no costs",
    "low": "Low income",
    "lower-middle": "Lower-middle income",
    "upper-middle": "Upper-middle income",
}
_AMOUNTS = {
    "routine_vaccine": "Routine vaccine, $ a dose",
    "routine_delivery": "Routine delivery, $ a dose",
    "campaign_vaccine": "Campaign vaccine, $ a dose",
    "campaign_delivery": "Campaign delivery, $ a dose",
    "routine_mr_vaccine": "Routine MR vaccine, $ a dose",
    "campaign_mr_vaccine": "Campaign MR vaccine, $ a dose",
    "measles_treatment": "Treating measles, $ a case",
    "crs_treatment": "Caring for CRS, $ a case",
}


def place_form(draft: Draft) -> Group:
    years = [
        box(draft, ("years", index), label, formats.YEAR, needed=True)
        for index, label in enumerate(["First year", "Last year"])
    ]
    disease = Control(
        id_of(("disease",)),
        "Disease",
        "select",
        lambda names: draft.set(("disease",), names.split()),
        " ".join(sorted(draft.keys["disease"])),
        ("disease",),
        choices=_DISEASES,
    )
    defaults = listed(f"{DEFAULT_MODELS[name]} for {name}" for name in ("measles", "rubella"))
    models = [Group("", [_model(draft, name) for name in MODEL_NAMES], layout="buttons")]
    items: list[Control | Group] = [
        _country(draft),
        disease,
        Group("", years, ("years",), "row"),
        Group("Models", [*models, f"With none ticked: {defaults}."], ("model",)),
        box(draft, ("title",), "Title of the report", formats.TEXT),
    ]
    return Group("", [*items, *_other_settings(draft)])


def costs_form(draft: Draft) -> Group:
    main = [
        menu(draft, ("costs", "income_group"), "Income group", _INCOME_GROUPS),
        box(draft, ("costs", "willingness_to_pay"), "Worth of averting a DALY, $", formats.NUMBER),
        box(draft, ("costs", "discount_rate"), "Discount, % a year", formats.POINTS),
    ]
    amounts = [box(draft, ("costs", key), name, formats.NUMBER) for key, name in _AMOUNTS.items()]
    advice = "The income group supplies every amount that is left blank."
    own = Group("Your own unit costs", [Group("", amounts, layout="row")], layout="folded")
    return _with_unshown(draft, Group("", [Group("", main, layout="row"), advice, own], ("costs",)))


def plan_form(draft: Draft) -> Group:
    usual = PlanSettings()
    coverage = round(100 * usual.coverage)
    boxes = [
        box(
            draft,
            ("plan", "coverage"),
            "Coverage of planned campaigns, %",
            formats.PERCENT,
            placeholder=f"{coverage}",
            slider=Slider(0, 100, coverage),
        ),
        box(
            draft,
            ("plan", "threshold_per_million"),
            "Most infections a year per million",
            formats.NUMBER,
            placeholder=f"{usual.threshold_per_million:g}",
        ),
    ]
    advice = "The plan searches intervals and ages, on the baseline strategy's routine doses."
    return _with_unshown(draft, Group("", [advice, Group("", boxes, layout="row")], ("plan",)))


def draws_form(draft: Draft) -> Group:
    usual = Uncertainty()
    boxes = [
        box(draft, ("uncertainty", key), label, formats.WHOLE, placeholder=f"{getattr(usual, key)}")
        for key, label in (("draws", "Draws"), ("seed", "Seed"))
    ]
    advice = (
        "Each draw runs every strategy with other values of the uncertain inputs. Afterwards, all "
        "views and downloads carry intervals, until you change something."
    )
    form = Group("", [advice, Group("", boxes, layout="row")], ("uncertainty",))
    return _with_unshown(draft, form)


def _with_unshown(draft: Draft, form: Group) -> Group:
    keys = unshown_keys(draft, form)
    said = [f"The scenario file also sets {listed(keys)}."] if keys else []
    return replace(form, items=[*form.items, *said])


def _country(draft: Draft) -> Control:
    def choose(name: str) -> None:
        draft.choose_place(name)
        copy_from_files(draft)

    # A place keeps the spelling under which its history was typed.
    seen = {resolve_place(name) or name: name for name in draft.places_seen}
    names = {name: name for name in seen} | known_places()
    choices = {seen.get(code, name): name for code, name in names.items()}
    in_order = dict(sorted(choices.items(), key=lambda choice: choice[1].casefold()))
    path = ("place",)
    place = draft.keys["place"]
    return Control(
        id_of(path), "Country", "select", choose, place, path, choices=in_order, reshapes=True
    )


def _model(draft: Draft, name: str) -> Control:
    def choose(ticked: bool) -> None:
        others = [model for model in draft.keys.get("model", ()) if model != name]
        draft.set(("model",), [*others, *([name] if ticked else [])] or None)

    return tick(f"model-{name}", name, name in draft.keys.get("model", ()), choose)


def _other_settings(draft: Draft) -> list[Group]:
    """What only a file can set. It still counts, so it is shown and can be removed."""
    paths = [
        (table, key)
        for table in ("parameters", "data", "places", "crs")
        for key in draft.keys.get(table, ())
        if (table, key) not in draft.filed.values
    ]
    removals = [
        button(f"remove-setting-{index}", f"Remove {key_path(path)}", act, discards=True)
        for index, path in enumerate(paths)
        for act in [partial(draft.set, path, None)]
    ]
    advice = "These come from the scenario file, and count in every result."
    return (
        [Group("Other settings", [advice, Group("", removals, layout="buttons")])] if paths else []
    )
