"""Reading the largest files that users bring, and the commonest. `python -m benchmarks readers`."""

import gzip
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from koplik.readers.places import known_places

WUENIC = Path(__file__).resolve().parents[2] / "shared/data/coverage/wuenic2024rev_web-update.xlsx"
UN_HEADER = (
    "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,Location,"
    "VarID,Variant,Time,MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,PopMale,PopFemale,PopTotal\n"
)
LINE_LIST_HEADER = (
    "Epid number,Name,Phone,Village,State,LGA,Date of rash onset,Date of notification,Age,"
    "Age unit,Sex,Vaccine doses,Final classification,Outcome\n"
)
LINE_LIST_ROWS = 1_000_000
REGION_COUNT = 318  # with 236 areas, 74 years and 101 ages, the UN's 4.1 million rows

# A process of its own gives a true peak of memory, and an empty cache on the first read.
READ = """
import resource, sys, time
from pathlib import Path
from koplik.readers.documents import read_document
start, cpu = time.perf_counter(), time.process_time()
document = read_document(Path(sys.argv[1]))
rows = sum(map(len, document.all_rows.values()))
document.tables, document.district_tables
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
peak *= 1 if sys.platform == "darwin" else 1024
print(f"{time.perf_counter() - start:.2f} s ({time.process_time() - cpu:.2f} of CPU), "
      f"peak {peak / 1e9:.2f} GB, {rows:,} tidy rows")
"""


def write_made_up_un_file(path: Path) -> int:
    """Made-up numbers in the layout and at the size of the UN's single-age population."""
    random = np.random.default_rng(1)
    areas = [(code, "Country/Area", name) for code, name in known_places().items()]
    areas += [("", "Subregion", f"Made-up region number {n}") for n in range(REGION_COUNT)]
    with gzip.open(path, "wt", encoding="utf-8", compresslevel=1) as file:
        file.write(UN_HEADER)
        for number, (code, kind, name) in enumerate(areas):
            area = f'{number},{number},,{code},{code[:2]},{number},4,{kind},900,"{name}",2,Medium'
            for year in range(1950, 2024):
                thousands = random.uniform(0, 2000, (101, 2)).tolist()
                file.writelines(
                    f"{area},{year},{year}.5,{age if age < 100 else '100+'},{age},1,"
                    f"{male:.3f},{female:.3f},{male + female:.3f}\n"
                    for age, (male, female) in enumerate(thousands)
                )
    return len(areas) * 74 * 101


def write_made_up_line_list(path: Path) -> None:
    """Made-up people in 774 districts over three years, with 14 columns of which 6 are read."""
    random = np.random.default_rng(1)
    days = np.datetime64("2022-01-01") + random.integers(0, 1096, LINE_LIST_ROWS)
    districts = random.integers(0, 774, LINE_LIST_ROWS).tolist()
    ages = random.integers(1, 30, LINE_LIST_ROWS).tolist()
    with path.open("w", encoding="utf-8") as file:
        file.write(LINE_LIST_HEADER)
        file.writelines(
            f"NIE-{n:07},Person {n},080{n:08},Village {n % 50_000},State {district % 37},"
            f"Area {district},{day},{day + 4},{age},{'years' if n % 4 else 'months'},"
            f"{'FM'[n % 2]},{n % 3},{'Discarded' if n % 10 == 0 else 'Confirmed'},Alive\n"
            for n, (day, district, age) in enumerate(zip(days, districts, ages, strict=True))
        )


def measure(label: str, path: Path, home: str) -> None:
    for state in ("first read", "from the cache"):
        answer = subprocess.run(
            [sys.executable, "-c", READ, str(path)],
            env=os.environ | {"KOPLIK_HOME": home},
            stdout=subprocess.PIPE,
            text=True,
            check=True,
        )
        print(f"{label}, {state}: {answer.stdout.strip()}")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        if WUENIC.exists():
            measure("WUENIC workbook", WUENIC, scratch)
        else:
            print(f"WUENIC workbook: skipped, as {WUENIC} is not there")
        path = Path(scratch) / "line-list.csv"
        write_made_up_line_list(path)
        measure(f"Line list, {LINE_LIST_ROWS:,} rows", path, scratch)
        path = Path(scratch) / "population.csv.gz"
        rows = write_made_up_un_file(path)
        measure(f"UN layout, {rows:,} rows", path, scratch)


if __name__ == "__main__":
    main()
