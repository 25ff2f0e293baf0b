"""A page as one HTML file that works offline, and its parts for the browser app."""

import json
import re
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from operator import methodcaller
from pathlib import Path

import jinja2
from markupsafe import Markup

from koplik.core.files import write_atomically
from koplik.readers.folders import cache_folder
from koplik.report.language import _, speaking
from koplik.report.page import Page, Panel, small_print
from koplik.report.theme import CONFIG, DASHES

TEMPLATES = Path(__file__).with_name("templates")


def render_page(page: Page, script_path: str = "") -> str:
    """Pages in one folder can share a file of `chart_script`, at `script_path`."""
    template = _environment().get_template("page.html")
    with speaking(page.language):
        return template.render(
            page=page,
            small_print_title=_("Sources and notices"),
            small_print=small_print(page.sources, page.notices),
            made_with=_("Made with Koplik {version}.").format(version=version("koplik")),
            script_path=script_path,
            scripts="" if script_path else Markup(chart_script().replace("</script", "<\\/script")),
        )


def render_body(page: Page) -> str:
    """All but the title and the small print. It needs `chart_script` and templates/page.css."""
    with speaking(page.language):
        return _environment().get_template("body.html").render(page=page)


def chart_script() -> str:
    """Vega, and the element that draws a panel with it."""
    drawing = (TEMPLATES / "chart.js").read_text("utf-8")
    return f"{_vega_bundle()}\nwindow.koplikTheme = {json.dumps(CONFIG)};\n{drawing}"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"spec": _spec_json, "unbroken": _unbroken}
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.globals |= {"dashes": DASHES, "caution_label": lambda: _("Caution.")}
    return environment


def _unbroken(text: str) -> str:
    """A number that lost its sign or its "million" to another line would mislead."""
    text = text.replace("−$", "−\N{WORD JOINER}$")
    return re.sub(r"(?<=\d) (?=[mb]illion|trillion)", "\N{NO-BREAK SPACE}", text)


def _spec_json(panel: Panel) -> Markup:
    """For a script element, where only "<" could end the text."""
    from_numpy = methodcaller("tolist")
    text = json.dumps(panel.spec, separators=(",", ":"), allow_nan=False, default=from_numpy)
    return Markup(text.replace("<", "\\u003c"))


@cache
def _vega_bundle() -> str:
    """Bundling takes seconds, so it is kept in the cache folder where that can be written."""
    path = cache_folder() / f"vega-{version('vl-convert-python')}.js"
    with suppress(OSError, UnicodeError):
        if "window.vegaEmbed" in (kept := path.read_text("utf-8")):
            return kept
    import vl_convert

    # The bundle's own names would otherwise be globals, and clash with those of the app's page.
    bundle = f"(() => {{\n{vl_convert.javascript_bundle()}\n}})();"  # type: ignore[call-arg]
    with suppress(OSError):
        write_atomically(path, bundle)
    return bundle
