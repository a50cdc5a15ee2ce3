"""All that we ask of Snakemake's `workflow` object, whose attributes may change in any release.

Each member names the test in tests/workflow that fails without it.
"""

import os
import shlex
import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from single_fmri.inputs.limits import machine_memory_mb

_STEPS_VARIABLE = "SINGLE_STEPS_AT_ONCE"


class Invocation:
    """How Snakemake was started. Make it while the Snakefile is being read."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        # test_two_studies_are_imported_as_modules
        self.is_standalone: bool = workflow.modifier.is_main_snakefile()
        # test_same_tables_from_few_submissions_though_one_is_cancelled
        self.is_main_process: bool = workflow.is_main_process
        # test_dry_run_of_the_demo_plans_every_job_and_simulates_nothing
        self.is_dry_run: bool = workflow.output_settings.dryrun
        # test_unknown_key_and_bad_value_are_refused_by_name
        self.study_files: list[Path] = list(workflow.config_settings.configfiles)
        self.overrides: Mapping[str, Any] = workflow.config_settings.config
        if not self.is_main_process:
            # Slurm's plugin sizes a submission anew on the node, without the main process's limits.
            self._limit("steps_at_once", int(os.getenv(_STEPS_VARIABLE, 1)))
        if shlex.quote(sys.executable) != sys.executable:
            sys.executable = _QuotedWhenFormatted(sys.executable)

    @property
    def runs_jobs(self) -> bool:
        """False for `--summary` and the like. Known only once the Snakefile has been read."""
        executor = self._workflow.executor_plugin  # test_summary_prints_no_results
        return self.is_main_process and executor is not None and not self.is_dry_run

    @property
    def compares_scripts(self) -> bool:
        """Whether a job reruns if its script is newer: test_a_module_without_our_profile_*."""
        return any(trigger.name == "CODE" for trigger in self._workflow.rerun_triggers)

    def share_resources(self) -> None:
        """Set the limits that the command line and the profile leave open."""
        if not self.runs_jobs:
            return
        if self._workflow.executor_plugin.common_settings.non_local_exec:
            # Or a run's submission would reserve a core for every cell: test_same_tables_from_few_*
            os.environ[_STEPS_VARIABLE] = str(self._limit("steps_at_once", 1))
        elif self.is_standalone:  # test_local_jobs_share_the_machines_memory
            self._limit("mem_mb", machine_memory_mb())

    def stand_in(self, rule: Any, replaced: Iterable[Any]) -> None:
        """Let `--until` and `--omit-from` mean `rule` when they name one that it replaces.

        test_replaced_rules_still_name_their_work
        """
        dag, names = self._workflow.dag, {each.rule.name for each in replaced}
        for named in (dag.untilrules, dag.omitrules):
            if named & names:
                named.add(rule.rule.name)

    def inputs_of(self, rule: Any) -> dict[str, Any]:
        """Return a rule's inputs, with its functions as written: test_an_edit_is_not_lost_*."""
        return dict(rule.rule.input.items())

    def start(self, outputs: Iterable[str]) -> None:
        """Have the job with these outputs run, whatever their dates: test_an_edit_is_not_lost_*."""
        self._workflow.dag.forcefiles.update(outputs)

    def forces(self, rules: Iterable[Any], files: Iterable[str]) -> bool:
        """Whether the command line forces any of these: test_forcing_a_rule_refits_a_batch."""
        forced_rules = self._workflow.dag.forcerules.intersection(each.rule for each in rules)
        return bool(self._forced_files.intersection(files) or forced_rules)

    @cached_property
    def _forced_files(self) -> set[str]:
        """Read before `start` adds to them, and before Snakemake adds the files of killed jobs."""
        return set(self._workflow.dag.forcefiles)

    def reaches(self, rules: Iterable[Any]) -> bool:
        """Whether `--until` lets any of these run: test_a_part_of_a_study_uses_*."""
        dag, names = self._workflow.dag, {each.rule.name for each in rules}
        return self.runs_jobs and bool(names & dag.untilrules or not dag.untilrules)

    def asks_only_for(self, rule: Any) -> bool:
        """test_a_part_of_a_study_uses_*"""
        return set(self._workflow.dag_settings.targets) == {rule.rule.name}

    def count_jobs_again(self) -> None:
        """Snakemake counts no job that a checkpoint adds: test_images_tables_and_analyze_agree."""
        from snakemake.logging import logger
        from snakemake_interface_logger_plugins.common import LogEvent

        def before_next_job(record: Any) -> bool:
            if getattr(record, "event", None) == LogEvent.JOB_STARTED:
                logger.removeFilter(before_next_job)
                jobs = Counter(job.rule.name for job in self._workflow.dag.needrun_jobs())
                table = self._workflow.dag.stats()[0]
                logger.info(table, extra={"event": LogEvent.RUN_INFO, "stats": jobs})
            return True

        if any(self._workflow.dag.finished_jobs):
            logger.addFilter(before_next_job)

    @property
    def has_unfinished_jobs(self) -> bool:
        return any(self._workflow.dag.needrun_jobs())

    @property
    def asked_for_all(self) -> bool:
        """`onsuccess` would not do: test_second_run_does_nothing_and_rewrites_no_plan."""
        return any(job.name == "all" for job in self._workflow.dag.targetjobs)

    def _limit(self, resource: str, default: int) -> int:
        return self._workflow.global_resources.setdefault(resource, default).value


class _QuotedWhenFormatted(str):
    """`script:` formats Python's path into a command unquoted: test_python_in_a_folder_with_*."""

    def __format__(self, spec: str) -> str:
        return format(shlex.quote(str(self)), spec)
