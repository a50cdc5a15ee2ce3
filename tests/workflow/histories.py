"""A small study, and the things that can happen to it between two finished runs."""

import os
import random
import shutil
import sys
import time
from itertools import islice

import nibabel as nib
import numpy as np
import pandas as pd

from single.errors import InputError
from single_fmri.files import read_output_table, write_json, write_table
from single_fmri.settings.study_file import study_config
from single_fmri.simulation.cohorts import Scenario, draw_cohort
from single_fmri.study.on_disk import check_study
from tests.single_fmri.cohorts import save_image
from tests.single_fmri.rated import rating
from tests.workflow.studies import APP, command, kill, start

SUBJECTS, REGIONS = ["01", "02", "03", "04", "05"], [f"ROI{k:02d}" for k in range(1, 7)]
STOPS = ["extract", "settle", "clean", "select_width", "final_fit", "betweenness", "group_test"]

# Each edit gives a key one of its other values. None takes the key away.
SETTINGS = {
    "exclude": [None, ["sub-02"], ["sub-04"]],
    "select.task": [None, "a"],
    "participants": [None, "people.tsv"],
    "tr": [None, 2.02],
    "start_time": [None, 1.0],
    "events.duration": [None, 20.0],
    "extraction.drop_rois": [["ROI01"], ["ROI02"], ["ROI06"]],
    "tables.encoding": [None, "utf-8"],
    "limits.regions": [None, 100],
    "preset": ["auto", "design", "auto-2"],
    "stimulus": [None, "shared"],
    "ratings": [None, "fun.tsv", "pain.tsv"],
    "contrast.modulator": [None, "level"],
    "contrast.delay_s": [None, 3.0],
    "contrast.pool_runs": [None, True],
    "contrasts": [None, {"usual": {}, "late": {"delay_s": 7}}, {"usual": {}}],
    "cleaning.evoked": [None, "none"],
    "cleaning.censor_fd_mm": [None, 0.3],
    "quality.min_condition_volumes": [None, 12],
    "kernel.correlation": [None, False],
    "grid.lambda2": [[0.05], [0.05, 0.1], [0.1]],
    "grid.jobs": ["cell", "subject", "batch"],
    "solver.tol": [None, 1e-4],
    "network.weighted": [None, False],
    "test.families": [None, [], ["flow", "correlations"]],
    "test.groups": [None, "arm"],
    "test.related": [None, "home"],
    "test.seed": [None, 1],
    "states.count": [None, 2],
    "course.align": [None, ["task"]],
    "report.movie_format": [None, "gif"],
    "method": [None, "gaussian-kernel"],
    "criterion": [None, "expected-f"],
}
# These give way, in this order, to an edit that the check would refuse beside them.
RIVALS = ["exclude", "states.count", "contrast.pool_runs", "contrasts", "method", "criterion"]
RIVALS += [
    "contrast.modulator",
    "stimulus",
    "test.related",
    "test.model",
    "test.groups",
    "course.align",
]
FILES = ["data", "events", "confounds", "people", "regions", "sidecar", "attendance", "work"]


