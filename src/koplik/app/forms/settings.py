"""The controls for the disease and the models, and for costs, the plan, the fit and the draws."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from koplik.app.draft import Draft
from koplik.app.forms import formats
from koplik.app.forms.controls import (
    Control,
    Group,
    Item,
    Slider,
    box,
    button,
    id_of,
    menu,
    tick,
    translated,
    unshown_keys,
)
from koplik.app.starting_points import choose_diseases
from koplik.models import DEFAULT_MODELS, MODEL_NAMES
from koplik.report.language import N_, _, listed
from koplik.scenario.errors import key_path
from koplik.scenario.plan import PlanSettings
from koplik.scenario.uncertainty import Uncertainty

if TYPE_CHECKING:
    from koplik.app.visit import Visit

_DISEASES = {
    "measles": N_("Measles"),
    "rubella": N_("Rubella"),
    "measles rubella": N_("Measles and rubella"),
}
_INCOME_GROUPS = {
    "": N_("None: no costs"),
    "low": N_("Low income"),
    "lower-middle": N_("Lower-middle income"),
    "upper-middle": N_("Upper-middle income"),
}
_AMOUNTS = {
    "routine_vaccine": N_("Routine vaccine, $ a dose"),
    "routine_delivery": N_("Routine delivery, $ a dose"),
    "campaign_vaccine": N_("Campaign vaccine, $ a dose"),
    "campaign_delivery": N_("Campaign delivery, $ a dose"),
    "routine_mr_vaccine": N_("Routine MR vaccine, $ a dose"),
    "campaign_mr_vaccine": N_("Campaign MR vaccine, $ a dose"),
    "measles_treatment": N_("Treating measles, $ a case"),
    "crs_treatment": N_("Caring for CRS, $ a case"),
}


def disease_menu(draft: Draft) -> Control:
    return Control(
        id_of(("disease",)),
        _("Disease"),
        "select",
        lambda names: choose_diseases(draft, names.split()),
        " ".join(sorted(draft.keys["disease"])),
        ("disease",),
        choices=translated(_DISEASES),
        reshapes=True,
        discards=True,
    )


def income_menu(draft: Draft) -> Control:
    return menu(draft, ("costs", "income_group"), _("Income group"), translated(_INCOME_GROUPS))


def planned_coverage(draft: Draft) -> Control:
    usual = round(100 * PlanSettings().coverage)
    label, slider = _("Planned coverage, %"), Slider(1, 100, usual)
    return box(
        draft, ("plan", "coverage"), label, formats.PERCENT, placeholder=f"{usual}", slider=slider
    )


def models_form(draft: Draft) -> Group:
    years = [
        box(draft, ("years", index), label, formats.YEAR, needed=True)
        for index, label in enumerate([_("First year"), _("Last year")])
    ]
    defaults = _("With none ticked: {measles} for measles and {rubella} for rubella.")
    ticks = Group("", [_model(draft, name) for name in MODEL_NAMES], layout="buttons")
    items: list[Item] = [
        Group("", years, ("years",), "row"),
        Group(_("Models"), [ticks, defaults.format(**DEFAULT_MODELS)], ("model",)),
        box(draft, ("title",), _("Title of the report"), formats.TEXT),
    ]
    return Group("", [*items, *_other_settings(draft)])


def view_form(view: str, visit: "Visit") -> list[Item]:
    """What stands above one view of the strategies' results."""
    draft = visit.editor.draft

    def start(job: str, label: str, *more: Control) -> Group:
        ask = button(f"start-{job}", label, partial(visit.studies.request, job), is_primary=True)
        return Group("", [ask, *more], layout="buttons")

    if view == "costs":
        return [_with_unshown(draft, _costs_form(draft))]
    if view == "plan":
        return [_with_unshown(draft, _plan_form(draft)), start("plan", _("Find the plan"))]
    if view == "uncertainty":
        return [_draws_form(draft), start("draws", _("Run the draws"))]
    if view == "fit":
        return [_fit_form(draft), start("fit", _("Fit the model"), *_adoption(visit))]
    return []


