import nibabel as nib
import numpy as np

from single_fmri.files import read_output_table, write_table
from tests.single_fmri.cohorts import MNI, save_image, write
from tests.single_fmri.passing_hub import passing_hub
from tests.single_fmri.report.atlases import HUB, octants, value_at
from tests.workflow.studies import Study


def test_a_hub_in_the_images_is_mapped_where_it_was_and_a_user_s_own_map_stays(tmp_path):
    # The images are stored from right to left, and the atlas from left to right.
    affine = nib.affines.from_matvec(np.diag([-20, 20, 20]), [70, -106, -54])
    x, y, z = nib.affines.apply_affine(affine, np.indices((8, 9, 7)).T).T
    series, events = passing_hub(12)
    for name, table in series.items():
        stem = tmp_path / f"cohort/sub-{name}/func/sub-{name}_task-x"
        voxels = 100 + table.to_numpy("f4").T[4 * (x > 0) + 2 * (y < -16) + (z < 16)]
        save_image(stem.with_name(f"{stem.name}_{MNI}_desc-preproc_bold.nii"), voxels, affine)
        write_table(f"{stem}_events.tsv", events[name])
    test = {"permutations": 300, "families": ["connectivity", "strength"]}
    settings = {"cohort": "cohort", "output": "out", "preset": "auto-2", "grid": {"jobs": "batch"}}
    study = Study(tmp_path, settings | {"rois": str(octants(tmp_path, "RAS")), "test": test})
    own = write(study.output / "maps" / "strength.nii.gz", "mine")

    study.run()
    image = nib.load(file := study.output / "maps" / "connectivity_desc-claimed.nii.gz")
    first = read_output_table(study.output / "group" / "claims.tsv").iloc[0]
    assert (first["roi"], first["measure"]) == (HUB, "connectivity")
    assert first["x"] < -30 and first["y"] > 20 and first["z"] > 40
    assert value_at(image, first[[*"xyz"]].to_numpy(float)) == np.float32(first["effect"])
    assert value_at(image, (-40, 30, 40)) == image.get_fdata().max() > value_at(image, (40, 30, 40))
    assert 'id="figure-surface"' in (study.output / "report.html").read_text()

    file.unlink()
    assert study.pending() == {"report": 1}
    study.run(test=test | {"families": ["connectivity"]})
    assert file.exists() and not list(study.output.glob("maps/strength_*"))
    assert own.read_text() == "mine"
