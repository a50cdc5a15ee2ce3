"""The methods paragraph, from the settings and versions that the study used."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from single.changepoints import Segmenter
from single.covariance import frames_per_network
from single.following import SAMPLES
from single.measures import MEASURES
from single.states import COMPONENTS, STARTS
from single.timing import MOVES
from single_fmri.answers.wording import definition, title
from single_fmri.files import listed_in
from single_fmri.inputs.confound_tables import AROMA, XCP_D
from single_fmri.inputs.conn import TISSUE_NOTE
from single_fmri.inputs.images import is_image
from single_fmri.report.page_tables import spread
from single_fmri.report.results import Results
from single_fmri.report.templates import asset, template
from single_fmri.settings.contrasts import pools_runs
from single_fmri.settings.course import aligned_types, shift_count
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.group.verdicts import SIGN_FLIPS
from single_fmri.steps.time.change import SURROGATES
from single_fmri.steps.time.states import SPLITS, VOLUMES_PER_UNIT

_SPHERE_SETS = {
    "power2011": "Power et al., 2011",
    "dosenbach2010": "Dosenbach et al., 2010",
    "seitzman2018": "Seitzman et al., 2020",
}


def methods(results: Results) -> tuple[list[str], list[str]]:
    """Return the paragraphs, and the references that they cite in alphabetical order."""
    known = yaml.safe_load(asset("references.yaml"))
    cited: set[str] = set()

    def cite(*keys: str) -> str:
        cited.update(known[key] for key in keys)
        return f"({'; '.join(keys)})"

    config, quality = results.config, results.tables["quality"]
    text = template("methods.txt.j2").render(
        config,
        choices="choices" in results.tables,
        usual=resolve_config({"preset": config["preset"]}),
        dynamics=_dynamics(results),
        timed=_course(results),
        cite=cite,
        spread=spread,
        versions={name.lower(): version for name, version in results.versions.items()},
        simulated=results.simulated,
        n_subjects=len(results.units_of),
        n_tested=results.n_tested,
        modulator=results.modulator,
        n_regions=len(results.roi_names),
        n_excluded=len(results.tables["excluded"]),
        has_fits=results.has_fits,
        has_trials=_has_trials(quality),
        task_types=config["contrast"]["task"] or results.answer.conditions.task,
        variation=listed_in(quality.get("variation_removed", ())),
        n_runs=sum(len(results.runs_in(run)) for run in results.units),
        pooled=pools_runs(config["contrast"]),
        whole_runs="whole_runs" in quality and bool(quality["whole_runs"].all()),
        conditions_apart="n_runs_with_both" in quality and not quality["n_runs_with_both"].all(),
        runs=quality,
        from_atlas=is_image(results.config["rois"]),
        n_denoised=int((quality["denoised_by"] == XCP_D).sum()),
        other_denoisers=sorted(set(quality["denoised_by"].dropna()) - {XCP_D, AROMA}),
        has_tissues=quality["warnings"].map(lambda said: TISSUE_NOTE in str(said)).any(),
        sphere_sets=_SPHERE_SETS,
        from_images=bool(results.regions["n_voxels"].notna().any()),
        roi_file=Path(results.config["rois"]).name,
        n_with_motion=int(quality["mean_fd"].notna().sum()),
        **(_fits(results) if results.has_fits else {}),
    )
    paragraphs = [results.words(" ".join(part.split())) for part in text.split("¶")]
    return list(filter(None, paragraphs)), sorted(cited)


def _fits(results: Results) -> dict[str, Any]:
    """Return what the methods say of the runs' own fits, and of their tests."""
    config, kind, tuning = results.config, results.model.kernel, results.tables["tuning"]
    resting = results.tables["quality"]["n_task"] == 0
    widths = tuning[~resting] if results.model.has_contrast else tuning
    widths = widths[np.isfinite(widths["fwhm_s"])]
    return {
        "fits": tuning,
        "widths": widths["fwhm_s"],
        "n_resting": int(resting.sum()),
        "kind": kind,
        "wanted_samples": SAMPLES,
        "segmenter": Segmenter(),
        "steps": widths["h"].map(lambda h: frames_per_network(h, kind, config["kernel"]["step"])),
        "widths_compared": len(widths) and _widths_compared(results),
        "n_trimmed": _n_trimmed(results) if len(widths) else 0,
        "n_systems": len(set(results.systems.values())),
        "own_systems": results.has_own_systems,
        "has_overall": "overall" in results.tables,
        "families": [
            vars(MEASURES[name]) | definition(name) for name in config["test"]["families"]
        ],
        "has_p_study": "p_study" in results.tables["betweenness"],
        "is_timed": results.is_timed,
        "moves": MOVES - 1,
        "levelled": (results.tables["warnings"]["topic"] == "levelling").any(),
        "flipped": {kind: _flipped_signs(results, kind) for kind in ("groups", "model")},
        "n_splits": int(results.tables["reliability"]["splits"].max())
        if "reliability" in results.tables
        else 0,
        "groups": results.tables.get("betweenness_groups"),
    }


def _flipped_signs(results: Results, kind: str) -> bool:
    table = results.tables.get(
        f"{'' if results.model.has_contrast else 'mean_'}betweenness_{kind}", {}
    )
    return "relabelling" in table and table["relabelling"].iloc[0] == SIGN_FLIPS


def _course(results: Results) -> dict[str, Any] | None:
    if not results.course:
        return None
    (overall,) = results.tables["course_overall"].to_dict("records")
    clock = {"times": results.course.times, "types": aligned_types(results.config["course"])}
    measures = results.tables["course"]["measure"].unique().tolist()
    clock |= {"measures": measures, "titles": {name: title(name).lower() for name in measures}}
    clock |= {"compared": bool(results.answer.differences)}
    clock |= {"has_sides": any(each.has_sides for each in results.answer.differences)}
    clock |= {"relabellings": shift_count(results.config["test"])}
    counts = {key: overall.get(key, 0) for key in ("n", "shifts", "splits", "correlation_shifts")}
    return results.course.parameters | clock | counts


def _dynamics(results: Results) -> dict[str, Any] | None:
    if "dynamics" not in results.tables:
        return None
    summary = results.tables.get("state_summary")
    return {
        "surrogates": SURROGATES,
        "widths": results.tables["dynamics"]["fwhm_s"],
        "starts": STARTS,
        "components": COMPONENTS,
        "volumes": VOLUMES_PER_UNIT,
        "splits": SPLITS,
        "has_dwell": summary is not None and summary["dwell_s"].notna().any(),
        "has_halves": summary is not None and summary["stability"].notna().any(),
    }


def _has_trials(quality: pd.DataFrame) -> bool:
    if "n_events" in quality:
        return bool(quality["n_events"].any())
    # Earlier releases did not count them.
    whole_runs = "whole_runs" in quality and quality["whole_runs"].all()
    return bool(quality[["n_task", "n_baseline"]].any(axis=None) and not whole_runs)


def _widths_compared(results: Results) -> bool:
    """Blocks can be so short that a single width is left to offer."""
    if not (results.model.has_contrast and results.config["kernel"]["min_contrast"]):
        return True
    return any(len(results.run_table(run, "widths")) > 1 for run in results.units)


def _n_trimmed(results: Results) -> int:
    """Count the runs in which the scan's ends cost the contrast some volumes."""
    quality = results.tables["quality"].query("n_task > 0")
    labelled = zip(quality["name"], quality["n_task"] + quality["n_baseline"], strict=True)
    return sum(results.n_tested_volumes(run) < count for run, count in labelled)
