"""One visitor's draft with its forms, its faults and its undo list. It knows nothing of Shiny."""

import copy
from collections import deque
from collections.abc import Callable
from pathlib import Path

import koplik
from koplik.app import limits
from koplik.app.controls import Control, Group, button, id_of, locate, refusals, within
from koplik.app.draft import Draft, NoHistory
from koplik.app.from_files import copy_from_files
from koplik.app.history_form import files_form, history_form
from koplik.app.settings_forms import costs_form, draws_form, place_form, plan_form
from koplik.app.strategy_form import strategy_editor, strategy_list
from koplik.core.errors import InputError
from koplik.scenario.schema import Scenario

_UNDO_STEPS = 10
_NEEDS_INCOME_GROUP = "Choose an income group for the amounts that are blank, or clear them all."


class Editor:
    """After each change, either `scenario` is set or `faults` or `lacks_history` says why not."""

    def __init__(self, scenario: Scenario, is_example: bool = False) -> None:
        self.draft = Draft.of(scenario, is_example)
        self.forms: dict[str, Group] = {}
        self.scenario: Scenario | None = None
        self.faults: dict[str, str] = {}  # by the id of a control or group; "" for none of them
        self.lacks_history = False
        self._earlier: deque[Draft] = deque(maxlen=_UNDO_STEPS)
        self._parts: list[Control | Group] = []
        self._change(lambda: copy_from_files(self.draft))

    def act(self, control_id: str, text: str) -> Control | None:
        """Gives the control, or None if the page holds no such control or choice any more."""
        controls = (part for part in within(self._page()) if isinstance(part, Control))
        control = next((part for part in controls if part.id == control_id), None)
        if control is None or (control.widget == "select" and text not in control.choices):
            return None
        if control.only_looks:
            control.act(text)
            self.build_forms()
        else:
            self._change(lambda: control.act(text), control.discards, control.reshapes)
        return control

    def open(self, scenario: Scenario, is_example: bool = False) -> None:
        """Uploaded data files stay, but do not alter a scenario that brings its own history."""

        def replace_draft() -> None:
            uploads, self.draft = self.draft.uploads, Draft.of(scenario, is_example)
            self.draft.uploads = uploads if self.draft.uses_data_folder else []
            copy_from_files(self.draft)

        self._change(replace_draft, undoable=True)

    def add_files(self, paths: list[Path]) -> None:
        """Raises InputError, and changes nothing, if they do not fit the place."""
        names = {path.name for path in paths}
        trial = copy.deepcopy(self.draft)
        trial.uploads = [*(path for path in trial.uploads if path.name not in names), *paths]
        if len(trial.uploads) > limits.MAX_FILES:
            raise InputError(f"The app takes {limits.MAX_FILES} files. Remove the earlier ones.")
        copy_from_files(trial)
        self._change(lambda: setattr(self, "draft", trial), undoable=True)

    def located(self, error: InputError) -> dict[str, str]:
        return locate(error, self.draft, self._parts)

    def describe(self, part_id: str) -> str:
        """Where a fault is, for a reader who is looking at another view or strategy."""
        words = part_id.split("-")
        if words[1:2] == ["strategies"]:
            return f"In the strategy “{self.draft.name_of(int(words[2]))}”: "
        views = {
            "history": "History",
            "costs": "Costs",
            "plan": "Plan",
            "uncertainty": "Uncertainty",
        }
        return f"Under {views[words[1]]}: " if words[1:2] and words[1] in views else ""

    def _change(
        self, change: Callable[[], object], undoable: bool = False, reshapes: bool = True
    ) -> None:
        """Forms are built only when they are drawn, so they always match what is on the page."""
        if undoable:
            self._earlier.append(copy.deepcopy(self.draft))
        failure = None
        try:
            change()
        except InputError as error:
            failure = error
        if reshapes:
            self.build_forms()
        self.scenario, self.lacks_history = None, False
        self.faults = self.located(failure) if failure else refusals(self.draft, self._parts)
        if not self.faults:
            self._review()

    def _undo(self) -> None:
        self.draft = self._earlier.pop()

    def _page(self) -> Group:
        return Group("", list(self.forms.values()))

    def build_forms(self) -> None:
        draft = self.draft
        editors = [strategy_editor(draft, index) for index in range(len(draft.strategies))]
        undo = button("undo", "Undo", self._undo, hint="Back to before the last removal or opening")
        self.forms = {
            "undo_form": Group("", [undo] if self._earlier else []),
            "place_form": place_form(draft),
            "strategy_form": Group("", [strategy_list(draft), editors[draft.selected]]),
            "files_form": files_form(draft),
            "history_form": history_form(draft),
            "costs_form": costs_form(draft),
            "plan_form": plan_form(draft),
            "draws_form": draws_form(draft),
        }
        self._parts = list(within(Group("", [self._page(), *editors])))

    def _review(self) -> None:
        try:
            limits.check_size(scenario := self.draft.scenario())
            self.scenario = koplik.load(scenario)
        except NoHistory:
            self.lacks_history = True
        except InputError as error:
            self.faults = self.located(error)
            if id_of(("costs",)) in self.faults and not self.draft.get(("costs", "income_group")):
                self.faults = {id_of(("costs", "income_group")): _NEEDS_INCOME_GROUP}
