"""The methods paragraph, from the settings and versions that the study used."""

from pathlib import Path

import numpy as np
import yaml

from single.changepoints import Segmenter
from single_fmri.inputs.confound_tables import XCP_D
from single_fmri.inputs.images import is_image
from single_fmri.report.page_tables import spread
from single_fmri.report.results import Results
from single_fmri.report.templates import asset, template
from single_fmri.steps.outline import kernel_type


def methods(results: Results) -> tuple[list[str], list[str]]:
    """Return the paragraphs, and the references that they cite in alphabetical order."""
    known = yaml.safe_load(asset("references.yaml"))
    cited: set[str] = set()

    def cite(*keys: str) -> str:
        cited.update(known[key] for key in keys)
        return f"({'; '.join(keys)})"

    tuning, quality = results.tables["tuning"], results.tables["quality"]
    resting = quality["n_task"] == 0
    widths = tuning["fwhm_s"][~resting] if results.n_tested else tuning["fwhm_s"]
    text = template("methods.txt.j2").render(
        **results.config,
        cite=cite,
        spread=spread,
        versions={name.lower(): version for name, version in results.versions.items()},
        simulated=results.simulated,
        n_subjects=len(results.runs_of),
        n_tested=results.n_tested,
        n_regions=len(results.roi_names),
        n_excluded=len(results.tables["excluded"]),
        fits=tuning,
        widths=widths[np.isfinite(widths)],
        n_resting=int(resting.sum()),
        runs=quality,
        kind=kernel_type(results.config),
        segmenter=Segmenter(),
        from_atlas=is_image(results.config["rois"]),
        denoised_before=XCP_D in set(quality["denoised_by"]),
        from_images=bool(results.regions["n_voxels"].notna().any()),
        roi_file=Path(results.config["rois"]).name,
        n_with_motion=int(quality["mean_fd"].notna().sum()),
        groups=results.tables.get("betweenness_groups"),
    )
    paragraphs = [" ".join(part.split()) for part in text.split("¶")]
    return list(filter(None, paragraphs)), sorted(cited)
