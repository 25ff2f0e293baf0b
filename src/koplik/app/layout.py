"""The page, with a place for each form and view."""

from functools import cache
from pathlib import Path

import jinja2
from htmltools import Tag, TagChild
from shiny import ui

from koplik.app import limits
from koplik.app.controls import Group
from koplik.scenario.examples import example_names

FOLDER = Path(__file__).parent
FIRST_EXAMPLE = "nigeria"
HOW_TO_GET_A_HISTORY = [
    "Download the WHO/UNICEF coverage estimates (WUENIC) and the summary of measles-rubella "
    "supplementary immunization activities from immunizationdata.who.int, and drop them under "
    "History.",
    "Or type a few years of coverage in the table there, or open an example.",
    "Whoever runs this server can load every country at once with “koplik data fetch”.",
]


def page() -> Tag:
    head = ui.head_content(
        *(ui.tags.link(rel="stylesheet", href=name) for name in ("page.css", "static/app.css")),
        ui.tags.link(rel="icon", href="data:,"),
        *(ui.tags.script(src=name) for name in ("charts.js", "static/app.js")),
    )
    body = ui.div(
        ui.a("Skip to the results", href="#results", class_="visually-hidden-focusable skip"),
        _header(),
        _sidebar(),
        ui.tags.main(_views(), id="results", tabindex="-1"),
        class_="koplik app",
        data_most_bytes=str(limits.MAX_UPLOAD_BYTES),
    )
    return ui.page_fluid(head, body, title="Koplik", lang="en-GB", class_="p-0")


def render_form(form: Group) -> ui.HTML:
    return ui.HTML(_templates().get_template("form.html").render(form=form))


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


def _header() -> Tag:
    downloads = {"scenario": "Scenario", "workbook": "Workbook", "report": "Report"}
    return ui.tags.header(
        ui.h1("Koplik"),
        ui.div(ui.output_text("activity", inline=True), role="status", class_="activity"),
        ui.output_ui("undo_form"),
        ui.div(
            ui.span("Download"),
            *(ui.download_button(f"download_{key}", name) for key, name in downloads.items()),
            role="group",
            aria_label="Download",
            class_="downloads",
        ),
    )


def _sidebar() -> Tag:
    example = ui.div(
        ui.input_select("example", "Example", example_names(), selected=FIRST_EXAMPLE),
        ui.input_action_button("open_example", "Open", aria_label="Open the example"),
        class_="example",
    )
    return ui.tags.aside(
        _panel(
            "Examples and saved files",
            False,
            example,
            _upload("scenario_file", "Upload a scenario", ".toml"),
        ),
        _panel("Country, disease, models", False, ui.output_ui("place_form")),
        _panel("Strategies", True, ui.output_ui("strategy_form")),
        aria_label="Scenario",
    )


def _panel(title: str, is_open: bool, *contents: TagChild) -> Tag:
    return ui.tags.details(ui.tags.summary(title), *contents, open=is_open, class_="side")


def _upload(name: str, label: str, *endings: str, multiple: bool = False) -> Tag:
    return ui.div(
        ui.input_file(name, label, accept=list(endings), multiple=multiple, width="100%"),
        ui.div(id=f"{name}-fault", class_="fault", role="alert"),
    )


def _on_request(name: str, label: str) -> Tag:
    return ui.div(
        ui.input_action_button(f"start_{name}", label, class_="btn-primary"),
        ui.input_action_button(f"cancel_{name}", "Cancel", disabled=True),
        ui.output_ui(f"{name}_progress"),
        ui.div(id=f"start_{name}-fault", class_="fault", role="alert"),
        class_="request",
    )


def _views() -> TagChild:
    def view(name: str) -> Tag:
        return ui.div(ui.output_ui(name), class_="view")

    files = _upload(
        "data_files",
        "Drop WHO's files here: coverage, campaigns, schedule or cases",
        *(".xlsx", ".xls", ".csv", ".tsv", ".ods"),
        multiple=True,
    )
    return ui.navset_underline(
        ui.nav_panel("Answer", view("answer_view")),
        ui.nav_panel("Over time", view("trends_view")),
        ui.nav_panel("Immunity", view("immunity_view")),
        ui.nav_panel(
            "History",
            files,
            ui.output_ui("files_form"),
            view("history_view"),
            ui.output_ui("history_form"),
            view("reported_view"),
        ),
        ui.nav_panel(
            "Plan",
            ui.output_ui("plan_form"),
            _on_request("plan", "Find the plan"),
            view("plan_view"),
        ),
        ui.nav_panel("Costs", ui.output_ui("costs_form"), view("costs_view")),
        ui.nav_panel(
            "Uncertainty",
            ui.output_ui("draws_form"),
            _on_request("draws", "Run the draws"),
            view("uncertainty_view"),
        ),
        id="view",
        header=ui.TagList(ui.div(ui.output_ui("problem"), role="alert"), view("check_view")),
    )  # type: ignore[return-value]
