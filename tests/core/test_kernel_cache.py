import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import koplik
from koplik.core.compiled import entry_point

KERNEL = """
from koplik.core.compiled import entry_point
from helper import factor

@entry_point
def scale(x):
    return factor() * x

print(scale(1.0), sum(scale.stats.cache_hits.values()))
"""
HELPER = """
from koplik.core.compiled import compiled

@compiled
def factor():
    return {}
"""


def printed(folder, **environment):
    command = [sys.executable, "-B", folder / "kernel.py"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_kernel_is_cached_until_code_that_it_calls_changes(tmp_path):
    def result_and_cache_hits(factor):
        (tmp_path / "helper.py").write_text(HELPER.format(factor))
        return printed(tmp_path)

    (tmp_path / "kernel.py").write_text(KERNEL)
    assert result_and_cache_hits(2) == ["2.0", "0"]
    assert result_and_cache_hits(2) == ["2.0", "1"]
    assert result_and_cache_hits(3) == ["3.0", "0"]


def test_a_read_only_install_caches_in_the_home_folder_or_else_not_at_all(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "helper.py").write_text(HELPER.format(2))
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file in the folder's place stops even the superuser

    def cache_hits_of_two_runs(home):
        folders = {"HOME": str(home), "XDG_CACHE_HOME": str(home), "NUMBA_CACHE_DIR": ""}
        return [printed(tmp_path, **folders)[1] for _ in range(2)]

    assert cache_hits_of_two_runs(tmp_path / "home") == ["0", "1"]
    assert cache_hits_of_two_runs(blocked) == ["0", "0"]


def cut_short(path):
    path.write_bytes(path.read_bytes()[:40])


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 4] ^= 1
    path.write_bytes(content)


def block(path):
    path.unlink()
    path.mkdir()  # can be neither read nor replaced, even by the superuser


@pytest.mark.parametrize(
    ("suffix", "damage", "later_hits"),
    [("nbi", cut_short, 1), ("nbc", cut_short, 1), ("nbc", flip_a_bit, 1), ("nbi", block, 0)],
)
def test_a_damaged_or_unwritable_cache_is_compiled_again(
    tmp_path, monkeypatch, suffix, damage, later_hits
):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def cache_hits():
        @entry_point
        def triple(x):
            return 3 * x

        assert triple(2.0) == 6
        return sum(triple.stats.cache_hits.values())

    assert [cache_hits(), cache_hits()] == [0, 1]
    (path,) = tmp_path.rglob(f"*.{suffix}")
    damage(path)
    assert [cache_hits(), cache_hits()] == [0, later_hits]


def test_threads_can_ask_for_a_kernel_while_it_compiles():
    @entry_point
    def double(x):
        return 2 * x

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(double, range(4))) == [0, 2, 4, 6]
    assert len(double.signatures) == 1


def test_every_kernel_is_compiled_through_core():
    sources = Path(koplik.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "njit" in path.read_text("utf-8")] == ["compiled.py"]
