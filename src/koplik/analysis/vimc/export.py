"""Filling a template from a results folder. Files appear only once all of them are whole."""

import itertools
import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from koplik.analysis.vimc import files
from koplik.analysis.vimc.burden import Grid, StoredBurden, open_burden
from koplik.analysis.vimc.template import RUN_ID, Template, read_template
from koplik.core.ages import AGE_COUNT
from koplik.core.errors import InputError
from koplik.core.notices import Level, Notice, NoticeList
from koplik.core.words import listed
from koplik.engine.executors import Progress
from koplik.readers.places import resolve_place

RUNS_IN_A_SET = 200
_NOTICED_SHARE_LEFT_OUT = 0.001


@dataclass(frozen=True)
class Exported:
    paths: list[Path]
    notices: list[Notice]


def export_burden(
    results: Path,
    template_file: Path,
    out: Path,
    strategy: str | None = None,
    model: str | None = None,
    progress: Progress | None = None,
) -> Exported:
    """A central file for each strategy and, with draws, a stochastic file and the parameters."""
    template = read_template(template_file)
    burden = open_burden(results, template.disease, model, strategy)
    places = _places(template, burden)
    _check_span(template, burden)
    notices = [*template.notices, *_run_notices(template, burden, places)]
    _make_folder(out)
    with tempfile.TemporaryDirectory(dir=out, prefix=".koplik-") as scratch:
        if burden.draws:
            _write_parameters(Path(scratch), out, burden, places)
        notices += _write_burden(Path(scratch), template, burden, places, progress)
        names = sorted(path.name for path in Path(scratch).iterdir())
        if template_file.resolve() in [(out / name).resolve() for name in names]:
            raise InputError(f"The export would replace {template_file}. Choose another --out.")
        return Exported([Path(scratch, name).replace(out / name) for name in names], notices)


def _places(template: Template, burden: StoredBurden) -> dict[str, str]:
    """The results' place for each of the template's countries."""
    places = {
        country: country if country in burden.job_of_place else resolve_place(country) or country
        for country in template.rows["country"].unique()
    }
    missing = [country for country, place in places.items() if place not in burden.job_of_place]
    if missing:
        raise InputError(
            f"{template.name} has rows for {listed(missing)}, but {burden.folder} holds only "
            f"{listed(burden.job_of_place)}. VIMC refuses missing rows: run the scenario with "
            "every place in the template, or use a template for the places that you have."
        )
    return places


def _check_span(template: Template, burden: StoredBurden) -> None:
    first, last = template.rows["year"].min(), template.rows["year"].max()
    if first < burden.years[0] or last > burden.years[1]:
        raise InputError(
            f"{template.name} runs from {first} to {last}, but {burden.folder} from "
            f"{burden.years[0]} to {burden.years[1]}. VIMC refuses missing rows: run the scenario "
            f"with years = [{first}, {last}]."
        )
    if (oldest := template.rows["age"].max()) >= AGE_COUNT:
        raise InputError(
            f"{template.name} has ages up to {oldest}, and Koplik's last is 100, which holds "
            "everyone older. Remove the older rows."
        )
    runs = template.run_ids
    if RUN_ID in template.columns and not burden.draws:
        raise InputError(
            f"{template.name} is a stochastic template, but {burden.folder} has no draws. "
            f"Run the scenario with --draws {len(runs) if runs[1:] else RUNS_IN_A_SET}."
        )
    if runs[1:] and runs != list(range(1, burden.draws + 1)):
        raise InputError(
            f"{template.name} lists {len(runs)} runs, from {runs[0]} to {runs[-1]}, but "
            f"{burden.folder} has draws 1 to {burden.draws}. Number the runs from 1, and run the "
            f"scenario with --draws {len(runs)}."
        )


def _run_notices(
    template: Template, burden: StoredBurden, places: Mapping[str, str]
) -> list[Notice]:
    notices = NoticeList()
    if others := [place for place in burden.job_of_place if place not in places.values()]:
        notices.add(
            "places-left-out",
            f"Left out, as {template.name} has no rows for them: {listed(others)}.",
        )
    if not burden.draws:
        notices.add(
            "no-draws",
            "The results have no draws, so only central files are written.",
            Level.DETAIL,
        )
    elif burden.draws != RUNS_IN_A_SET:
        notices.add(
            "set-size",
            f"VIMC's sets have {RUNS_IN_A_SET} runs, and this one has {burden.draws}.",
        )
    return notices


