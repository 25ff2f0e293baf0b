"""`koplik brief`."""

import re
from pathlib import Path
from typing import Literal

from koplik.cli.options import AsOf, Language, Out, Scheduler, Seed, Workers
from koplik.cli.pages import print_page
from koplik.cli.terminal import default_folder, note, print_notices, working


def brief(
    *source: str,
    out: Out = None,
    as_of: AsOf = None,
    income_group: Literal["low", "lower-middle", "upper-middle"] | None = None,
    language: Language = "en",
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Say where a country stands on measles, the risk, the next campaign, and what that takes.

    Parameters
    ----------
    source
        One or more countries that the data folder covers, or all; or a scenario file or example.
    income_group
        The World Bank income group whose prices give the cost of each round.
    """
    import koplik
    from koplik.api.brief import brief_page

    folder = out or default_folder(_folder_name(source), "-brief")
    with working("Briefing") as progress:
        found = koplik.brief(
            source,
            out=folder,
            as_of=as_of,
            income_group=income_group,
            language=language,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    print_notices(found.notices, fold=True)
    page = brief_page(found, language)
    if page.data_check:
        note("For a real country, run `koplik data fetch` and then `koplik brief COUNTRY`.")
    if found.scenario.costs is None and len(found.tables["rounds"]):
        note("For costs, add --income-group low, lower-middle or upper-middle.")
    print_page(page, folder)


def _folder_name(source: tuple[str, ...]) -> str:
    if len(source) == 1 and source[0].endswith(".toml"):
        return source[0]
    return re.sub(r"\W+", "-", " ".join(Path(name).name for name in source).lower())[:60].strip("-")
