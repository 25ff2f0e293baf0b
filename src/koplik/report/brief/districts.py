"""A brief's districts: who is most at risk, in words, on maps and in a ranked table."""

import math
from typing import TYPE_CHECKING

from koplik.analysis.brief.districts import DistrictFindings
from koplik.core.ages import Array
from koplik.core.districts import Mask
from koplik.report.brief.answer import about, chance
from koplik.report.language import _, count, listed, ngettext, number, percent
from koplik.report.maps import Atlas, graded_map
from koplik.report.page import Block, Cell, Chart, Paragraph, Section, Table

if TYPE_CHECKING:
    from koplik.inputs.districts.resolve import DistrictInputs

DISTRICTS_NAMED, DISTRICTS_LISTED = 5, 50


def where_in_words(found: DistrictFindings, national_high: float) -> str:
    """For page one. `national_high` is the top of the likely range of national reports."""
    inputs, risk = found.inputs, found.risk
    real = [index for index in found.order if not inputs.is_rest[index]]
    top = real[: min(DISTRICTS_NAMED, math.ceil(len(real) / 2))]
    names = listed(inputs.labels[index] for index in top)
    if risk.infections.sum() < 1:
        return _("Hardly any infection is expected in any district in the next 12 months.")
    sentence = _(
        "The most infections per head in the next 12 months are expected in {names}, with {people} "
        "of the population and {infections} of the infections."
    ).format(
        names=names,
        people=percent(risk.population[top].sum() / risk.population.sum()),
        infections=percent(risk.infections[top].sum() / risk.infections.sum()),
    )
    total = risk.reports.sum()
    if not found.has_reports:
        sentence += " " + _("No district has its own reports, so this ranking is only rough.")
    elif total > national_high:
        sentence += " " + _(
            "The districts' own reports run far above the national series: they point to {cases} "
            "in all. Check that both count the same thing."
        ).format(cases=about(total))
    if flagged := int((found.silent | inputs.over_100).sum()):
        flags = ngettext(
            "{n} district reports no cases or over 100% coverage, which does not show it is safe.",
            "{n} districts report no cases or over 100% coverage, which does not show they are "
            "safe.",
            flagged,
        )
        sentence += " " + flags.format(n=count(flagged))
    return sentence


def district_sections(found: DistrictFindings) -> list[Section]:
    no_map = Paragraph(
        _("For maps, give the districts' boundaries, or their latitude and longitude.")
    )
    maps: list[Block] = [*_maps(found)] or [no_map]
    return [
        Section(_("Districts"), maps, new_page=True),
        Section(
            _("Districts by risk"), [_ranked_table(found)], new_page=isinstance(maps[0], Chart)
        ),
    ]


def atlas_of(inputs: "DistrictInputs") -> tuple[Atlas | None, list[str]]:
    """The map of the real districts, and their names. The rest of the country comes after them."""
    real = range(int((~inputs.is_rest).sum()))
    shapes = [inputs.shapes[at] or (inputs.longitude[at], inputs.latitude[at]) for at in real]
    return Atlas.of(shapes, backdrop=inputs.other_shapes), [inputs.labels[at] for at in real]


def _maps(found: DistrictFindings) -> list[Chart]:
    atlas, names = atlas_of(found.inputs)
    if atlas is None:
        return []
    real = slice(len(names))
    risk: Array = found.infections_per_thousand[real]
    return [
        graded_map(
            _("Risk: infections per 1,000 people in the next 12 months"),
            atlas,
            names,
            risk,
            say=number,
        ),
        graded_map(
            _("Immunity gaps: children under five who are not immune"),
            atlas,
            names,
            found.susceptible_share[real],
            say=percent,
        ),
    ]


def _ranked_table(found: DistrictFindings) -> Table:
    inputs, risk = found.inputs, found.risk
    shares, rates = found.susceptible_share, found.infections_per_thousand
    rows: list[list[str | Cell]] = [
        [
            Cell(f"{rank}. {_name(found, index)}", region_and_flags(inputs, found.silent, index)),
            count(risk.population[index]),
            percent(found.mcv1[index]),
            Cell(about(risk.susceptible_under_5[index]), percent(shares[index])),
            number(rates[index]),
            about(risk.reports[index]),
            chance(risk.outbreak_chance[index]),
        ]
        for rank, index in enumerate(found.order[:DISTRICTS_LISTED], 1)
    ]
    headers = [
        _("District"),
        _("Population"),
        _("First dose"),
        _("Under five, not immune"),
    ]
    headers += [_("Infections per 1,000"), _("Reports expected"), _("Chance of a large outbreak")]
    caption = _(
        "Means for the next 12 months, ranked by infections per head. A large outbreak in a "
        "district also needs five reported cases, so its chance is lower where reporting is poor."
    )
    if len(rows) < len(inputs.names):
        caption += " " + _("The workbook has all {n} districts.").format(n=count(len(inputs.names)))
    return Table(headers, rows, caption=caption)


def _name(found: DistrictFindings, index: int) -> str:
    return _("Rest of country") if found.inputs.is_rest[index] else found.inputs.names[index]


def region_and_flags(inputs: "DistrictInputs", silent: Mask, index: int) -> str:
    parts = [
        inputs.regions[index],
        _("reports no cases") if silent[index] else "",
        _("states over 100% coverage") if inputs.over_100[index] else "",
    ]
    return "; ".join(filter(None, parts))
