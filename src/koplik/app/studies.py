"""Starts the work that a view needs, and knows which results are still those of the controls."""

import time
from collections.abc import Callable
from functools import partial

from koplik.api import allocate
from koplik.app import limits
from koplik.app.draft import OWN, Refused
from koplik.app.editor import Editor, Review
from koplik.app.jobs import Job, Work
from koplik.app.navigation import View
from koplik.app.results import (
    AllocationResult,
    BriefResult,
    DistrictsResult,
    FitResult,
    HistoryResult,
    Inputs,
    PlanResult,
    Result,
    RunResult,
)
from koplik.core.errors import InputError
from koplik.engine.executors import Progress
from koplik.inputs.districts.names import Unmatched, UnmatchedNames
from koplik.report.language import N_
from koplik.report.wording import significant
from koplik.scenario.uncertainty import Uncertainty

BUDGET = (OWN, "budget")
ON_REQUEST = ("plan", "fit", "draws")
_FIRST_SHARE_OF_FULL_BUDGET = 0.25  # where the slider starts
_REST_SECONDS = 1.5
_LABELS = {
    "brief": N_("Preparing the brief"),
    "history": N_("Reading the history"),
    "districts": N_("Reading the districts"),
    "risk": N_("Estimating each district's risk"),
    "ranking": N_("Ranking the districts"),
    "allocation": N_("Sharing out the budget"),
    "scoring": N_("Comparing with simple rules"),
    "run": N_("Simulating"),
    "plan": N_("Finding the plan"),
    "fit": N_("Fitting the model"),
    "draws": N_("Running the draws"),
}
_FROM_INPUTS_ALONE: dict[str, Callable[[Inputs, Progress], Result]] = {
    "history": HistoryResult.of,
    "districts": DistrictsResult.of,
    "plan": PlanResult.of,
    "fit": FitResult.of,
}
_LONG = (*ON_REQUEST, "ranking", "risk")
_SHAPE_THE_FORMS = ("districts", "ranking", "fit")
# Each is started once the one before has ended.
_CHAINS = {
    "risk": ("districts", "risk"),
    "allocation": ("districts", "ranking", "allocation", "scoring"),
    **dict.fromkeys(ON_REQUEST, ("run",)),  # it gives the check against reported cases
}


