"""Change each constant of the search in turn, and print what that does as Markdown tables."""

import argparse
import math
import signal
import sys
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import page
from benchmarks.cases import Case, real_cases, synthetic_cases
from benchmarks.folder import LayoutError
from benchmarks.page import cells, heading
from benchmarks.trials import TRIALS
from lvggm.selection import tuning

_PAGE = "tuning.md"
_COLUMNS = ("ARI", "one level", "loading F1", "null", "default", "best")
# With a rule switched off, a search may never end.
_PATIENCE, _GRACE_SECONDS = 10, 30
# A smaller lead in mean ARI is a tie, which the present value wins.
_TIE = 0.001


class Trial(NamedTuple):
    name: str
    value: object
    label: str


def trials_of(names: list[str]) -> list[Trial]:
    return [
        Trial(name, value, f"`{name}` {'off' if len(TRIALS[name]) == 1 else value}")
        for name in names
        for value in TRIALS[name]
    ]


def _give_up(*_: object) -> None:
    raise TimeoutError


def _run_case(trials: list[Trial], case: Case) -> list[dict[str, object]]:
    """A row for the present values, as trial -1, and one for each trial."""
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGALRM, _give_up)
    with threadpool_limits(1):
        start = time.perf_counter()
        present = case.scores()
        limit = _PATIENCE * (time.perf_counter() - start) + _GRACE_SECONDS
        rows = [present | {"trial": -1, "failed": 0}]
        worst = {name: float(name == "null") for name in present}
        for number, trial in enumerate(trials):
            try:
                signal.setitimer(signal.ITIMER_REAL, limit)
                with mock.patch.object(tuning, trial.name, trial.value):
                    rows.append(case.scores() | {"trial": number, "failed": 0})
            except Exception as error:  # That a rule prevents a failure is a result too.
                print(f"{trial.label}: {error!r}", file=sys.stderr)
                rows.append(worst | {"trial": number, "failed": 1})
            finally:
                signal.setitimer(signal.ITIMER_REAL, 0)
    return [row | {"field": case.field} for row in rows]


def run(cases: list[Case], trials: list[Trial], jobs: int) -> pd.DataFrame:
    # The widest first, so that no process is left alone with one at the end.
    cases, rows = sorted(cases, key=lambda case: -len(case.data.moments.correlation)), []
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        results = (pool.map if jobs > 1 else map)(partial(_run_case, trials), cases)
        for done, result in enumerate(results, 1):
            print(f"{done} of {len(cases)} cases", end="\r", file=sys.stderr, flush=True)
            rows += result
    return pd.DataFrame(rows)


def changes(fits: pd.DataFrame, trials: list[Trial]) -> Iterator[str]:
    columns = [name for name in _COLUMNS if name in fits]
    means, failed = fits.groupby("trial")[columns].mean(), fits.groupby("trial").failed.sum()
    yield heading("trial", *columns)
    yield cells("no change", *(f"{mean:.3f}" for mean in means.loc[-1]))
    for number, trial in enumerate(trials):
        moves = (f"{m:+.3f}" if round(m, 3) else "" for m in means.loc[number] - means.loc[-1])
        yield cells(trial.label + f" ({failed[number]} failed)" * bool(failed[number]), *moves)


def fields_left_out(fits: pd.DataFrame, trials: list[Trial]) -> str:
    """Which values the real tables would choose, and what a field loses if it has no say."""
    real = fits[fits.field != ""]
    score = real.assign(ari=(real.default + real.best) / 2).groupby(["trial", "field"]).ari.mean()
    gains = score.unstack() - score.loc[-1]

    def choice(name: str, fields: pd.Index) -> int:
        own = [number for number, trial in enumerate(trials) if trial.name == name]
        # Each field counts once, or the questionnaires would decide alone.
        means = gains.loc[own, fields].mean(axis=1)
        return means.idxmax() if means.max() >= _TIE else -1

    names, fields = dict.fromkeys(trial.name for trial in trials), gains.columns
    chosen = [trials[best].label for name in names if (best := choice(name, fields)) >= 0]
    loss = max(-gains.loc[choice(name, fields.drop(out)), out] for name in names for out in fields)
    return (
        f"The real tables alone would choose {', '.join(chosen) or 'no change'}. Where the other "
        f"fields choose a constant, the field left out loses at most {loss:z.3f} in ARI."
    )


def report(cases: list[Case], fits: pd.DataFrame, trials: list[Trial]) -> Iterator[str]:
    count = pd.Series([case.kind for case in cases]).value_counts().get
    yield (
        f"{count('mixed', 0)} mixed graphs, {count('paper', 0)} fits of the paper's models, "
        f"{count('null', 0)} shuffled tables and {count('real', 0)} real ones, of up to "
        f"{max(len(case.data.moments.correlation) for case in cases)} variables.\n"
    )
    yield from changes(fits, trials)
    if trials and len({case.field for case in cases} - {""}) > 1:
        yield f"\n{fields_left_out(fits, trials)}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ablation", description=__doc__)
    add = parser.add_argument
    add("--real", type=Path, metavar="FOLDER", help="the folder of real tables")
    add("--constants", nargs="*", choices=TRIALS, default=[*TRIALS], help="try only these")
    add("--draws", type=int, default=40, help="the number of mixed graphs (40)")
    add("--first-seed", type=int, default=1000, help="of the draws and the shuffles (1000)")
    add("--largest", type=int, default=math.inf, metavar="P", help="the most variables of a case")
    add("--jobs", type=int, default=2, help="the number of processes (2)")
    add("--docs", action="store_true", help=f"write the tables into docs/{_PAGE}")
    options = parser.parse_args()
    if options.real and not options.real.is_dir():
        parser.error(f"{options.real} is not a folder")
    if options.largest < 10 or min(options.draws, options.jobs) < 1 or options.first_seed < 0:
        parser.error("--largest starts at 10, --draws and --jobs at 1, and --first-seed at 0")
    if options.docs and not page.has_section(_PAGE, "ablation"):
        parser.error(f"docs/{_PAGE} needs two <!-- ablation --> marks")
    if unknown := [name for name in options.constants if not hasattr(tuning, name)]:
        parser.error(f"benchmarks/trials.py names {unknown}, which lvggm.selection.tuning lacks")
    warnings.simplefilter("ignore")
    cases = [*synthetic_cases(options.draws, options.first_seed, options.largest)]
    try:
        if options.real:
            cases += real_cases(options.real, options.first_seed, options.largest)
    except LayoutError as error:
        raise SystemExit(str(error)) from error
    trials = trials_of(options.constants)
    text = "\n".join(report(cases, run(cases, trials, options.jobs), trials))
    print(text)
    if options.docs:
        page.replace_section(_PAGE, "ablation", text)


if __name__ == "__main__":
    main()
