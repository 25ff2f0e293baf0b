"""The manual works as it is written."""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import koplik
from koplik.cli.main import execute
from koplik.models import MODEL_NAMES, get_model
from tests.who_service import WhoService

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
INSTALL = "python3 -m venv .venv\n. .venv/bin/activate\npip install .\n"
INSTALL_ON_WINDOWS = "py -m venv .venv\n.venv\\Scripts\\activate\npip install .\n"
MAKE = ("make run", "make test")  # .ci/run calls both


def blocks(page):
    """Each code block's language and text, with the file name that the line before it gives."""
    pattern = r"(?:`([\w.-]+)`:\n\n)?^```(\w+)\n(.*?)^```"
    found = re.findall(pattern, (ROOT / page).read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, text, name) for name, language, text in found]


@pytest.fixture
def who_service(home, monkeypatch):
    """`koplik data fetch` gets a made-up Ghana from this machine."""
    with WhoService() as service:
        for name, value in service.environment.items():
            monkeypatch.setenv(name, value)
        yield


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/results.md"])
def test_every_command_and_sample_runs(page, tmp_path, monkeypatch, who_service):
    monkeypatch.chdir(tmp_path)
    for language, text, name in blocks(page):
        if language == "toml":
            (tmp_path / name).write_text(text, "utf-8")
        elif language == "python":
            exec(text, {})
        elif text not in (INSTALL, INSTALL_ON_WINDOWS):
            for line in text.splitlines():
                program, *arguments = words = shlex.split(line, comments=True)
                if " ".join(words) not in MAKE:
                    assert program == "koplik"
                    assert execute(arguments) == 0, line
    assert list(tmp_path.rglob("report.html"))


@pytest.mark.skipif(not os.environ.get("CI"), reason="installs from the network; set CI to run it")
def test_a_clone_a_wheel_and_a_git_url_each_install_and_run_from_elsewhere(tmp_path):
    assert all(("sh", INSTALL, "") in blocks(page) for page in ("README.md", "docs/tutorial.md"))
    clone, elsewhere = tmp_path / "clone", tmp_path / "elsewhere"
    elsewhere.mkdir()
    subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
    subprocess.run([sys.executable, "-m", "build", "--wheel", clone], check=True)
    reinstall = "pip install --force-reinstall --no-deps"
    script = f"""{INSTALL}
        cd {elsewhere}
        koplik run nigeria --out from-clone
        {reinstall} {clone}/dist/*.whl
        koplik run nigeria --out from-wheel
        koplik brief districts --language fr --out briefs/from-wheel
        {reinstall} git+{clone.as_uri()}
        koplik run nigeria --out from-git
    """
    subprocess.run(["bash", "-ec", script], cwd=clone, check=True)
    assert len({path.read_text() for path in elsewhere.glob("*/summary.csv")}) == 1
    assert len(list(elsewhere.glob("*/report.html"))) == 3


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere_and_scenarios_load(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
    for language, text, _ in blocks(page):
        if language == "toml":
            koplik.load({"place": "Ghana", "years": [2026, 2050]} | tomllib.loads(text))


def test_every_page_is_in_the_menu():
    menu = (ROOT / "mkdocs.yml").read_text("utf-8")
    names = [page.relative_to(ROOT / "docs").as_posix() for page in (ROOT / "docs").rglob("*.md")]
    assert [name for name in names if name not in menu] == []


def test_every_public_name_is_documented():
    manual = (ROOT / "docs" / "results.md").read_text("utf-8")
    assert [name for name in koplik.__all__ if f"`{name}" not in manual] == []


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_every_parameter_is_on_its_models_page(name):
    page = (ROOT / "docs" / "models" / f"{name}.md").read_text("utf-8")
    keys = {key for schema in get_model(name).parameters.values() for key in schema.model_fields}
    assert [key for key in keys - {"campaign_effectiveness"} if f"`{key}`" not in page] == []
