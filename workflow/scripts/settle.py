"""Settle the open keys of an automatic preset, from every run's extracted series."""

from single_job import Job, run_job

from typing import cast

from single_fmri.files import read_json, write_json
from single_fmri.run.scans import planned_scans
from single_fmri.settings import Config, SettleSettings
from single_fmri.study.auto import settle
from single_fmri.study.profiles import RunProfile, pooled_profile, profile_of


def main(job: Job[SettleSettings]) -> None:
    profiles = [_profile(job, plan) for plan in job.input.plans]
    settled = settle(cast(Config, job.params), profiles, systems={})
    write_json(job.output.choices, settled["choices"])


def _profile(job: Job[SettleSettings], plan: str) -> RunProfile:
    profiles = []
    for run, raw, contrast in planned_scans(job.folder, read_json(plan), job.params):
        settings: SettleSettings = {**job.params, "contrast": contrast}
        profiles.append(profile_of(raw, raw.screen(settings), run.band_hz))
    return pooled_profile(profiles)


if __name__ == "__main__":
    run_job(main)