def _adoption(visit: "Visit") -> list[Control]:
    job = visit.studies.jobs["fit"]

    def adopt() -> None:
        if job.is_current:
            visit.editor.adopt_fit(job.value.value.scenario)
            visit.show("answer")

    label = _("Use the fitted model for the strategies")
    return [button("adopt-fit", label, adopt, discards=True)] if job.is_current else []


def _costs_form(draft: Draft) -> Group:
    main = [
        income_menu(draft),
        box(
            draft, ("costs", "willingness_to_pay"), _("Worth of averting a DALY, $"), formats.NUMBER
        ),
        box(draft, ("costs", "discount_rate"), _("Discount, % a year"), formats.POINTS),
    ]
    amounts = [
        box(draft, ("costs", key), _(name), formats.NUMBER) for key, name in _AMOUNTS.items()
    ]
    advice = _("The income group supplies every amount that is left blank.")
    own = Group(_("Your own unit costs"), [Group("", amounts, layout="row")], layout="folded")
    return Group("", [Group("", main, layout="row"), advice, own], ("costs",))


def _plan_form(draft: Draft) -> Group:
    threshold = box(
        draft,
        ("plan", "threshold_per_million"),
        _("Most infections a year per million"),
        formats.NUMBER,
        placeholder=f"{PlanSettings().threshold_per_million:g}",
    )
    advice = _(
        "For measles, the plan searches intervals and ages, on the baseline strategy's routine "
        "doses. For rubella, it finds the lowest coverage at which the vaccine is safe to "
        "introduce."
    )
    boxes = Group("", [planned_coverage(draft), threshold], layout="row")
    return Group("", [advice, boxes], ("plan",))


def _fit_form(draft: Draft) -> Group:
    advice = _(
        "A fit tunes the model to the reported cases, and to any serosurvey that you add under "
        "Data. It takes about a minute."
    )
    hint = _("Later years are then predicted, which tests the fit.")
    until = box(draft, ("fit", "until"), _("Last year to fit"), formats.YEAR, hint=hint)
    return Group("", [advice, Group("", [until], layout="row")], ("fit",))


def _draws_form(draft: Draft) -> Group:
    usual = Uncertainty()
    boxes = [
        box(draft, ("uncertainty", key), label, formats.WHOLE, placeholder=f"{getattr(usual, key)}")
        for key, label in (("draws", _("Draws")), ("seed", _("Seed")))
    ]
    advice = _(
        "Each draw runs every strategy with other values of the uncertain inputs. Afterwards, all "
        "views and downloads carry intervals, until you change something."
    )
    return _with_unshown(
        draft, Group("", [advice, Group("", boxes, layout="row")], ("uncertainty",))
    )


def _with_unshown(draft: Draft, form: Group) -> Group:
    keys = unshown_keys(draft, form)
    said = [_("The scenario also sets {keys}.").format(keys=listed(keys))] if keys else []
    return replace(form, items=[*form.items, *said])


def _model(draft: Draft, name: str) -> Control:
    def choose(ticked: bool) -> None:
        others = [model for model in draft.keys.get("model", ()) if model != name]
        draft.set(("model",), [*others, *([name] if ticked else [])] or None)

    return tick(f"model-{name}", name, name in draft.keys.get("model", ()), choose)


def _other_settings(draft: Draft) -> list[Group]:
    """What only a file or a fit can set. It still counts, so it is shown and can be removed."""
    tables = ("parameters", "data", "places", "crs")
    paths = [(table, key) for table in tables for key in draft.keys.get(table, ())]
    paths += [
        path for path in [("uncertainty", "parameters"), ("fit", "cautions")] if draft.get(path)
    ]
    removals = [
        button(
            f"remove-setting-{index}",
            _("Remove {name}").format(name=key_path(path)),
            partial(draft.set, path, None),
            discards=True,
        )
        for index, path in enumerate(paths)
        if path not in draft.filed.values
    ]
    advice = _("These come from a scenario file or a fit, and count in the results.")
    items: list[Item] = [advice, Group("", removals, layout="buttons")]
    return [Group(_("Other settings"), items)] if removals else []
