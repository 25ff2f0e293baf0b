"""What a run found about one disease, in a sentence or two."""

from collections.abc import Callable

import numpy as np

from koplik.analysis.compare import best_strategy, clear_difference
from koplik.core.ages import Array
from koplik.core.words import listed, plural
from koplik.report.scope import Scope
from koplik.report.wording import count, interval, percent, quoted

_MAX_NAMED = 3
_BURDEN = {"measles": "measles cases", "rubella": "cases of congenital rubella syndrome (CRS)"}


def disease_answer(scope: Scope) -> list[str]:
    if len(scope.strategies) == 1:
        return [f"Under {quoted(scope.baseline)}, there are {_burden(scope)}.", *_draws(scope)]
    averts = _averts(scope, scope.best)
    named = scope.best if averts else scope.baseline
    no_better = f"No strategy does clearly better than {quoted(named)}, which leaves"
    headline = _headline(scope) if averts else f"{no_better} {_burden(scope)}."
    details = [*_draws(scope, averts), *_others(scope, named), *_other_favourites(scope, named)]
    return [headline, " ".join(details)] if details else [headline]


def rubella_interval(scope: Scope) -> list[str]:
    """What the draws add to the rubella answer, which is at the scenario's own values."""
    if not scope.intervals:
        return []
    if _averts(scope, scope.best):
        strategy, name = scope.best, f"{scope.outcome}_averted"
        lead = f"Compared with {quoted(scope.baseline)}, {quoted(scope.best)} averts"
    else:
        strategy, name, lead = scope.baseline, scope.outcome, f"{quoted(scope.baseline)} leaves"
    spread = _spread(scope, strategy, name)
    amount = _span(scope.across_models(strategy, name))
    return [f"{lead} {amount} cases of CRS {_setting(scope)} (95% interval {spread})."]


def _averts(scope: Scope, strategy: str) -> bool:
    averted = scope.across_models(strategy, f"{scope.outcome}_averted").mean()
    baseline = scope.across_models(scope.baseline, scope.outcome).mean()
    return bool(averted >= clear_difference(baseline))


def _span(values: Array, say: Callable[[float], str] = count) -> str:
    """From the lowest model to the highest."""
    known = values[np.isfinite(values)]
    return interval(known.min(), known.max(), say) if known.size else say(np.nan)


def _spread(scope: Scope, strategy: str, name: str) -> str:
    """From the lowest end of any model's interval to the highest."""
    return _span(np.ravel([scope.intervals[model, strategy, name] for model in scope.models]))


def _setting(scope: Scope) -> str:
    when = "in" if scope.years.size == 1 else "over"
    models = f", across {plural(len(scope.models), 'model')}" if len(scope.models) > 1 else ""
    return f"in {scope.place_name} {when} {scope.period}{models}"


def _burden(scope: Scope) -> str:
    main, deaths = (scope.across_models(scope.baseline, name) for name in (scope.outcome, "deaths"))
    if main.max() < 1:
        return f"no {_BURDEN[scope.disease]} {_setting(scope)}"
    return f"{_span(main)} {_BURDEN[scope.disease]}{_and_deaths(deaths)} {_setting(scope)}"


def _and_deaths(deaths: Array) -> str:
    return f" and {_span(deaths)} deaths" if deaths.min() >= 1.5 else ""


def _headline(scope: Scope) -> str:
    averted, share, deaths = (
        scope.across_models(scope.best, name)
        for name in (f"{scope.outcome}_averted", "share_averted", "deaths_averted")
    )
    most = " does the most: it" if len(scope.strategies) > 2 else ""
    return (
        f"Compared with {quoted(scope.baseline)}, {quoted(scope.best)}{most} averts "
        f"{_span(averted)} {_BURDEN[scope.disease]} ({_span(share, percent)}){_and_deaths(deaths)} "
        f"{_setting(scope)}."
    )


def _draws(scope: Scope, averted: bool = False) -> list[str]:
    if not scope.intervals:
        return []
    strategy, suffix = (scope.best, "_averted") if averted else (scope.baseline, "")
    main, deaths = (_spread(scope, strategy, name + suffix) for name in (scope.outcome, "deaths"))
    lead = "The 95% interval is" if len(scope.models) == 1 else "The models' 95% intervals span"
    return [f"{lead} {main} cases and {deaths} deaths{suffix.replace('_', ' ')}."]


def _others(scope: Scope, named: str) -> list[str]:
    """The runners-up by share, and any strategy that is worse than the baseline."""
    averted = {
        name: scope.across_models(name, f"{scope.outcome}_averted")
        for name in scope.strategies[1:]
        if name != named
    }
    ranked = sorted(averted, key=lambda name: -averted[name].mean())
    better = [name for name in ranked if _averts(scope, name)]
    margin = clear_difference(scope.across_models(scope.baseline, scope.outcome).mean())
    worse = [name for name in reversed(ranked) if averted[name].mean() <= -margin]
    sentences = []
    if better:
        shares = {name: scope.across_models(name, "share_averted") for name in better}
        if len(better) > _MAX_NAMED:
            every = _span(np.concatenate(list(shares.values())), percent)
            sentences.append(f"{len(better)} other strategies avert {every} of cases.")
        else:
            parts = (
                f"{quoted(name)} averts {_span(shares[name], percent)}{_range(scope, name)}"
                for name in better
            )
            sentences.append(f"{listed(parts)}.")
    if worse:
        extra = -np.concatenate([averted[name] for name in worse])
        added = _span(extra) if extra.min() >= 0 else f"up to {count(extra.max())}"
        verb = "adds" if len(worse) == 1 else "each add"
        sentences.append(f"{listed(map(quoted, worse), _MAX_NAMED)} {verb} {added} cases.")
    return sentences


def _range(scope: Scope, strategy: str) -> str:
    """An ensemble's mean never stands without its interval."""
    if not (scope.intervals and scope.ensembles):
        return ""
    return f" ({_spread(scope, strategy, scope.outcome + '_averted')} cases)"


def _other_favourites(scope: Scope, named: str) -> list[str]:
    """Models in which the headline's strategy is clearly not the best."""
    dissent = []
    for model in scope.models:
        left = scope.sums.loc[model, scope.outcome]
        if left[named] - left[best := best_strategy(left)] >= clear_difference(
            left[scope.baseline]
        ):
            dissent.append(f"{model} favours {quoted(best)}")
    return [f"The models disagree: {listed(dissent)}."] if dissent else []
