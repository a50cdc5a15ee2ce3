"""A program written against release d6db324: `python course_program.py OUTPUT_FOLDER RESULT_FILE`.

It follows a cohort's course in each way that was documented, and pickles what it gets. Never edit
it.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import single
from single import report
from single.shifts import MEASURES

output, target = map(Path, sys.argv[1:])
files = sorted(output.glob("sub-*/*_desc-raw_timeseries.tsv"))
series, onsets = [pd.read_csv(file, sep="\t") for file in files], np.arange(15.0, 280, 50)
events = pd.DataFrame({"onset": onsets, "duration": 25.0, "trial_type": "task"})
settings = {"preset": "auto", "test": {"permutations": 100, "seed": 3}}
options = {"window_s": [-4, 36], "fwhm_s": 8, "lambda1": 0.15, "lambda2": 0.02}
courses = [
    (events, {"align": ["task"]}),
    (events, {"align": "task", "activation": "keep", **options}),
    (None, {"align": "scan"}),
]
results = [single.analyze(series, own, 2.0, config=settings | {"course": x}) for own, x in courses]

times = [2.0 * np.arange(len(each)) for each in series]
course = single.cohort_course(series, times, [onsets] * len(series), window=(-5, 40))
test = single.shift_test(course, shifts=100, seed=1)
stored = single.load(output / "group" / "course_networks.npz")
table, stimulus = results[0].tables["course"], stored.parameters["stimulus"]
assert report.plot_course(course=table, rois=["hub"], stimulus=stimulus).axes
assert report.plot_course_map(course=table, stimulus=stimulus, systems=None).axes

target.write_bytes(pickle.dumps((results, course, test, stored, MEASURES)))
