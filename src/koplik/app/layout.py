"""The page, with a place for each form and for the results."""

from functools import cache
from pathlib import Path

import jinja2
from htmltools import Tag, TagChild
from shiny import ui

from koplik.app import limits
from koplik.app.forms.controls import Group
from koplik.app.navigation import SECTIONS, VIEWS, views_of
from koplik.report.language import LANGUAGES, _, current_language

FOLDER = Path(__file__).parent
_TABLES = (".xlsx", ".xls", ".xlsm", ".ods", ".csv", ".tsv", ".txt", ".gz", ".zip")
_MAPS = (".geojson", ".topojson", ".json", ".shp", ".dbf", ".shx", ".prj", ".cpg")


def page(is_local: bool) -> Tag:
    """In the current language."""
    head = ui.head_content(
        *(ui.tags.link(rel="stylesheet", href=name) for name in ("page.css", "static/app.css")),
        ui.tags.link(rel="icon", href="data:,"),
        *(ui.tags.script(src=name) for name in ("charts.js", "static/app.js")),
    )
    too_large = _("{name} is over {most} MB, which is the app's limit. Keep only what you need.")
    main = ui.tags.main(
        _toolbar(),
        ui.div(
            _running(),
            ui.div(_fault(""), ui.output_ui("problem"), role="alert"),
            ui.output_ui("data_check"),
            _welcome(),
            _national_data(is_local),
            _district_data(),
            ui.output_ui("top_form"),
            ui.div(ui.output_ui("result"), class_="view"),
            ui.output_ui("bottom_form"),
            _saved_scenario(),
            _translation_note(),
            id="panel",
        ),
        id="results",
        tabindex="-1",
    )
    body = ui.div(
        ui.a(_("Skip to the results"), href="#results", class_="visually-hidden-focusable skip"),
        _header(),
        ui.tags.aside(ui.output_ui("sidebar_form"), aria_label=_("Settings"), data_when="sidebar"),
        main,
        _curtain("elsewhere", _("Your work is now open in another tab.")),
        _curtain("offline", _("The connection to Koplik was lost. Your work is kept.")),
        class_="koplik app",
        data_max_bytes=str(limits.MAX_UPLOAD_BYTES),
        data_too_large=too_large.format(
            name="{name}", most=limits.MAX_UPLOAD_BYTES // limits.MEGABYTE
        ),
    )
    quiet = ui.busy_indicators.use(spinners=False, pulse=False, fade=False)  # it has its own
    language = "en-GB" if current_language() == "en" else current_language()
    return ui.page_fluid(head, quiet, body, title="Koplik", lang=language, class_="p-0")


