"""Whether reported cases contradict a model, which every report says before anything else."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from koplik.analysis.fit.result import FitStudy
from koplik.core.ages import Array
from koplik.core.ensemble import Month
from koplik.core.notices import Level, Notice
from koplik.core.words import listed, plural
from koplik.engine.jobs import Job
from koplik.engine.tables import RunTables
from koplik.inputs.strategy import DOSE_NAMES
from koplik.models import get_model
from koplik.scenario.values import FIRST_YEAR

YEARS_CHECKED = 10
# Our assumption: a programme that reaches 90% of children finds more than 1% of infections.
STRONG_COVERAGE, MAX_INFECTIONS_PER_REPORT = 0.9, 100
MAX_QUOTED = 5
CONTRADICTED, UNCHECKED = "contradicted-by-reports", "unchecked"
_YEAR = ["place", "disease", "year"]


def check_run(tables: RunTables) -> list[Notice]:
    return check_against_reports(modelled_run(tables), tables.reported, tables.place_names)


def modelled_run(tables: RunTables) -> pd.DataFrame:
    """Yearly infections under a run's history and baseline strategy."""
    baseline = next(iter(tables.scenario.strategies))
    names = [*_YEAR, "model", "cases"]
    parts = [tables.history_cases, tables.annual[tables.annual["strategy"] == baseline]]
    modelled = pd.concat(part[names] for part in parts if not part.empty)
    doses = tables.coverage[tables.coverage["strategy"] == baseline]
    first_doses = {names[0].upper(): disease for disease, names in DOSE_NAMES.items()}
    doses = doses.assign(disease=doses["vaccine"].map(first_doses))[[*_YEAR, "coverage"]]
    return modelled.merge(doses, on=_YEAR, how="left") if len(doses) else modelled


def check_fit(study: FitStudy) -> list[Notice]:
    """`check_against_reports` at the best values of a fit, held-out years included."""
    modelled = pd.concat(
        modelled_years(fit.job, fit.annual["cases"].to_numpy(), fit.annual["year"].min()).assign(
            reported=fit.annual["reported"].to_numpy()
        )
        for fit in study.fits
    )
    names = {fit.job.inputs.place.code: fit.job.inputs.place.name for fit in study.fits}
    return check_against_reports(modelled, modelled.assign(cases=modelled["reported"]), names)


def modelled_years(job: Job, infections: Array, first_year: int | None = None) -> pd.DataFrame:
    """Yearly infections under a job's history, as `check_against_reports` takes them."""
    years = (first_year or job.inputs.first_year) + np.arange(len(infections))
    coverage = job.inputs.history.doses[DOSE_NAMES[job.disease][0]].coverage[years - FIRST_YEAR]
    return pd.DataFrame(job.key | {"year": years, "cases": infections, "coverage": coverage})


def beside_reports(modelled: pd.DataFrame, reported: pd.DataFrame) -> pd.DataFrame:
    """`modelled` with the column `reported`, which is NaN in a year with no report."""
    reports = reported.set_index(_YEAR)["cases"].to_dict()
    years = modelled[_YEAR].itertuples(index=False, name=None)
    return modelled.assign(reported=[reports.get(key, np.nan) for key in years])


def check_against_reports(
    modelled: pd.DataFrame, reported: pd.DataFrame, place_names: Mapping[str, str]
) -> list[Notice]:
    """What contradicts a model, and what could not be checked; nothing if all is well.

    modelled: place, disease, model, year, cases (infections) and the first dose's coverage.
    reported: place, disease, year and cases. Each place's last ten years of reports count.
    """
    both = beside_reports(modelled, reported)
    contradictions: dict[tuple[str, str, str], str] = {}
    unchecked: dict[str, list[str]] = {}
    for (place, disease, model), rows in both.groupby(["place", "disease", "model"], sort=False):
        now, rows = min(rows["year"].max(), Month.today().year), rows.dropna(subset="reported")
        if not (rows["year"] >= now - YEARS_CHECKED).any():
            unchecked.setdefault(disease, []).append(place_names[place])
        elif found := _contradictions(rows[rows["year"] > rows["year"].max() - YEARS_CHECKED]):
            subject = f"{place_names[place]}: {model} has"
            contradictions[place, disease, model] = f"{subject} {'; and '.join(found)}."
    texts = [(CONTRADICTED, _contradicted(contradictions))] if contradictions else []
    texts += [(UNCHECKED, _unchecked(disease, names)) for disease, names in unchecked.items()]
    return [Notice(code, text, Level.WARNING) for code, text in texts]


def _contradictions(rows: pd.DataFrame) -> list[str]:
    disease, found = rows["disease"].iloc[0], []
    of_years = f"of the {plural(len(rows), 'year')} checked"
    if len(short := rows[rows["cases"] < rows["reported"]]):
        worst = short.iloc[int((short["reported"] - short["cases"]).argmax())]
        latest = short.iloc[-1]
        said = (
            f"{_figure(latest['cases'])} {disease} infections in {latest['year']} against "
            f"{latest['reported']:,.0f} reported cases"
        )
        if worst["year"] != latest["year"]:
            said += f", and {_figure(worst['cases'])} in {worst['year']} against "
            said += f"{worst['reported']:,.0f}"
        found.append(f"{said} (too few in {len(short)} {of_years})")
    strong = rows.get("coverage", 0) >= STRONG_COVERAGE - 1e-9
    limit = MAX_INFECTIONS_PER_REPORT * rows["reported"].clip(lower=1)
    if len(over := rows[strong & (rows["cases"] > limit)]):
        found.append(
            f"{_figure(over['cases'].mean())} {disease} infections a year against "
            f"{over['reported'].mean():,.0f} reported cases (in {len(over)} {of_years}: over "
            f"{MAX_INFECTIONS_PER_REPORT} times as many, with {DOSE_NAMES[disease][0].upper()} at "
            f"{STRONG_COVERAGE:.0%} or more)"
        )
    return found


def _contradicted(by_run: Mapping[tuple[str, str, str], str]) -> str:
    quoted = list(by_run.values())[:MAX_QUOTED]
    if others := len(by_run) - len(quoted):
        places = plural(len({place for place, *_ in by_run}), "place")
        quoted.append(f"The same goes for {others} more, in {places} in all.")
    if any(disease == "measles" and not get_model(name).filter for _, disease, name in by_run):
        quoted.append("“koplik brief” advises from a model that follows the reports.")
    return " ".join(["Reported cases contradict the model, so do not plan on it alone.", *quoted])


def _unchecked(disease: str, place_names: Iterable[str]) -> str:
    return (
        f"This advice is unchecked: there are no recent reported {disease} cases at hand for "
        f"{listed(place_names, 4)} to compare the model with. “koplik data fetch” gets WHO's."
    )


def _figure(infections: float) -> str:
    """To three figures, and rounded down, so that too few never reads as enough."""
    unit = 10 ** max(len(str(int(infections))) - 3, 0)
    return f"{int(infections) // unit * unit:,}"
