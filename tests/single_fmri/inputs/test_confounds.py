"""Confounds of every generation, and the denoising strategies."""

import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from nilearn.interfaces.fmriprep import load_confounds, load_confounds_strategy

from single.errors import InputError
from single_fmri.cohort.companions import denoiser_named
from single_fmri.cohort.runs import Run
from single_fmri.inputs.confound_files import normalise_confounds, read_confounds
from single_fmri.inputs.denoising import nuisance_regressors
from single_fmri.inputs.motion import MOTION_COLUMNS
from single_fmri.settings.schema import resolve_config
from tests.single_fmri.cohorts import (
    FORMS,
    cells_of,
    check,
    motion,
    problem,
    run_file,
    save_as,
    table_cohort,
    write,
    write_frame,
)

MOTION = motion()
DEGREES = MOTION * [1, 1, 1, *[180 / np.pi] * 3]
FSL = MOTION.iloc[:, [3, 4, 5, 0, 1, 2]]
AFNI = DEGREES[["rot_z", "rot_x", "rot_y", "trans_z", "trans_x", "trans_y"]]


def read(path, strategy="motion", data="bold.nii", **tables):
    run = Run("sub-01", "01", "", "", data, [], str(path), None, 2, "", 0, 0, 0, 0)
    run = replace(run, denoised_by=denoiser_named(data))
    return read_confounds(
        run, resolve_config({"cleaning": {"confounds": strategy}, "tables": tables})
    )


@pytest.mark.parametrize(
    ("name", "values", "stated"),
    [
        ("mc.par", FSL, None),
        ("rp_bold.txt", MOTION, None),
        ("dfile_rall.1D", AFNI, None),
        ("Movement_Regressors.txt", np.hstack([DEGREES, DEGREES]), None),
        ("moest.txt", FSL, None),
        ("moest.txt", MOTION, None),
        ("moest.txt", AFNI, "afni"),
    ],
)
def test_headerless_motion_becomes_mm_and_radians(tmp_path, name, values, stated):
    np.savetxt(tmp_path / name, values)
    pd.testing.assert_frame_equal(read(tmp_path / name, motion_format=stated), MOTION)


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("moest.txt", AFNI, "which are rotations"),
        ("mc.par", MOTION, "looks like SPM's"),
        ("mc.par", AFNI * 5, "the head turns by"),
        ("nuisance.txt", np.hstack([MOTION, MOTION]), "12 columns and no header"),
    ],
)
def test_headerless_motion_is_never_guessed(tmp_path, name, values, message):
    np.savetxt(tmp_path / name, values)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(tmp_path / name)


def test_a_format_told_by_sizes_is_announced(tmp_path):
    root = table_cohort(tmp_path, ["01"])
    np.savetxt(run_file(root, "01", "desc-confounds_timeseries.tsv"), FSL)
    assert "motion_format: fsl" in check(root).warnings[0]
    assert check(root, tables={"motion_format": "fsl"}).warnings == []


@pytest.mark.parametrize("form", FORMS)
def test_confounds_from_a_spreadsheet(tmp_path, form):
    text = MOTION.assign(framewise_displacement=[np.nan] + [0.25] * 59).to_csv(
        sep="\t", index=False, na_rep="n/a"
    )
    found = read(save_as(form, cells_of(text), tmp_path / "c.csv"))
    pd.testing.assert_frame_equal(found, MOTION.assign(framewise_displacement=[0] + [0.25] * 59))


def test_only_the_first_row_is_filled():
    table = MOTION.assign(speed=MOTION.trans_x.diff(), csf=MOTION.trans_x.mask(MOTION.index == 9))
    before = table.copy()
    confounds = normalise_confounds(table, "sub-01")
    pd.testing.assert_frame_equal(table, before)
    assert (
        nuisance_regressors(confounds, ["speed"])["speed"].tolist() == table.speed.bfill().tolist()
    )
    with pytest.raises(InputError, match=r"c\.tsv: confound `csf` .*volume 10"):
        nuisance_regressors(confounds, ["CSF"], "c.tsv")
    for row in (0, 5):
        with pytest.raises(InputError, match=f"sub-01: confound `rot_y` .*volume {row + 1}"):
            normalise_confounds(
                MOTION.assign(rot_y=MOTION.rot_y.mask(MOTION.index == row)), "sub-01"
            )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (MOTION.to_numpy(), "DataFrame"),
        (MOTION.assign(X=0), "stands for `trans_x`"),
        (MOTION.assign(site="north"), "`site` is not numeric"),
    ],
)
def test_unusable_confounds_in_memory(table, message):
    with pytest.raises(InputError, match=f"sub-01: .*{message}"):
        normalise_confounds(table, "sub-01")


def test_strategies_without_their_columns(tmp_path):
    assert nuisance_regressors(None, "motion").empty
    assert nuisance_regressors(MOTION, "none").shape == (60, 0)
    with pytest.raises(InputError, match="has no confounds"):
        nuisance_regressors(None, "motion24")
    root = table_cohort(tmp_path, ["01"])
    assert "needs csf, white_matter" in problem(root, cleaning={"confounds": "simple"})
    write_frame(
        run_file(root, "01", "desc-confounds_timeseries.tsv"), MOTION.assign(global_signal=1)
    )
    assert "Did you mean `global_signal`?" in problem(
        root, cleaning={"confounds": ["global_singal"]}
    )