class Studies:
    def __init__(self, editor: Editor, new_job: Callable[..., Job]) -> None:
        self._editor = editor
        self._place = editor.workspace.current
        self.jobs = {
            name: new_job(label, partial(self._finished, name), name in _LONG)
            for name, label in _LABELS.items()
        }

    def refresh(self, view: View) -> None:
        workspace, review = self._editor.workspace, self._editor.review(view.purpose)
        if workspace.current != self._place:
            # Results stay, dimmed, beside a mistake, but never under the name of another place.
            self._place, workspace.requested = workspace.current, []
            for job in self.jobs.values():
                job.clear()
        for name in ON_REQUEST if view.section == "strategies" else ():
            if self.jobs[name].subject not in (None, review):
                self.jobs[name].forget()
                workspace.requested = [other for other in workspace.requested if other != name]
        is_ready = review.scenario is not None
        for name in self._chain(view):
            job, subject = self.jobs[name], self._subject(name, review)
            if job.subject != subject:
                job.forget()
                if is_ready and subject is not None:
                    job.start(self._work(name, review), subject)
            is_ready = is_ready and job.is_current
        # After a restart of the server, what was asked for is worked out again.
        if (
            view.job in workspace.requested
            and self.jobs[view.job].subject is None
            and review.scenario
        ):
            self.request(view.job)

    def request(self, name: str) -> None:
        review = self._editor.review("strategies")
        if review.scenario:
            self.jobs[name].start(self._work(name, review), review)
            self._editor.workspace.requested = [*{*self._editor.workspace.requested, name}]

    def retry(self, view: View) -> None:
        for name in self._chain(view):
            if not self.jobs[name].is_current and not self.jobs[name].running:
                self.jobs[name].forget()

    def shown(self, view: View) -> Job:
        """The job whose result the view shows, which may be out of date."""
        has_draws = view.job == "run" and self.jobs["draws"].is_current
        return self.jobs["draws" if has_draws else view.job]

    def downloadable(self, view: View) -> Result | None:
        job = self.jobs["scoring"] if view.job == "allocation" else self.shown(view)
        return job.value if job.is_current else None

    def error(self, view: View) -> InputError | None:
        errors = (self.jobs[name].error for name in (*self._chain(view), view.job))
        return next(filter(None, errors), None)

    def was_cancelled(self, view: View) -> bool:
        return any(self.jobs[name].was_cancelled for name in self._chain(view))

    def unmatched(self) -> tuple[tuple[Unmatched, ...], bool]:
        """The names, and whether it is the map that lacks them. Those in tables come first."""
        job = self.jobs["districts"]
        if isinstance(job.error, UnmatchedNames):
            return job.error.unmatched, False
        return job.value.value.districts.unmatched if job.is_current else (), True

    def full_budget(self) -> tuple[str, float] | None:
        """Its unit, and what would fund every district; None until they are ranked."""
        if (ranking := self.jobs["ranking"].value) is None:
            return None
        return ("budget", ranking.max_cost) if ranking.has_prices else ("doses", ranking.max_doses)

    def amount(self) -> dict[str, float] | None:
        """Money and doses are kept apart, so that adding prices never turns one into the other."""
        if (full := self.full_budget()) is None:
            return None
        unit = full[0]
        typed = self._editor.draft.get((*BUDGET, unit))
        if isinstance(typed, Refused):
            return None
        return {unit: self.first_amount() if typed is None else typed}

    def first_amount(self) -> int:
        _unit, most = self.full_budget() or ("", 0)
        return round(significant(_FIRST_SHARE_OF_FULL_BUDGET * most, 2))

    def _finished(self, name: str) -> bool:
        """Gives whether the forms must be drawn again."""
        if name == "scoring" and self.jobs[name].is_current:
            self.jobs["allocation"].value = self.jobs[name].value
        return name in _SHAPE_THE_FORMS

    def _chain(self, view: View) -> tuple[str, ...]:
        return _CHAINS.get(view.job, (view.job,))

    def _subject(self, name: str, review: Review) -> object:
        if name not in ("allocation", "scoring"):
            return review
        return (review, amount) if review.scenario and (amount := self.amount()) else None

    def _work(self, name: str, review: Review) -> Work:
        assert review.scenario
        editor, scenario = self._editor, review.scenario
        filed = editor.draft.filed
        inputs = Inputs(scenario, tuple(filed.sources), tuple(filed.notices), editor.is_example)
        if name in ("brief", "risk"):
            return partial(BriefResult.of, inputs, self.jobs[name].value)
        if name in ("run", "draws"):
            draws = (scenario.uncertainty or Uncertainty()).draws if name == "draws" else 0
            if name == "draws":
                limits.check_draws(scenario, draws)
            return partial(RunResult.of, inputs, draws)
        if name == "ranking":
            return lambda progress: allocate.rank(scenario, progress=progress)
        if name in ("allocation", "scoring"):
            ranking, amount = self.jobs["ranking"].value, self.amount() or {}
            return partial(_allocation, inputs, ranking, amount, name)
        return partial(_FROM_INPUTS_ALONE[name], inputs)


def _allocation(
    inputs: Inputs,
    ranking: allocate.Ranking,
    amount: dict[str, float],
    name: str,
    progress: Progress,
) -> AllocationResult:
    if name == "scoring":
        # Fresh runs take every core, so they wait until the slider has come to rest.
        rested = time.monotonic() + _REST_SECONDS
        while time.monotonic() < rested:
            progress(0, 0)
            time.sleep(0.05)
        return AllocationResult(
            inputs, allocate.scored(ranking, **amount, progress=progress), amount
        )
    return AllocationResult(inputs, allocate.preview(ranking, **amount), amount)
