import pytest

from benchmarks.release import SECOND, THIRD, fetch_release, release_environment


def selecting(release, tmp_path_factory):
    """Return the variables under which a command runs this release."""
    try:
        code = fetch_release(tmp_path_factory.mktemp("release"), release)
    except LookupError as error:
        pytest.skip(str(error))
    return {"PYTHONPATH": release_environment(code)["PYTHONPATH"]}


@pytest.fixture(scope="module")
def second(tmp_path_factory):
    return selecting(SECOND, tmp_path_factory)


@pytest.fixture(scope="module")
def third(tmp_path_factory):
    return selecting(THIRD, tmp_path_factory)