def test_checking_imports_no_nilearn(tmp_path):
    code = (
        "import sys; from single_fmri.settings.schema import resolve_config as r; "
        "from single_fmri.study.on_disk import check_study as c; "
        "assert c(r({'cohort': sys.argv[1]})).runs and 'nilearn' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, table_cohort(tmp_path)], check=True)


def write_as_fmriprep(path, n_volumes=30):
    rng = np.random.default_rng(0)
    masks = ["CSF", "WM", "combined", "combined", "combined"]  # In the order of fMRIPrep 20.
    components = {f"a_comp_cor_{k:02d}": {"Mask": mask} for k, mask in enumerate(masks)}
    signals = ["csf", "white_matter", "global_signal"]
    others = [*signals, *components, "cosine00", "cosine01", "aroma_motion_01", "aroma_motion_02"]
    table = motion(n_volumes=n_volumes).assign(**{n: rng.normal(size=n_volumes) for n in others})
    for name in (*MOTION_COLUMNS, *signals):
        table[f"{name}_derivative1"] = table[name].diff()
        table[f"{name}_power2"] = table[name] ** 2
        table[f"{name}_derivative1_power2"] = table[name].diff() ** 2
    table = table.assign(framewise_displacement=0.1, std_dvars=1.0, non_steady_state_outlier00=0)
    table.loc[0, ["framewise_displacement", "std_dvars"]] = np.nan
    table.loc[0, "non_steady_state_outlier00"] = 1
    table.loc[12, "framewise_displacement"], table.loc[15, "std_dvars"] = 0.9, 4.0
    table.to_csv(path, sep="\t", index=False, na_rep="n/a")
    write(path.with_suffix(".json"), components)


@pytest.fixture(
    params=[None, "test_desc-confounds_regressors", "test-v21_desc-confounds_timeseries"]
)
def fmriprep(request, tmp_path):
    """Confounds that are made here, or real ones from nilearn's tests."""
    path = tmp_path / "sub-01_desc-confounds_timeseries.tsv"
    if request.param is None:
        write_as_fmriprep(path)
        return path
    folder = request.getfixturevalue("shared") / "data" / "formats" / "confounds" / "nilearn"
    for ending in (".tsv", ".json"):
        shutil.copy(folder / f"{request.param}{ending}", path.with_suffix(ending))
    return path


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("strategy", ["simple", "scrubbing", "compcor", "ica_aroma", "motion24"])
def test_strategies_equal_nilearns(fmriprep, strategy):
    desc = "smoothAROMAnonaggr" if strategy == "ica_aroma" else "preproc"
    image = str(fmriprep.with_name(f"sub-01_desc-{desc}_bold.nii.gz"))
    if strategy == "motion24":
        expected, kept = load_confounds(image, ["motion"], demean=False)[0], None
    else:
        expected, kept = load_confounds_strategy(image, strategy)
    confounds = read(fmriprep, strategy, image)
    found = nuisance_regressors(confounds, strategy, fmriprep, denoiser_named(image))
    censored = sorted(set(range(30)) - set(range(30) if kept is None else kept))
    assert sorted(found) == sorted([*expected, *(f"censor_{frame}" for frame in censored)])
    assert all(
        found[f"censor_{frame}"].tolist() == np.eye(30)[frame].tolist() for frame in censored
    )
    if len(censored) < 30:
        scale = expected.abs().max() + 1e-12
        np.testing.assert_allclose(found[list(expected)] / scale, expected / scale, atol=1e-6)


def test_aroma_components_are_regressed_from_an_image_that_still_has_them(fmriprep):
    confounds = read(fmriprep, "ica_aroma")
    if "aroma_motion_01" in fmriprep.read_text():
        assert "aroma_motion_01" in nuisance_regressors(confounds, "ica_aroma", fmriprep)
    else:
        with pytest.raises(InputError, match="needs aroma_motion columns"):
            nuisance_regressors(confounds, "ica_aroma", fmriprep)


def test_real_old_files(shared):
    folder = shared / "data" / "formats"
    path = folder / "confounds" / "camelcase_pre1.2" / "sub-50005_task-rest_bold_confounds.tsv"
    old, found = pd.read_csv(path, sep="\t"), read(path, ["aCompCor00", "white_matter"])
    names = ["X", "Y", "Z", "RotX", "RotY", "RotZ", "aCompCor00", "WhiteMatter"]
    np.testing.assert_allclose(
        found[[*MOTION_COLUMNS, "a_comp_cor_00", "white_matter"]], old[names]
    )
    np.testing.assert_allclose(found.framewise_displacement, old.FramewiseDisplacement.fillna(0))
    path = folder / "motion" / "fsl" / "fsl_mcflirt_movpar.txt"
    np.testing.assert_array_equal(read(path), np.roll(np.loadtxt(path), 3, axis=1))