def _make_folder(out: Path) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out} cannot be made: {error.strerror}. Choose another --out.") from None
    if not os.access(out, os.W_OK):
        raise InputError(f"{out} is not a folder that you can write to. Choose another --out.")


def _file_names(burden: StoredBurden) -> dict[str, tuple[str, str]]:
    """Each strategy's central and stochastic file.

    The names are safe and distinct on any file system, whichever strategies are exported.
    """
    prefix, stems = f"{burden.disease}-{burden.model}", dict[str, str]()
    for strategy in burden.all_strategies:
        stem = re.sub(r"[\W_]+", "-", strategy.lower())[:50].strip("-") or "strategy"
        choices = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        stems[strategy] = next(choice for choice in choices if choice not in stems.values())
    return {
        name: (f"{prefix}-central-{stems[name]}.csv", f"{prefix}-stochastic-{stems[name]}.csv.xz")
        for name in burden.strategies
    }


def _write_parameters(
    scratch: Path, out: Path, burden: StoredBurden, places: Mapping[str, str]
) -> None:
    prefix = f"{burden.disease}-{burden.model}"
    content = (
        files.parameter_table(burden, places).to_csv(index=False, lineterminator="\n").encode()
    )
    earlier = out / f"{prefix}-parameters.csv"
    staying = {path.name for path in out.glob(f"{prefix}-stochastic-*")}
    staying -= {stochastic for _, stochastic in _file_names(burden).values()}
    if staying and earlier.is_file() and earlier.read_bytes() != content:
        raise InputError(
            f"{out} holds {listed(sorted(staying))} from other draws, and one parameter file "
            "cannot describe both. Choose another --out, or run both with the same seed and draws."
        )
    (scratch / earlier.name).write_bytes(content)


def _write_burden(
    scratch: Path,
    template: Template,
    burden: StoredBurden,
    places: Mapping[str, str],
    progress: Progress | None,
) -> list[Notice]:
    done, total = itertools.count(1), len(burden.strategies) * len(places) * burden.draws

    def on_draw() -> None:
        if progress:
            progress(next(done), total)

    notices = NoticeList()
    for strategy, (central_name, stochastic_name) in _file_names(burden).items():
        by_place = burden.central(strategy, list(template.measures.values()))
        central = {country: by_place[place] for country, place in places.items()}
        notices += _ages_left_out(template, burden, strategy, central)
        (scratch / central_name).write_bytes(files.central_csv(template, burden, central))
        if burden.draws:
            pieces = files.stochastic_pieces(template, burden, strategy, places, central, on_draw)
            files.write_xz(scratch / stochastic_name, pieces)
    return notices


def _ages_left_out(
    template: Template, burden: StoredBurden, strategy: str, central: Mapping[str, Grid]
) -> Iterator[Notice]:
    """A notice when, within the template's years, burden falls at ages that it has no row for."""
    outcomes = {
        name: source for name, source in template.measures.items() if source != "population"
    }
    kept, in_all = np.zeros(len(outcomes)), np.zeros(len(outcomes))
    for country, rows in template.rows.groupby("country", observed=True):
        values = np.array([central[country][source] for source in outcomes.values()])
        kept += values[:, burden.cells(rows["year"], rows["age"])].sum(axis=1)
        by_year = values.reshape(len(outcomes), -1, AGE_COUNT).sum(axis=2)
        in_all += by_year[:, rows["year"].unique() - burden.years[0]].sum(axis=1)
    shares = [
        f"{lost / total:.1%} of {name}"
        for name, lost, total in zip(outcomes, in_all - kept, in_all, strict=True)
        if lost > _NOTICED_SHARE_LEFT_OUT * total
    ]
    if shares:
        yield Notice(
            "ages-left-out",
            f'In "{strategy}", {listed(shares)} fall at ages that the template has no rows for, '
            "and are left out.",
            Level.WARNING,
        )
