import io
import shlex
from typing import NamedTuple

import pandas as pd
import pytest

from koplik.cli.main import execute
from koplik.readers.documents import read_document


@pytest.fixture
def read(tmp_path):
    """Read made-up text or bytes as a file whose name says nothing."""

    def read(content, expect=None, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_document(path, expect)

    return read


@pytest.fixture
def rows(read):
    """The rows of a text's only table, as tuples of the named columns."""

    def rows(content, columns=None):
        [table] = read(content).tables.values()
        table = table[columns.split()] if columns else table
        return list(table.itertuples(index=False, name=None))

    return rows


class Shown(NamedTuple):
    out: str
    err: str

    @property
    def lines(self):
        return self.out.splitlines()

    @property
    def table(self):
        return pd.read_csv(io.StringIO(self.out), keep_default_na=False, na_values=[""])


@pytest.fixture
def data(capsys, tmp_path, monkeypatch):
    """Run `koplik data VERB` on a file, or on made-up text, with flags as they would be typed."""
    monkeypatch.chdir(tmp_path)

    def data(verb, source, flags="", code=0, name="table.csv"):
        if isinstance(source, str | bytes):
            (tmp_path / name).write_bytes(source.encode() if isinstance(source, str) else source)
            source = name
        status = execute(["data", verb, str(source), *shlex.split(flags)])
        shown = Shown(*capsys.readouterr())
        assert status == code, shown.err
        return shown

    return data
