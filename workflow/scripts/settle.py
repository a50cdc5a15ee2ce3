"""Settle the open keys of an automatic preset, from every run's extracted series."""

from single_job import Job, run_job

from typing import cast

from single_fmri.cohort.runs import Run
from single_fmri.files import write_json
from single_fmri.run.planned_runs import planned_runs
from single_fmri.settings import Config, SettleSettings
from single_fmri.study.auto import settle
from single_fmri.study.profiles import RunProfile, pooled_profile, profile_of


def main(job: Job[SettleSettings]) -> None:
    profiles = [_profile(job, plan) for plan in job.input.plans]
    settled = settle(cast(Config, job.params), profiles, systems={})
    write_json(job.output.choices, settled["choices"])


def _profile(job: Job[SettleSettings], plan: str) -> RunProfile:
    profiles = []
    for raw, contrast in planned_runs(job.folder, [plan], job.params):
        settings: SettleSettings = {**job.params, "contrast": contrast}
        profiles.append(profile_of(raw, raw.screen(settings), cast(Run, raw.identity).band_hz))
    return pooled_profile(profiles)


if __name__ == "__main__":
    run_job(main)
