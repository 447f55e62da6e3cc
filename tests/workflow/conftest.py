import shutil

import pytest
from miniature import Folder, write_miniature


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    """The miniature study after a real run on two cores. Tests that change anything take `study`, a copy."""
    folder = write_miniature(tmp_path_factory.mktemp("first") / "étude 1")
    return folder, folder.run("--cores", "2", fresh=True)


@pytest.fixture
def study(first_run, tmp_path):
    return Folder(shutil.copytree(first_run[0].path, tmp_path / "étude 2"))
