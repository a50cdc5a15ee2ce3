import numpy as np
import pytest
from scipy.io import savemat

from single import InputError
from single_fmri.tables.array_files import read_mat


def test_a_file_that_crashes_the_parser_is_refused_by_name(tmp_path):
    path = tmp_path / "series.mat"
    savemat(path, {"x": np.ones((20, 3))})
    assert read_mat(str(path), None).shape == (20, 3)
    content = bytearray(path.read_bytes())
    content[content.index(b"\x09\x00\x00\x00", 160)] = 0  # The type code of the matrix's numbers.
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"series\.mat: damaged"):
        read_mat(str(path), None)
