"""A run district by district: where the burden lies, and where each strategy lowers it."""

from koplik.analysis.compare import district_summary
from koplik.core.words import plural
from koplik.report.page import Block, Cell, Table
from koplik.report.scope import NOUNS, Scope
from koplik.report.wording import count, number, percent, quoted

MAX_DISTRICTS_LISTED = 40


def district_tables(scope: Scope) -> list[Block]:
    """One for each model. A run with no districts has none."""
    if scope.tables.districts is None:
        return []
    sums = district_summary(scope.rows(scope.tables.districts), scope.outcome)
    noun, others = NOUNS[scope.outcome], scope.strategies[1:]
    tables: list[Block] = []
    for model, of_model in sums.groupby("model", sort=False):
        by_district = list(of_model.groupby(["region", "district"], sort=False))
        rows: list[list[str | Cell]] = []
        for (region, district), runs in by_district[:MAX_DISTRICTS_LISTED]:
            baseline, *compared = runs.to_dict("records")
            averted = [Cell(count(run["averted"]), percent(run["share"])) for run in compared]
            burden = [count(baseline["population"]), count(baseline[scope.outcome])]
            rows.append([Cell(district, region), *burden, number(baseline["per_100k"]), *averted])
        columns = ["District", "People", f"{noun[0].upper()}{noun[1:]}", "Per 100,000 a year"]
        columns += [f"Averted by {quoted(name)}" for name in others]
        caption = f"Under {quoted(scope.baseline)} in {scope.period}, highest incidence first."
        if unlisted := len(by_district[MAX_DISTRICTS_LISTED:]):
            caption += f" districts.csv has {plural(unlisted, 'more district')}."
        tables.append(Table(columns, rows, f"In {model}" if scope.models[1:] else "", caption))
    return tables
