"""A campaign that a scenario gives in two places must not count twice unnoticed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from koplik.core.notices import Level, Notice
from koplik.core.programme import Campaign, Vaccine
from koplik.core.quantities import format_age_range, format_date
from koplik.core.words import listed
from koplik.inputs.campaigns import Series
from koplik.inputs.from_files.precedence import coincide, is_same_round


def without_retyped(
    filed: Iterable[Campaign], series: Mapping[str, Series], notices: list[Notice]
) -> list[Campaign]:
    """The campaigns from files, less the antigens that a typed round gives in their place."""
    kept = list(filed)
    for where, typed in series.items():
        rounds = typed.nominal_rounds()
        same = [one for one in kept if any(is_same_round(one, other) for other in rounds)]
        if not same:
            continue
        text = (
            f"{where} is used in place of the files' {_described(same)}, so that none counts twice."
        )
        notices.append(Notice("campaigns-deduplicated", text))
        kept = [one for one in kept if one not in same]
        if typed.first.vaccine != "MR":
            other_antigen: Vaccine = "R" if typed.first.vaccine == "M" else "M"
            kept += [replace(one, vaccine=other_antigen) for one in same if one.vaccine == "MR"]
    return kept


def without_past(
    filed: Sequence[Campaign], past: Sequence[Campaign], where: str, notices: list[Notice]
) -> list[Campaign]:
    """A strategy's campaigns from files, less those that history holds already."""
    same = [
        one
        for one in filed
        if any(one.vaccine in other.vaccine and is_same_round(one, other) for other in past)
    ]
    if same:
        text = f"History already has the {_described(same)} in {where}.files, so history's is used."
        notices.append(Notice("campaigns-deduplicated", text))
    return [one for one in filed if one not in same]


def note_overlaps(
    calendar: Sequence[Campaign], series: Mapping[str, Series], notices: list[Notice]
) -> None:
    for where, typed in series.items():
        rounds = typed.nominal_rounds()
        if near := [one for one in calendar if any(coincide(one, other) for other in rounds)]:
            text = (
                f"{where} comes close to the {_described(near)}, and both take place. "
                "If they are one round, keep one."
            )
            notices.append(Notice("campaigns-overlap", text, Level.WARNING))


def _described(campaigns: Sequence[Campaign]) -> str:
    details = (
        f"{format_date(one.date_years)[:7]} "
        f"({format_age_range(one.from_age_years, one.to_age_years)}, {one.coverage:.0%})"
        for one in campaigns
    )
    return f"campaign{'s' * (len(campaigns) > 1)} of {listed(details, 3)}"
