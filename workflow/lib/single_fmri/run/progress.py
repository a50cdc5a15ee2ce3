"""A Snakemake logger plugin that shows a study's progress by stage, and the time left.

The published plugins count jobs or rules, and need a terminal. Snakemake's own log file is kept.
"""

import logging
import re
import sys
import time
from collections import Counter
from collections.abc import Mapping
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry
from tqdm import tqdm

from single_fmri.tables.text_files import counted

PLUGIN = "single"
_STAGES = {
    "Compiling": ("warm_up_widths", "warm_up"),
    "Reading": ("extract", "extract_batch"),
    "Settling": ("settle",),
    "Cleaning": ("share", "clean"),
    "Fitting": ("select_width", "fit_cell", "merge", "final_fit", "fit_grid", "fit_grid_batch"),
    "Measuring": ("betweenness", "change_test", "change_test_batch"),
    "Timing hubs": ("align_course", "shift_course", "share_course", "weigh_shifts", "course_test"),
    "Simulating": ("score_simulations", "time_methods", "simulations"),
    "Testing": ("group_test", "follow_cohort"),
    "Reporting": ("describe", "report", "movie"),
}
_STAGE_OF = {rule: stage for stage, rules in _STAGES.items() for rule in rules}
# About how many short jobs each of these is worth, for the time left.
_COSTS = {"fit_grid": 3, "group_test": 6, "follow_cohort": 30, "report": 25, "movie": 30}
_COSTS |= {"settle": 6, "extract_batch": 5, "fit_grid_batch": 15, "change_test_batch": 15}
_COSTS |= {"share": 6, "align_course": 6, "shift_course": 25, "course_test": 6}
_COSTS |= {"share_course": 25}
_COSTS |= {"warm_up": 0, "warm_up_widths": 0}  # Anything from a second to a minute.
# The event names the job by its number alone.
_FINISHED_RULE = re.compile(r"\(Rule: (\w+)\)")
_LOG_FILE = "Complete log"
_ASKED_FOR = (LogEvent.JOB_INFO, LogEvent.GROUP_INFO, LogEvent.SHELLCMD)
# After a failure, Snakemake says this of each output that is marked `update`.
_ABOUT_BACKUPS = ("Cannot restore", "Restored previous version")
_FEWEST_TIMED = 4


def register() -> None:
    """Offer `--logger single` to a Snakemake that runs in this process."""
    LoggerPluginRegistry().register_plugin(
        f"snakemake_logger_plugin_{PLUGIN}", sys.modules[__name__]
    )


class Progress:
    """A bar in a terminal, and anywhere a line for each stage as it ends."""

    def __init__(self, jobs: Mapping[str, int], started: float) -> None:
        """Under an automatic preset the fits are counted anew, once the choices are settled."""
        self._waiting = Counter({rule: n for rule, n in jobs.items() if rule in _STAGE_OF})
        self._totals = self._by_stage()
        self._whole, self._started, self._counted = self._work_left(), started, time.monotonic()
        self._bar = tqdm(
            total=max(self._whole, 1),
            bar_format="{percentage:3.0f}% |{bar:24}| {desc}",
            disable=None,
            leave=False,
            dynamic_ncols=True,
        )
        until = " until the choices are settled" if self._waiting["settle"] else ""
        known = self._totals["Reading"] + 1 if until else self._waiting.total()
        say(f"{counted(known, 'job')} to run{until}.")
        self._show(next((stage for stage in _STAGES if self._totals[stage]), "Starting"))

    def finished(self, rule: str) -> None:
        if not self._waiting[rule]:
            return
        self._waiting[rule] -= 1
        stage = _STAGE_OF[rule]
        if not self._by_stage()[stage]:
            total, spent = self._totals[stage], _duration(time.monotonic() - self._started)
            say(f"{stage:<10} {total:>6,} of {total:,} done at {spent}{self._time_left()}")
            stage = next((each for each in _STAGES if self._by_stage()[each]), stage)
        self._show(stage)

    def close(self) -> None:
        self._bar.close()

    def _show(self, stage: str) -> None:
        total = self._totals[stage]
        done = total - self._by_stage()[stage]
        self._bar.n = self._whole - self._work_left()
        self._bar.set_description_str(f"{stage} {done:,} of {total:,}{self._time_left()}")

    def _by_stage(self) -> Counter[str]:
        return Counter(
            {stage: sum(self._waiting[r] for r in rules) for stage, rules in _STAGES.items()}
        )

    def _work_left(self) -> int:
        return sum(_COSTS.get(rule, 1) * count for rule, count in self._waiting.items())

    def _time_left(self) -> str:
        left = self._work_left()
        if not left or self._whole - left < _FEWEST_TIMED or self._totals["Settling"]:
            return ""
        pace = (time.monotonic() - self._counted) / (self._whole - left)
        return f"; about {_duration(pace * left)} left"


class LogHandler(LogHandlerBase):
    """Shows warnings and errors always, and Snakemake's other words only where no job runs."""

    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._progress: Progress | None = None
        self._held: list[str] = []
        self._started = time.monotonic()

    def emit(self, record: Any) -> None:
        event = getattr(record, "event", None)
        if str(record.msg).startswith(_ABOUT_BACKUPS):
            return
        if self.common_settings.dryrun or record.levelno != logging.INFO or event in _ASKED_FOR:
            say(self.format(record))
        elif event == LogEvent.RUN_INFO:
            if self._progress:
                self._progress.close()
            self._progress, self._held = Progress(record.stats, self._started), []
        elif self._progress is None:
            self._held.append(self.format(record))
        elif event == LogEvent.JOB_FINISHED and (rule := _FINISHED_RULE.search(record.msg)):
            self._progress.finished(rule[1])
        elif record.msg.startswith(_LOG_FILE):
            self._held = [record.msg]

    def close(self) -> None:
        if self._progress:
            self._progress.close()
        while self._held:
            say(self._held.pop(0))
        super().close()


def say(text: str) -> None:
    if text:
        tqdm.write(text, file=sys.stderr)


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
