"""What has been done in one place, and the strategies that take over from it."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from koplik.core.errors import InputError
from koplik.core.notices import Level, NoticeList
from koplik.core.programme import Campaign, OutbreakResponse
from koplik.core.provenance import Source
from koplik.core.quantities import parse_age_range
from koplik.inputs.campaigns import Series, add_rounds, filed_campaigns, series_of
from koplik.inputs.deduplicate import note_overlaps, without_past, without_retyped
from koplik.inputs.place import Place
from koplik.inputs.records import Records, place_records
from koplik.inputs.routine import (
    Routine,
    in_order_of_age,
    require_ahead,
    routine_history,
    routine_strategy,
)
from koplik.inputs.routine_notices import history_notices, strategy_notices
from koplik.inputs.strategy import DOSE_NAMES, Strategy
from koplik.scenario.errors import key_path
from koplik.scenario.programme import DOSES, History, Response, TypedProgramme, TypedStrategy
from koplik.scenario.schema import Scenario
from koplik.scenario.values import FIRST_YEAR, LAST_YEAR

if TYPE_CHECKING:
    from koplik.inputs.districts.resolve import DistrictResolver

HOW_TO_GET_A_HISTORY = (
    "Run `koplik data fetch`, or download WHO's coverage and campaign files and run "
    "`koplik data add FILE`. You can also type the coverage under [history], or write "
    "history = false if nobody was vaccinated."
)


@dataclass(eq=False)
class PlaceHistory:
    """Joins strategies to a place's history, and collects the notices and sources on the way."""

    place: Place
    scenario: Scenario
    planned_before: float = 0.0  # the date before which planned rounds count as held
    districts: "DistrictResolver | None" = None
    notices: NoticeList = field(default_factory=NoticeList)
    sources: list[Source] = field(default_factory=list)

    def __post_init__(self) -> None:
        typed = self.scenario.history or History()
        records = self._history_records(typed)
        self.routine = routine_history(typed, records, self.notices)
        if self.scenario.history is not False:
            self.notices += history_notices(typed, records, self.routine, self.scenario.disease)
        self.default_from_year = min(
            max(self.scenario.years[0], self.routine.last_given_year + 1), LAST_YEAR + 1
        )
        series = {}
        for index, campaign in enumerate(typed.campaigns):
            where = key_path(["history", "campaigns", index])
            span = (FIRST_YEAR, self.default_from_year - 1)
            rule = series_of(campaign, typed.reach, span, self.routine.first_year_of("mcv2"), where)
            if rule.first.planned and rule.first.date_years >= self.planned_before:
                continue
            series[where] = self._targeted(rule, campaign.districts, where)
            if not series[where].dates():
                raise InputError(
                    f"{where} repeats from {campaign.date}, after history ends in {span[1]}. "
                    "Add its last year, such as until = 2040, or move it to a strategy."
                )
        filed = without_retyped(filed_campaigns(records, typed.reach), series, self.notices)
        self.campaigns = self._with_rounds(filed, series)
        if self.districts:
            own = self.districts.with_own_rounds(self.campaigns, typed.reach, self.planned_before)
            self.campaigns = tuple(own)
        begins = self.routine.first_year_of(*DOSES) or self.scenario.years[0]
        self.responses = (_response(typed.response, begins),) if typed.response else ()

    def strategy(self, name: str, typed: TypedStrategy) -> Strategy:
        where = key_path(["strategies", name])
        from_year = typed.from_year or self.default_from_year
        if from_year > self.scenario.years[1] and typed.model_fields_set:
            self.notices.add(
                "idle-input",
                f"{where} takes over from history in {from_year}, after the last year shown. "
                "Set its `from` to start it earlier.",
                Level.WARNING,
            )
        records = self._file_records(typed, where)
        routine = routine_strategy(typed, records, self.routine, from_year, where, self.notices)
        doses = dict(routine.doses)
        for disease in self.scenario.disease:
            first, second = DOSE_NAMES[disease]
            at_fault = f"{second} of {self.place.name} under {where}"
            doses[second] = in_order_of_age(doses[first], doses[second], at_fault)
        series = self._series(typed, routine, from_year, name)
        past = [held for held in self.campaigns if held.year < (typed.from_year or LAST_YEAR + 1)]
        filed = self._filed_ahead(filed_campaigns(records, typed.reach), from_year, where)
        filed = without_retyped(
            without_past(filed, past, where, self.notices), series, self.notices
        )
        responses = [
            rule for rule in self.responses if rule.first_year < from_year or not typed.from_year
        ]
        if typed.response:
            responses.append(_response(typed.response, from_year))
        self.notices += strategy_notices(typed, routine, (from_year, self.scenario.years[1]), where)
        return Strategy(
            from_year,
            doses,
            self._with_rounds([*past, *filed], series),
            tuple(rule for rule in series.values() if rule.when_due),
            tuple(responses),
        )

    def _targeted(self, series: Series, names: tuple[str, ...], where: str) -> Series:
        if not names:
            return series
        if self.districts is None:
            raise InputError(
                f"{where} names districts, but {self.place.name} has none. Add a [districts] "
                "table with their sheet, or remove the names."
            )
        first = self.districts.targeted(series.first, names, f"{where}.districts")
        return replace(series, first=first)

    def _with_rounds(
        self, calendar: list[Campaign], series: dict[str, Series]
    ) -> tuple[Campaign, ...]:
        note_overlaps(calendar, series, self.notices)
        return add_rounds(calendar, series, self.notices)

    def _history_records(self, typed: History) -> Records:
        has_coverage = any(dose.coverage is not None for dose in typed.doses().values())
        if self.scenario.history is False or typed.files or has_coverage:
            return self._file_records(typed, "history", needed=not has_coverage)
        records = self._read(None)
        if not (records.coverage or typed.campaigns):
            raise InputError(
                f"The scenario gives no vaccination history, and the data folder has no coverage "
                f"for {self.place.name}. {' '.join([*records.notices, HOW_TO_GET_A_HISTORY])}"
            )
        if not (records.campaigns or records.campaigns_without_reach or typed.campaigns):
            self.notices.add(
                "no-past-campaigns",
                "The data folder lists no past campaign here, so none is assumed.",
            )
        return records

    def _file_records(self, typed: TypedProgramme, where: str, needed: bool = False) -> Records:
        records = self._read(typed.files)
        if typed.files and not records.found:
            text = f"{where}.files has no row for {self.place.name}."
            if needed:
                raise InputError(
                    f"{text} Check how the files spell the place, or write history = false if "
                    "nobody was vaccinated."
                )
            self.notices.add("no-rows-for-place", text, Level.WARNING)
        return records

    def _read(self, files: tuple | None) -> Records:
        records = place_records(files, self.place.code, self.place.demography, self.planned_before)
        self.notices += records.notices
        self.sources += records.sources
        return records

    def _series(
        self, typed: TypedStrategy, routine: Routine, from_year: int, name: str
    ) -> dict[str, Series]:
        last_year = self.scenario.years[1]
        in_use = routine.doses["mcv2"].coverage[max(from_year - 1 - FIRST_YEAR, 0) :] > 0
        mcv2_year = max(from_year - 1, FIRST_YEAR) + int(in_use.argmax()) if in_use.any() else None
        series = {}
        for index, campaign in enumerate(typed.campaigns):
            where = key_path(["strategies", name, "campaigns", index])
            one = series_of(campaign, typed.reach, (from_year, last_year), mcv2_year, where)
            series[where] = self._targeted(one, campaign.districts, where)
            require_ahead(f"{where}.date is {campaign.date}", one.first.year, from_year)
            if one.first.year > last_year:
                self.notices.add(
                    "idle-input", f"{where} falls after {last_year}, so it changes nothing."
                )
            elif one.first.year > one.last_year:
                reason = (
                    "MCV2 has started" if campaign.until == "mcv2" else "its `until` has passed"
                )
                self.notices.add(
                    "idle-input", f"{where} never happens, as {reason} by {one.first.year}."
                )
            elif campaign.until == "mcv2" and mcv2_year is None:
                self.notices.add(
                    "mcv2-never-starts",
                    f"{where} goes on to {last_year}, as MCV2 never starts.",
                )
        return series

    def _filed_ahead(self, filed: list[Campaign], from_year: int, where: str) -> list[Campaign]:
        ahead = [campaign for campaign in filed if campaign.year >= from_year]
        if len(ahead) < len(filed):
            self.notices.add(
                "earlier-rows-unused",
                f"{where} takes over in {from_year}, so {len(filed) - len(ahead)} earlier "
                "campaigns in its files are not used. Set its `from` to use them.",
            )
        return ahead


def _response(typed: Response, first_year: int) -> OutbreakResponse:
    return OutbreakResponse(
        first_year,
        *parse_age_range(typed.ages),
        **typed.model_dump(exclude={"ages"}),
    )