class History:
    """Every step is drawn from `seed`, and noted in `told` for the message of a failure."""

    def __init__(self, folder, seed, preset, jobs, images=False, app=False):
        self.folder, self.cohort, self.output = folder, folder / "cohort", folder / "out"
        self.images, self.app, self.rng, self.told = images, app, random.Random(seed), []
        self.settings = {"cohort": "cohort", "output": "out", "preset": preset}
        self.settings |= {
            "rois": "atlas.nii" if images else "regions.tsv",
            "extraction": {"drop_rois": ["ROI01"]} | ({"labels": "regions.tsv"} if images else {}),
            "grid": {"jobs": jobs, "lambda2": [0.05]}
            | ({} if preset != "design" else {"lambda1": 0.2}),
            "test": {"model": "age", "permutations": 100},
        }
        self._write_cohort()
        self._save()

    def edit(self, what):
        if what in SETTINGS:
            place, name = self._place_of(what)
            self._set(what, self.rng.choice([x for x in SETTINGS[what] if x != place.get(name)]))
        else:
            self.told.append(f"edit {what}")
            getattr(self, f"_edit_{what}")()
        for rival in (key for key in RIVALS if key != what):
            if not self._save():
                self._set(rival, None)
        assert self._save(), self.told

    def interrupt(self, how):
        """Do a part of the work."""
        if how == "kill":
            self._kill()
        elif how == "until":
            self.run("--until", self.rng.choice(STOPS))
        elif how == "dry":
            self.run("--dry-run")
        else:
            self._fit_participants()

    def run(self, *flags):
        self.told.append(f"run {' '.join(flags)}")
        return command(self._words(*flags), self.folder)

    def without_report(self):
        """Return the flags that make every table, and spare the slow figures."""
        course = ["course_test"] if self.settings.get("course", {}).get("align") else []
        states = ["follow_cohort"] if self.settings.get("states", {}).get("count") else []
        return ["--until", "describe", *course, *states]

    def clean_run(self, *flags):
        """Run the study as it stands in a new folder, in the quickest job mode."""
        shutil.rmtree(self.folder / "clean", ignore_errors=True)
        grid = self.settings["grid"] | {"jobs": "batch"}
        write_json(self.folder / "clean.yaml", self.settings | {"output": "clean", "grid": grid})
        command([sys.executable, "-m", "single", "run", "clean.yaml", *flags], self.folder)
        return self.folder / "clean"

    def _words(self, *flags, level="group"):
        if self.app:
            return [*APP, "cohort", "out", level, "--config-file", "study.yaml", "-v", *flags]
        targets = ["participants"] if level == "participant" else []
        return [sys.executable, "-m", "single", "run", "study.yaml", *targets, "-v", *flags]

    def _fit_participants(self):
        present = [each for each in SUBJECTS if (self.cohort / f"sub-{each}").is_dir()]
        wanted = [each for each in present if f"sub-{each}" not in self.settings.get("exclude", ())]
        labels = self.rng.sample(wanted, self.rng.randint(0, 3)) if self.app else []
        self.told.append(f"participant level {labels}")
        flags = ["--participant-label", *labels] if labels else []
        command(self._words(*flags, level="participant"), self.folder)

    def _kill(self):
        rounds, seconds = self.rng.randint(1, 3), self.rng.uniform(0, 1.5)
        self.told.append(f"kill {seconds:.1f} s after round {rounds} of jobs")
        process = start(self._words(), self.folder)
        try:
            list(islice((line for line in process.stdout if line.startswith("Execute")), rounds))
            time.sleep(seconds)
        finally:
            kill(process)

    def _place_of(self, key):
        section, _, name = key.rpartition(".")
        return self.settings.setdefault(section, {}) if section else self.settings, name

    def _set(self, key, value):
        place, name = self._place_of(key)
        place.pop(name, None)
        place |= {} if value is None else {name: value}
        self.told.append(f"set {key} to {value}")

    def _save(self):
        """Write the study file, and return whether it passes the check."""
        write_json(self.folder / "study.yaml", self.settings)
        try:
            return not check_study(study_config([self.folder / "study.yaml"], {})[0]).problems
        except InputError:
            return False

    def _rewrite(self, file, change):
        """Edit a table, and keep its date, as copying over it with `cp -p` might."""
        status = file.stat()
        write_table(file, change(read_output_table(file)))
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))

    def _some(self, ending):
        return self.rng.choice(sorted(self.cohort.glob(f"sub-*/func/*{ending}")))

    def _edit_data(self):
        shift = self.rng.randint(3, 30)
        if not self.images:
            self._rewrite(
                self._some("a_timeseries.tsv"),
                lambda table: table.assign(ROI03=np.roll(table["ROI03"], shift)),
            )
            return
        file = self._some("bold.nii")
        data = nib.load(file, mmap=False).get_fdata()
        data[0, 0, 2] = np.roll(data[0, 0, 2], shift)
        save_image(file, data)

    def _edit_events(self):
        seconds = round(self.rng.uniform(20, 24), 2)
        self._rewrite(self.cohort / "task-a_events.tsv", lambda each: each.assign(duration=seconds))

    def _edit_confounds(self):
        jolt = 0.6 * (np.arange(126) == self.rng.randrange(5, 120))
        self._rewrite(
            self._some("confounds_timeseries.tsv"),
            lambda table: table.assign(trans_x=table["trans_x"] + jolt),
        )

    def _edit_people(self):
        column = {self.rng.choice(["age", "unused"]): self.rng.sample(range(20, 70), 5)}
        for file in (self.cohort / "participants.tsv", self.folder / "people.tsv"):
            self._rewrite(file, lambda table: table.assign(**column))

    def _edit_regions(self):
        systems = self.rng.sample([*"aaabbb"], 6)
        self._rewrite(self.folder / "regions.tsv", lambda table: table.assign(network=systems))

    def _edit_sidecar(self):
        seconds = round(self.rng.uniform(0, 1), 2)
        write_json(self.cohort / "task-a_bold.json", {"RepetitionTime": 2, "StartTime": seconds})

    def _edit_attendance(self):
        here, away = self.cohort / "sub-03", self.folder / "sub-03"
        source, target = (here, away) if here.exists() else (away, here)
        source.rename(target)

    def _edit_work(self):
        """Empty, cut short, garble or delete some of the working files."""
        files = sorted(file for file in self.output.glob("work/**/*") if file.is_file())
        for file in self.rng.sample(files, len(files) // 8):
            content = file.read_bytes()
            damaged = self.rng.choice(
                [b"", content[: len(content) // 2], b"\xff" * len(content), None]
            )
            file.unlink() if damaged is None else file.write_bytes(damaged)

    def _write_cohort(self):
        drawn = draw_cohort(Scenario(hubs=True, subjects=len(SUBJECTS)), seed=0)
        for seed, name in enumerate(["fun.tsv", "pain.tsv"]):
            write_table(self.folder / name, rating(seed).head(252).rename(columns={"fun": "level"}))
        stim = self.cohort / "task-a_stim.tsv"
        stim.parent.mkdir(exist_ok=True)
        rating(2)["fun"].head(252).to_csv(stim, header=False, index=False)
        about = {"SamplingFrequency": 1, "StartTime": 0, "Columns": ["level"]}
        write_json(stim.with_suffix(".json"), about)
        for subject, series, motion in zip(SUBJECTS, drawn.series, drawn.confounds, strict=True):
            stem = self.cohort / f"sub-{subject}" / "func" / f"sub-{subject}_task-a"
            write_table(f"{stem}_desc-confounds_timeseries.tsv", motion)
            if self.images:  # One voxel a region.
                data = 100 + series[REGIONS].to_numpy().T.reshape(1, 2, 3, -1)
                save_image(stem.with_name(f"{stem.name}_bold.nii"), data)
            else:
                write_table(f"{stem}_timeseries.tsv", series[REGIONS])
        save_image(self.folder / "atlas.nii", np.arange(1, 7, dtype=np.int16).reshape(1, 2, 3))
        regions = pd.DataFrame({"index": range(1, 7), "name": REGIONS})
        write_table(self.folder / "regions.tsv", regions)
        write_table(self.cohort / "task-a_events.tsv", drawn.events)
        write_json(self.cohort / "task-a_bold.json", {"RepetitionTime": drawn.tr})
        people = pd.DataFrame({"participant_id": [f"sub-{s}" for s in SUBJECTS], "arm": [*"ababa"]})
        people["home"] = [*"ppqrs"]
        write_table(self.cohort / "participants.tsv", people.assign(age=[31, 24, 45, 52, 38]))
        write_table(self.folder / "people.tsv", people.assign(age=[60, 22, 35, 41, 29]))
