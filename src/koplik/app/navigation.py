"""The app's sections, the views within each, and the work that a view shows."""

from dataclasses import dataclass

from koplik.app.draft import Purpose
from koplik.report.language import N_

SECTIONS = {
    "brief": N_("Brief"),
    "districts": N_("Districts"),
    "strategies": N_("Compare strategies"),
    "data": N_("Data"),
}


@dataclass(frozen=True)
class View:
    section: str
    label: str
    job: str

    @property
    def purpose(self) -> Purpose:
        return "brief" if self.section == "data" else self.section  # type: ignore[return-value]


VIEWS = {
    "brief": View("brief", N_("Brief"), "brief"),
    "sheets": View("districts", N_("1. Sheet and map"), "districts"),
    "risk": View("districts", N_("2. Risk"), "risk"),
    "budget": View("districts", N_("3. Budget"), "allocation"),
    "answer": View("strategies", N_("Answer"), "run"),
    "trends": View("strategies", N_("Over time"), "run"),
    "immunity": View("strategies", N_("Immunity"), "run"),
    "costs": View("strategies", N_("Costs"), "run"),
    "plan": View("strategies", N_("Plan"), "plan"),
    "fit": View("strategies", N_("Fit"), "fit"),
    "uncertainty": View("strategies", N_("Uncertainty"), "draws"),
    "data": View("data", N_("Data"), "history"),
}


def views_of(section: str) -> list[str]:
    return [name for name, view in VIEWS.items() if view.section == section]
