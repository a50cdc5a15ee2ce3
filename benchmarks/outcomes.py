"""Printing tables of what many cohorts showed. Outcomes are kept, so that a stopped run resumes."""

import argparse
import hashlib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from multiprocessing import Pool
from pathlib import Path

from scipy.stats import binomtest
from tqdm import tqdm

from benchmarks.added_effects import TooFewScansError, lacks_scans, source_of_scans
from single_fmri.files import read_json, write_json

CACHE = Path("results/calibration")
ALPHA = 0.05

# For each column, the share of something in one cohort. A name may end in `warning`, or in `_s`
# for seconds or `_n` for a count.
Outcome = dict[str, float]


@dataclass(frozen=True)
class Row:
    """`analyse` takes a seed, and is known by its repr. `share` scales the number of cohorts."""

    name: str
    analyse: Callable[[int], Outcome]
    share: float = 1.0
    is_null: bool = True


def print_tables(
    about: str,
    tables: Mapping[str, Sequence[Row]],
    need_real_scans: Collection[str],
    first_seed: int,
    cohorts: int,
) -> None:
    """Print the tables that the command line names."""
    parser = argparse.ArgumentParser(description=about.splitlines()[0])
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; default all")
    parser.add_argument("--cohorts", type=int, default=cohorts, help="for a row with a share of 1")
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"no table named {', '.join(unknown)}")
    with Pool(arguments.jobs) as pool:
        for table in arguments.tables or tables:
            if table in need_real_scans and lacks_scans(table):
                continue
            columns: list[str] = []
            for row in tables[table]:
                count = max(round(row.share * arguments.cohorts), 1)
                tasks = [(row, first_seed, number) for number in range(count)]
                made = tqdm(pool.imap(_kept, tasks), row.name, count, False, disable=None)
                try:
                    outcomes = list(made)
                except TooFewScansError as error:
                    print(f"Skipped {row.name}: {error}.")
                    continue
                if not outcomes[0].keys() <= set(columns):
                    columns = list(outcomes[0])
                    print(f"\n| {table} | cohorts | {' | '.join(columns)} |")
                    print(f"|---{'|--:' * (len(columns) + 1)}|")
                cells = [_cell(name, outcomes, row.is_null) for name in columns]
                print(f"| {row.name} | {count} | {' | '.join(cells)} |", flush=True)


def _kept(task: tuple[Row, int, int]) -> Outcome:
    row, first_seed, number = task
    key = repr((row.analyse, first_seed, source_of_scans())).encode()
    path = CACHE / hashlib.sha256(key).hexdigest()[:16] / f"{number}.json"
    if not path.exists():
        write_json(path, row.analyse(first_seed + number))
    return read_json(path)


def _cell(column: str, outcomes: list[Outcome], is_null: bool) -> str:
    """Format a percentage. A false-finding rate is bold if its exact 95% interval lies above 5%."""
    if column not in outcomes[0]:
        return ""
    total = sum(each[column] for each in outcomes)
    if column.endswith(("_s", "_n")):
        return f"{total / len(outcomes):.1f}"
    text = f"{round(100 * total / len(outcomes), 1):g}"
    false = is_null and not column.endswith("warning")
    too_high = false and binomtest(int(total), len(outcomes)).proportion_ci().low > ALPHA
    return f"**{text}**" if too_high else text
