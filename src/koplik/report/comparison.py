"""Strategies against the baseline, models side by side, and places one by one."""

import pandas as pd

from koplik.analysis import compare
from koplik.core.words import listed, plural
from koplik.report.page import Block, Caution, Cell, Paragraph, Table
from koplik.report.scope import NOUNS, Scope, with_share
from koplik.report.wording import MISSING, count, interval, percent, quoted

_TERMS = {
    "measles": "Cases are all infections, whether or not they are reported.",
    "rubella": "CRS cases are live births with congenital rubella syndrome; the deaths are theirs.",
}


def strategy_table(scope: Scope) -> list[Block]:
    """One table, or two where intervals or models would crowd it."""
    burden = [scope.outcome, "deaths", "dalys"]
    averted, doses = [f"{name}_averted" for name in burden], ["routine_doses", "campaign_doses"]
    everyone, caption = scope.strategies, _caption(scope)
    if len(everyone) == 1:
        tables = [_table(scope, everyone, [*burden, *doses], "", caption)]
    elif scope.intervals or len(scope.models) > 1:
        title = f"Averted, compared with {quoted(scope.baseline)}"
        tables = [
            _table(scope, everyone[1:], [averted[0], "share_averted", *averted[1:]], title, ""),
            _table(scope, everyone, [*burden, *doses], "In all", caption),
        ]
    else:
        names = [*burden[:2], averted[0], "share_averted", *averted[1:], *doses]
        tables = [_table(scope, everyone, names, "", caption)]
    return [*tables, *_outside_intervals(scope)]


def model_comparison(scope: Scope) -> list[Block]:
    if len(scope.models) == 1:
        return []
    rows = [
        [
            scope.strategy_cell(strategy),
            *(_left_and_share(scope, scope.sums.loc[model, strategy]) for model in scope.models),
        ]
        for strategy in scope.strategies
    ]
    title = f"{heading(scope.outcome)}, {scope.period}"
    return [*_agreement(scope), Table(["Strategy", *scope.models], rows, title)]


def place_table(scope: Scope) -> list[Block]:
    """Each place's baseline and best strategy: a row apiece, however many strategies there are."""
    if not scope.is_total:
        return []
    outcome, several_models = scope.outcome, len(scope.models) > 1
    sums = with_share(scope.by_place, outcome)
    size = sums.groupby("place")[outcome].transform("first")
    sums = sums.loc[size.sort_values(ascending=False, kind="stable").index]
    runs = [run for _, run in sums.set_index("strategy").groupby(["place", "model"], sort=False)]
    names = ["Place", *(["Model"] if several_models else []), "Best strategy"]
    names += [f"{heading(outcome)} at baseline", "Deaths at baseline"]
    names += [f"{heading(outcome)} averted", "Share averted", "Deaths averted"]
    rows = [
        [
            scope.tables.place_names[first["place"]],
            *([first["model"]] if several_models else []),
            best.name,
            count(first[outcome]),
            count(first["deaths"]),
            count(best[f"{outcome}_averted"]),
            percent(best["share_averted"]),
            count(best["deaths_averted"]),
        ]
        for run in runs
        for first, best in [(run.iloc[0], run.loc[compare.best_strategy(run[outcome])])]
    ]
    keys = 1 + several_models
    if len(scope.strategies) == 1:
        shown = [[*row[:keys], *row[keys + 1 : keys + 3]] for row in rows]
        return [Table([*names[:keys], heading(outcome), "Deaths"], shown, text_columns=keys)]
    caption = (
        f"The best strategy is the one with the fewest {NOUNS[outcome]}, whatever it costs. "
        "The results folder's summary.csv has every strategy in every place."
    )
    return [Table(names, rows, caption=caption, text_columns=keys + 1)]


def heading(column: str) -> str:
    words = " ".join(NOUNS.get(word, word) for word in column.split("_"))
    return words[0].upper() + words[1:]


