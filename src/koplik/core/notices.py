"""The one kind of message that Koplik attaches to a result."""

from collections.abc import Collection, Iterable
from enum import IntEnum

from koplik.core.words import listed


class Level(IntEnum):
    """How much a notice matters. Lower levels are shown first."""

    WARNING = 0  # changes the answer, or how far it can be trusted
    ASSUMPTION = 1  # an input was borrowed, capped or skipped; reports fold these away
    DETAIL = 2  # changes no result


class Notice(str):
    """A sentence for the user. Logic reads its code, level and place, and never its text."""

    code: str  # the kind of notice, such as "coverage-capped"
    level: Level
    place: str | None  # the name of the place or district that it concerns

    def __new__(
        cls, code: str, text: str, level: Level = Level.ASSUMPTION, place: str | None = None
    ) -> "Notice":
        notice = super().__new__(cls, text)
        notice.code, notice.level, notice.place = code, level, place
        return notice

    def __getnewargs__(self) -> tuple[str, str, Level, str | None]:  # type: ignore[override]
        return self.code, str(self), self.level, self.place

    def about(self, place: str) -> "Notice":
        return Notice(self.code, self, self.level, place)


class NoticeList(list[Notice]):
    def add(self, code: str, text: str, level: Level = Level.ASSUMPTION) -> None:
        self.append(Notice(code, text, level))


def grouped(notices: Iterable[Notice], places: Collection[str] = ()) -> list[Notice]:
    """Each sentence once, warnings first. It names its places unless they are all of `places`."""
    repeats: dict[str, list[Notice]] = {}
    for notice in sorted(notices, key=lambda notice: notice.level):
        repeats.setdefault(notice, []).append(notice)
    merged = []
    for first, *others in repeats.values():
        named = list(dict.fromkeys(notice.place for notice in (first, *others) if notice.place))
        obvious = set(named) == set(places) or all(place in first for place in named)
        text = first if obvious else f"{listed(named, most=len(named))}: {first}"
        merged.append(Notice(first.code, text, first.level, named[0] if len(named) == 1 else None))
    return merged


def about(notices: Iterable[Notice], place: str) -> list[Notice]:
    return [notice.about(place) for notice in notices]
