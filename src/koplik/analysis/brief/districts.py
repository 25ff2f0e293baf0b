"""Where the risk lies, in a place with real districts."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from koplik.analysis.brief.situation import Situation
from koplik.core.ages import Array, Indices, ratio
from koplik.core.district_ensemble import DistrictEnsemble, DistrictRisk
from koplik.core.districts import Mask

if TYPE_CHECKING:
    from koplik.inputs.districts.resolve import DistrictInputs


@dataclass(frozen=True, eq=False)
class DistrictFindings:
    """Arrays have shape (district,)."""

    inputs: "DistrictInputs"
    risk: DistrictRisk
    under_5: Array
    mcv1: Array  # in the year of as-of
    silent: Mask  # in the reports before as-of
    has_reports: bool  # from before as-of

    @property
    def infections_per_thousand(self) -> Array:
        return 1000 * ratio(self.risk.infections, self.risk.population)

    @property
    def susceptible_share(self) -> Array:
        """Of children under five."""
        return ratio(self.risk.susceptible_under_5, self.under_5, np.nan).clip(max=1)

    @property
    def order(self) -> Indices:
        """Most infections per head first; where those tie, the largest gap in immunity."""
        return np.lexsort((-self.susceptible_share, -self.infections_per_thousand))


def district_findings(situation: Situation, ensemble: DistrictEnsemble) -> DistrictFindings:
    inputs, as_of, programme = situation.inputs.districts, situation.as_of, situation.programme()
    assert inputs is not None
    districts = inputs.districts
    reports = districts.reports
    seen = [reports.yearly(year)[0] for year in range(reports.first_year, as_of.year)]
    seen.append(reports.yearly(as_of.year, as_of.month - 1)[0])
    return DistrictFindings(
        inputs,
        ensemble.risk(programme),
        under_5=districts.demography.people_by_age(as_of.year)[:, :5].sum(axis=1),
        mcv1=districts.coverage(programme, 0)[as_of.year - programme.first_year],
        has_reports=bool(np.isfinite(seen).any()),
        silent=reports.silent(as_of.year, as_of.month - 1) & ~inputs.is_rest,
    )