def _table(
    scope: Scope, strategies: list[str], names: list[str], title: str, caption: str
) -> Table:
    keys = ["Strategy", "Model"] if len(scope.models) > 1 else ["Strategy"]
    rows: list[list[str | Cell]] = [
        [
            scope.strategy_cell(strategy) if model == scope.models[0] else "",
            *([model] if "Model" in keys else []),
            *(_cell(scope, model, strategy, name) for name in names),
        ]
        for strategy in strategies
        for model in scope.models
    ]
    return Table([*keys, *map(heading, names)], rows, title, caption, len(keys))


def _cell(scope: Scope, model: str, strategy: str, name: str) -> Cell:
    is_averted = name.endswith("_averted")
    if is_averted and strategy == scope.baseline:
        return Cell(MISSING)
    value = scope.sums.at[(model, strategy), name]
    if name == "share_averted":
        return Cell(percent(value), tone="good" if value > 0 else "bad" if value < 0 else "")
    text, ends = count(value), scope.intervals.get((model, strategy, name))
    spread = interval(*ends) if ends and interval(*ends) != text else ""
    return Cell(text, spread, "bad" if is_averted and value <= -1 else "")


def _caption(scope: Scope) -> str:
    has_measles_too = scope.disease == "rubella" and len(scope.tables.scenario.disease) > 1
    parts = {
        f"Totals for {scope.place_name}, {scope.period}. {_TERMS[scope.disease]}": True,
        "A DALY is a year of healthy life lost.": True,
        "A negative number averted is more than the baseline has.": (
            scope.sums[[f"{scope.outcome}_averted", "deaths_averted"]].min().min() <= -1
        ),
        "Doses of measles-rubella vaccine are counted under measles.": has_measles_too,
        f"Each figure is {scope.central_words}, with the range that holds 95% of "
        f"{plural(scope.tables.draws, 'draw')} beneath it.": bool(scope.intervals),
    }
    return " ".join(text for text, applies in parts.items() if applies)


def _outside_intervals(scope: Scope) -> list[Block]:
    outside = [
        strategy
        for (model, strategy, name), (low, high) in scope.intervals.items()
        if name in (scope.outcome, "deaths")
        and model not in scope.ensembles  # rare outbreaks can rightly put a mean there
        and not 0.99 * low - 1 <= scope.sums.at[(model, strategy), name] <= 1.01 * high + 1
    ]
    text = (
        f"For {listed(map(quoted, dict.fromkeys(outside)))}, the scenario's own values give a "
        "result outside the draws' interval. Check that the distributions are centred on those "
        "values, and that there are enough draws."
    )
    return [Caution(text)] if outside else []


def _left_and_share(scope: Scope, sums: pd.Series) -> Cell:
    share = sums["share_averted"]
    if sums.name[1] == scope.baseline or pd.isna(share):
        return Cell(count(sums[scope.outcome]))
    change = f"{percent(abs(share))} {'averted' if share >= 0 else 'more'}"
    return Cell(count(sums[scope.outcome]), change)


def _agreement(scope: Scope) -> list[Block]:
    noun = NOUNS[scope.outcome]
    baseline = scope.sums.xs(scope.baseline, level="strategy")[scope.outcome]
    level = (
        f"Under {quoted(scope.baseline)}, the models give from {count(baseline.min())} {noun} "
        f"({baseline.idxmin()}) to {count(baseline.max())} ({baseline.idxmax()})."
    )
    if len(scope.strategies) == 1:
        return [Paragraph(level)]
    found = compare.disagreements(scope.sums.reset_index().assign(place=""))
    if not found:
        points = round(100 * compare.DISAGREEMENT)
        agreed = f"They agree, within {points} points, on the share that each strategy averts."
        return [Paragraph(f"{level} {agreed}")]
    gaps = (
        f"{quoted(gap.strategy)} averts {percent(gap.lowest[1])} of {noun} in {gap.lowest[0]} "
        f"but {percent(gap.highest[1])} in {gap.highest[0]}"
        for gap in found
    )
    return [Paragraph(level), Caution(f"The models disagree: {'; '.join(gaps)}.")]
