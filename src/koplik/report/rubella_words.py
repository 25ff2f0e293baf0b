"""The answer that opens a rubella report, and the warnings that go with it."""

import pandas as pd

from koplik.analysis.compare import best_strategy
from koplik.analysis.rubella import HORIZON_YEARS, SAME_RATIO, rubella_totals
from koplik.core.words import listed, plural
from koplik.engine.tables import RunTables
from koplik.models import get_model, models_that
from koplik.report.wording import count, interval, number, percent, quoted
from koplik.scenario.schema import programmes_of

CRS = "congenital rubella syndrome (CRS)"


def answer(tables: RunTables, summary: pd.DataFrame) -> list[str]:
    """What the best strategy does, and then whether any does harm."""
    totals = rubella_totals(summary)
    if totals.empty:
        return [_burden_without_vaccine(tables)]
    if totals["crs_ratio"].isna().all():
        return [f"There is no {CRS} to prevent, even without rubella vaccine."]
    return [_best(tables, totals), _harm(tables, summary, totals)]


def warnings(tables: RunTables, summary: pd.DataFrame) -> list[str]:
    totals, said = rubella_totals(summary), []
    short = totals[totals["years"] < HORIZON_YEARS]
    if not short.empty:
        latest = summary.loc[summary["strategy"].isin(short["strategy"]), "first_year"].max()
        said.append(
            f"The run shows only {plural(short['years'].min(), 'year')} of vaccination, and a rise "
            f"in CRS can take decades to appear. Let years run to {latest + HORIZON_YEARS - 1}."
        )
    sexless = [name for name in totals["model"].unique() if "sex" not in get_model(name).features]
    if sexless and _doses_only_girls(tables):
        able = models_that(lambda model: "sex" in model.features)
        said.append(
            f"Some doses are only for girls or women, and {listed(sexless)} shares them among "
            "both sexes. That understates the protection of mothers and can show a rise in CRS "
            f"that would not happen. Use {listed(able)} for such a programme."
        )
    if any(used.get("stochastic") for used in tables.parameters if used["disease"] == "rubella"):
        said.append(
            "These figures compare two single stochastic runs, so a year can be worse by chance."
        )
    return said


def change(ratio: float) -> str:
    """Such as "64% less" and "20% more"."""
    if abs(ratio - 1) <= SAME_RATIO:
        return "no change"
    return percent(abs(ratio - 1)) + ("" if pd.isna(ratio) else " less" if ratio < 1 else " more")


def _burden_without_vaccine(tables: RunTables) -> str:
    rubella = tables.annual[tables.annual["disease"] == "rubella"]
    yearly = rubella.groupby(["model", "strategy"])["crs"].sum() / rubella["year"].nunique()
    return (
        f"No strategy uses rubella vaccine, and children born with {CRS} number about "
        f"{interval(yearly.min(), yearly.max(), count)} a year."
    )


def _best(tables: RunTables, totals: pd.DataFrame) -> str:
    """Best is fewest cases in the reported years, as a late start can still have a low ratio."""
    place_count = len(tables.place_names)
    ratios = totals.groupby("strategy", sort=False)["crs_ratio"].agg(["min", "max"])
    name = best_strategy(tables.annual.groupby("strategy")["crs"].sum()[ratios.index])
    low, high = ratios.loc[name]
    if high < 1 - SAME_RATIO:
        effect = f"lowers {CRS} by {interval(1 - high, 1 - low, percent)}"
    elif low > 1 + SAME_RATIO:
        effect = f"raises {CRS} by {interval(low - 1, high - 1, percent)}"
    elif change(low) == change(high):
        effect = f"does not change {CRS}"
    else:
        effect = f"gives from {change(low)} to {change(high)} {CRS}, depending on the model,"
    subject = quoted(name) if len(ratios) == 1 else f"the best strategy, {quoted(name)},"
    years = totals.loc[totals["strategy"] == name, "years"].min()
    where = f" in the {place_count} places together" if place_count > 1 else ""
    return f"Against no rubella vaccine, {subject} {effect} over {plural(years, 'year')}{where}."


def _harm(tables: RunTables, summary: pd.DataFrame, totals: pd.DataFrame) -> str:
    overall = summary[summary["crs_ratio"] > 1 + SAME_RATIO]
    in_a_year = summary[summary["worst_year_ratio"] > 1 + SAME_RATIO]
    if in_a_year.empty:
        years = totals["years"].min()
        return f"No strategy makes any year worse{_at_r0(tables)}" + (
            f", but {plural(years, 'year')} is too short to tell." if years < HORIZON_YEARS else "."
        )
    worst = in_a_year.loc[in_a_year["worst_year_ratio"].idxmax()]
    only_in_a_year = in_a_year[~in_a_year["strategy"].isin(overall["strategy"])]
    clauses = [
        f"{when} under {_strategies(tables, rows)}"
        for rows, when in ((overall, "overall"), (only_in_a_year, "in some years"))
        if not rows.empty
    ]
    where = f" in {tables.place_names[worst['place']]}" if len(tables.place_names) > 1 else ""
    which = f" under {quoted(worst['strategy'])}" if in_a_year["strategy"].nunique() > 1 else ""
    return (
        f"CRS rises {', and '.join(clauses)}. The worst year is {worst['worst_year']}{where}"
        f"{which}, with {number(worst['worst_year_ratio'], 3)} times the CRS of no vaccine."
    )


def _strategies(tables: RunTables, rows: pd.DataFrame) -> str:
    """Their names, each with the number of places or the models, where there are several."""
    all_models = {used["model"] for used in tables.parameters if used["disease"] == "rubella"}
    names = []
    for name, own in rows.groupby("strategy", sort=False):
        scope = [plural(own["place"].nunique(), "place")] if len(tables.place_names) > 1 else []
        scope += [listed(own["model"].unique())] if set(own["model"]) != all_models else []
        names.append(quoted(name) + (f" (in {', in '.join(scope)})" if scope else ""))
    return listed(names, most=4)


def _at_r0(tables: RunTables) -> str:
    values = {used.get("r0") for used in tables.parameters if used["disease"] == "rubella"}
    return f" at an R0 of {r0:g}" if len(values) == 1 and (r0 := values.pop()) else ""


def _doses_only_girls(tables: RunTables) -> bool:
    campaigns = tables.campaigns[tables.campaigns["disease"] == "rubella"]
    return bool((campaigns["sex"] == "female").any()) or any(
        dose.sex == "female"
        for programme in programmes_of(tables.scenario).values()
        for dose in (programme.rcv1, programme.rcv2)
        if dose
    )
