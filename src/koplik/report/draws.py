"""What the draws add: chances, the inputs that matter most, and the spread between models."""

import pandas as pd

from koplik.analysis.uncertainty import ELIMINATION_PER_MILLION
from koplik.core.words import listed, plural
from koplik.report.charts import Axis, Line, Spec, channel, columns, compact, line_chart
from koplik.report.page import Block, Chart, Panel, Paragraph, Table
from koplik.report.scope import NOUNS, Scope, over_places
from koplik.report.theme import BLUE, INK, ORANGE
from koplik.report.trends import model_lines
from koplik.report.wording import count, percent, quoted

FEW_DRAWS = 100  # with fewer, the ends of a 95% interval rest on one or two of them
_MAX_INPUTS_SHOWN = 8


def draw_blocks(scope: Scope) -> list[Block]:
    chances = scope.drawn("chances")
    if chances is None:
        return []
    draws = scope.tables.draws
    intro = (
        f"Every strategy was run in {plural(draws, 'draw')} of the uncertain inputs, which the "
        "notices list. The spread reflects those inputs only, and not all that is unknown."
    )
    if scope.ensembles:
        intro += (
            f" In {listed(scope.ensembles)} each draw is a particle of the filtered ensemble, so "
            "it also has its own immunity today and its own luck."
        )
    if draws < FEW_DRAWS:
        intro += f" With fewer than {FEW_DRAWS} draws, intervals and chances are rough."
    return [Paragraph(intro), *_chances(scope, chances), *_sensitivity(scope), *_spread(scope)]


def _chances(scope: Scope, rows: pd.DataFrame) -> list[Block]:
    threshold = scope.tables.scenario.plan.threshold_per_million
    meanings = {
        "large_outbreak": (f"over {threshold:,.10g} infections per million", ORANGE),
        "elimination": (f"under {ELIMINATION_PER_MILLION:g} infections per million", BLUE),
    }
    chances = {name: over_places(rows, name, how="mean") for name in meanings}
    average = f" Averaged over {scope.place_name}." if scope.is_total else ""
    axis = Axis(kind="percent", limits=(0, 1))
    captions = {
        "large_outbreak": "Infections count whether or not they are reported.",
        "elimination": "A year with few may be only a lull between outbreaks.",
    }
    if len(scope.models) == 1:
        panels = {
            strategy: [
                Line(event.capitalize(), scope.years, chances[name][*scope.models, strategy], hue)
                for name, (event, hue) in meanings.items()
            ]
            for strategy in scope.strategies
        }
        title = "Chance of very many infections, and of very few, in each year"
        return [line_chart(title, panels, axis, caption=" ".join(captions.values()) + average)]
    return [
        line_chart(
            f"Chance of {event} in each year",
            {
                strategy: model_lines(scope, strategy, scope.years, chances[name])
                for strategy in scope.strategies
            },
            axis,
            caption=captions[name] + average,
        )
        for name, (event, _) in meanings.items()
    ]


def _focus(scope: Scope) -> tuple[str, str]:
    """The outcome that the answer rests on, and its description."""
    noun = NOUNS[scope.outcome]
    if scope.best == scope.baseline:
        return scope.outcome, f"{noun} under {quoted(scope.best)}"
    return f"{scope.outcome}_averted", f"{noun} averted by {quoted(scope.best)}"


def _sensitivity(scope: Scope) -> list[Block]:
    rows, (outcome, description) = scope.drawn("sensitivity"), _focus(scope)
    if rows is None:
        return []
    rows = rows[(rows["strategy"] == scope.best) & (rows["outcome"] == outcome)]
    panels = [
        Panel(
            _bars(own.groupby("parameter")["rank_correlation"].mean()),
            model if len(scope.models) > 1 else "",
        )
        for model, own in rows.groupby("model", sort=False)
    ]
    caption = (
        f"Rank correlation of each input with the {description}"
        f"{f', averaged over {scope.place_name}' if scope.is_total else ''}. A longer bar matters "
        "more; to the right, a higher input gives a higher result. Bars shorter than "
        f"{2 / scope.tables.draws**0.5:.2f} can arise by chance."
    )
    return [Chart("Which inputs matter most", panels, caption)] if panels else []


def _bars(correlations: pd.Series) -> Spec:
    largest = correlations.sort_values(key=abs, ascending=False).head(_MAX_INPUTS_SHOWN)
    labels = {"title": None, "labelColor": INK, "labelLimit": 170, "labelOverlap": False}
    value = channel("value", Axis(limits=(-1, 1)))
    value["axis"] |= {"grid": True, "values": [-1, -0.5, 0, 0.5, 1]}
    return columns(input=list(largest.index), value=compact(largest.to_numpy(), 2)) | {
        "height": 26 * len(largest),
        "mark": {"type": "bar", "color": BLUE, "height": 16, "tooltip": True},
        "encoding": {
            "x": value,
            "y": {"field": "input", "type": "nominal", "sort": None, "axis": labels},
        },
    }


def _spread(scope: Scope) -> list[Block]:
    rows = scope.drawn("model_spread")
    if rows is None:
        return []
    rows = rows[rows["outcome"] == scope.outcome]
    between, within = rows["between_models_sd"] ** 2, rows["within_model_sd"] ** 2
    rows = rows.assign(share=between / (between + within))
    title = f"Spread of {NOUNS[scope.outcome]} between models and within them"
    advice = "Where most lies between models, the choice of model matters more than its inputs."
    if scope.is_total:
        shares = rows.groupby("strategy", sort=False)["share"].median()
        cells = [[strategy, percent(share)] for strategy, share in shares.items()]
        caption = f"The share of variance, in the median place. {advice}"
        return [Table(["Strategy", "Share between models"], cells, title, caption)]
    cells = [
        [
            row.strategy,
            count(row.mean),
            f"±{count(row.between_models_sd)}",
            f"±{count(row.within_model_sd)}",
            percent(row.share),
        ]
        for row in rows.itertuples()
    ]
    names = ["Strategy", "Mean", "Between models", "Within a model", "Share between models"]
    return [Table(names, cells, title, f"Standard deviations, and a share of variance. {advice}")]
