"""The share of measles infections that kill, by year and age."""

import numpy as np

from koplik.core.ages import Array
from koplik.core.notices import NoticeList
from koplik.core.provenance import Source
from koplik.inputs.demography.grid import AGES, band_of_each_age
from koplik.inputs.demography.packaged import FIRST_YEAR, YEARS
from koplik.inputs.demography.part import Part
from koplik.inputs.demography.rates import oldest_group_held, refuse_above, sexes_together
from koplik.inputs.demography.rows import Bands, Rows, checked_edges, through_time

# A regression on the estimates made by the method of Portnoy et al. 2019, which span these years.
_INTERCEPT, _PER_LOG_MORTALITY, _PER_YEAR_SINCE_2000 = -1.63, 0.709, -0.039
ESTIMATED_YEARS = (1981, 2020)
_FROM_FIVE_PORTNOY = 0.31
_FROM_FIVE_WOLFSON = 0.5


def fatality_from_mortality(mortality: Part[Array]) -> Part[Array]:
    """Held outside the years behind the regression, whose trend would otherwise run away."""
    years = np.clip(YEARS, *ESTIMATED_YEARS)
    under_five_mortality = -np.expm1(-mortality.values[years - FIRST_YEAR, :5].sum(axis=1))
    trend = np.exp(_INTERCEPT + _PER_YEAR_SINCE_2000 * (years - 2000))
    under_five = trend * under_five_mortality**_PER_LOG_MORTALITY
    name = f"Estimated from under-five mortality in {mortality.owner}, and held after 2020"
    return Part(
        under_five[:, None] * np.where(AGES < 5, 1.0, _FROM_FIVE_PORTNOY),
        mortality.owner,
        (Source("fatality", name),),
    )


def own_fatality(rows: Rows, female_share: Array, last_year: int) -> Part[Array]:
    ratios = sexes_together(rows, female_share, _by_age)
    notices = NoticeList(oldest_group_held(rows))
    if any(bands.edges is None for bands in rows.all_bands()):
        notices.add(
            "fatality-without-ages",
            f"The fatality in {rows.files} has no ages, so it applies under five "
            "and is halved from five, as Wolfson's ratios are.",
        )
    return through_time(rows, ratios, None, last_year).noting(*notices)


def _by_age(bands: Bands) -> Array:
    refuse_above(bands, 1.0, "deaths per case, from 0 to 1. For 3%, write 0.03")
    if bands.edges is None:
        return bands.values[0] * np.where(AGES < 5, 1.0, _FROM_FIVE_WOLFSON)
    ratios: Array = bands.values[band_of_each_age(checked_edges(bands, 0, 5))]
    return ratios
