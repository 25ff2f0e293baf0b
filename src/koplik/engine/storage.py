"""A run's tables on disk, and back."""

from pathlib import Path

import pandas as pd

from koplik.core.errors import InputError
from koplik.core.provenance import Source
from koplik.engine.folder import Contents, read_run_record, stored_notices
from koplik.engine.tables import RunTables, read_csv
from koplik.scenario.loading import build_scenario

_CSV_TABLES = ("annual", "coverage", "campaigns")
_PARQUET_TABLES = ("by_age", "monthly", "reported", "history_cases")
_RECORDED = ("place_names", "parameters", "seed", "draws")


def stored(tables: RunTables, more_files: dict[str, pd.DataFrame | str | Path]) -> Contents:
    """What `load_tables` reads back, with the files that are worked out from it."""
    files = {f"{name}.csv": getattr(tables, name) for name in _CSV_TABLES}
    files |= {f"{name}.parquet": getattr(tables, name) for name in _PARQUET_TABLES}
    files |= {f"{name}.csv": rows for name, rows in tables.uncertainty.items()}
    if tables.districts is not None:
        files["districts.csv"] = tables.districts
    record = {name: getattr(tables, name) for name in _RECORDED}
    record["uncertainty_tables"] = list(tables.uncertainty)
    return Contents(files | more_files, tables.scenario, tables.sources, tables.notices, record)


def load_tables(folder: Path) -> RunTables:
    record = read_run_record(folder)
    try:
        has_districts = "districts.csv" in record["files"]
        return RunTables(
            scenario=build_scenario(record["scenario"]),
            **{name: read_csv(folder / f"{name}.csv") for name in _CSV_TABLES},
            **{name: pd.read_parquet(folder / f"{name}.parquet") for name in _PARQUET_TABLES},
            sources=[Source(**source) for source in record["sources"]],
            uncertainty={n: read_csv(folder / f"{n}.csv") for n in record["uncertainty_tables"]},
            districts=read_csv(folder / "districts.csv") if has_districts else None,
            notices=stored_notices(record),
            **{name: record[name] for name in _RECORDED},
        )
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"{folder} is damaged ({error}). Run its scenario again.") from None
