from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100
)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="count a skipped test as failed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--fail-on-skip"):
        report.outcome, report.longrepr = "failed", report.longrepr[-1]
    return report


@pytest.fixture(scope="session")
def shared():
    """The folder of real files and reference runs beside the project, which is not distributed."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("needs the real files and reference runs in ../shared")
    return folder


def _home_sharing_a_cache(folder):
    # Converting the UN's tables takes seconds, so tests share a cache but never a data folder.
    cache = ROOT / ".pytest_cache" / "koplik"
    cache.mkdir(parents=True, exist_ok=True)
    (folder / "cache").symlink_to(cache, target_is_directory=True)
    return folder


@pytest.fixture(scope="session", autouse=True)
def _never_the_users_home(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KOPLIK_HOME", str(_home_sharing_a_cache(tmp_path_factory.mktemp("home"))))
        yield


@pytest.fixture
def home(tmp_path_factory, monkeypatch):
    """A KOPLIK_HOME of this test's own, for tests that write to the data folder."""
    folder = _home_sharing_a_cache(tmp_path_factory.mktemp("home"))
    monkeypatch.setenv("KOPLIK_HOME", str(folder))
    return folder