def render_form(form: Group) -> ui.HTML:
    return ui.HTML(
        _templates().get_template("form.html").render(form=form, slider=_("Slider: {name}"))
    )


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(FOLDER / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda item: type(item).__name__
    return environment


def _command(label: TagChild, command: str, value: str = "", **attributes: str) -> Tag:
    return ui.tags.button(label, type="button", data_command=command, value=value, **attributes)


def _fault(control_id: str) -> Tag:
    return ui.div(id=f"{control_id}-fault", class_="fault", role="alert")


def _header() -> Tag:
    sections = [
        _command(_(label), "view", views_of(name)[0], data_section=name)
        for name, label in SECTIONS.items()
    ]
    languages = [
        ui.a(name, href=f"?language={code}", lang=code, class_="language")
        for code, name in LANGUAGES.items()
        if code != current_language()
    ]
    return ui.tags.header(
        ui.h1("Koplik"),
        ui.output_ui("header_form"),
        ui.tags.nav(*sections, aria_label=_("Sections")),
        *languages,
    )


def _toolbar() -> Tag:
    def tabs(section: str) -> Tag:
        buttons = [
            _command(_(VIEWS[name].label), "view", name, role="tab", aria_controls="panel")
            for name in views_of(section)
        ]
        return ui.div(*buttons, role="tablist", aria_label=_(SECTIONS[section]), data_when=section)

    downloads = {"report": _("Report"), "workbook": _("Workbook"), "scenario": _("Scenario")}
    return ui.div(
        *(tabs(section) for section in SECTIONS if len(views_of(section)) > 1),
        ui.div(
            ui.span(_("Download")),
            *(ui.download_button(f"download_{key}", name) for key, name in downloads.items()),
            role="group",
            aria_label=_("Download"),
            class_="downloads",
        ),
        class_="toolbar",
        data_when="toolbar",
    )


def _running() -> Tag:
    first_run = _("A model's first run takes up to a minute.")
    row = ui.div(
        ui.tags.label(ui.span(), ui.tags.progress(), ui.tags.small(first_run)),
        _command(_("Cancel"), "cancel", class_="btn"),
        class_="job",
    )
    return ui.div(ui.tags.template(row), id="running", role="status")


def _welcome() -> Tag:
    return ui.div(
        ui.h2(_("Choose a country above, and get its measles brief")),
        ui.p(
            _(
                "See the chance of a large outbreak, who is unprotected, and which campaign to "
                "hold next. Then add your districts to see where a budget should go."
            )
        ),
        class_="welcome",
        data_when="welcome",
    )


def _national_data(is_local: bool) -> Tag:
    if is_local:
        fetch: TagChild = ui.div(
            _command(_("Fetch WHO's files"), "fetch", class_="btn btn-primary"),
            ui.span(_("This downloads every country's figures from WHO, once."), class_="hint"),
            _fault("fetch"),
            class_="as-buttons",
        )
    else:
        fetch = ui.p(_("Whoever runs this server can load every country with “koplik data fetch”."))
    advice = _(
        "WHO's files are at immunizationdata.who.int: the WUENIC coverage estimates, the summary "
        "of measles and rubella campaigns, and reported cases. Your own tables work too, in "
        "Excel or CSV."
    )
    return ui.div(
        ui.h2(_("National data")),
        ui.p(ui.output_ui("data_status", inline=True)),
        fetch,
        _upload("data_files", _("Drop files here, or choose them"), _TABLES),
        ui.p(advice, " ", _limits(), class_="hint"),
        class_="card-like",
        data_when="national-data",
    )


def _district_data() -> Tag:
    advice = _(
        "The sheet needs a row for each district, with its name and population. Coverage, cases, "
        "a line list and a map (GeoJSON, TopoJSON or a shapefile) make the answer better. Of "
        "a line list, only the counts are kept."
    )
    return ui.div(
        ui.h2(_("Your districts")),
        ui.p(advice),
        _upload(
            "district_files", _("Drop a sheet and a map here, or choose them"), _TABLES + _MAPS
        ),
        ui.p(
            ui.download_link("download_template", _("Download a sheet to fill in")),
            ". ",
            _limits(),
            class_="hint",
        ),
        class_="card-like",
        data_when="district-data",
    )


def _saved_scenario() -> Tag:
    label = _("Drop a scenario that you downloaded here, or choose it")
    return ui.div(
        ui.h2(_("Open a scenario")),
        _upload("scenario_file", label, (".toml", ".zip")),
        class_="card-like",
        data_when="scenario-upload",
    )


def _limits() -> str:
    text = _("Up to {count} files of {most} MB each.")
    return text.format(count=limits.MAX_FILES, most=limits.MAX_UPLOAD_BYTES // limits.MEGABYTE)


def _upload(name: str, label: str, endings: tuple[str, ...]) -> Tag:
    chooser = ui.input_file(
        name, label, accept=list(endings), multiple=True, width="100%",
        button_label=_("Choose files"), placeholder="",
    )  # fmt: skip
    return ui.div(ui.div(chooser, class_="drop"), _fault(name))


def _translation_note() -> TagChild:
    note = _(
        "This page is model-translated from English. The results of the published models, "
        "sources, notices and some messages remain in English."
    )
    return None if current_language() == "en" else ui.tags.footer(note)


def _curtain(name: str, message: str) -> Tag:
    again = ui.a(_("Carry on here"), href="", class_="btn btn-primary")
    return ui.tags.dialog(ui.p(message), again, id=name, aria_label=message)
