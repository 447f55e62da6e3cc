"""Several users record in one folder. Each is a real user id, so these tests need root."""

import os
import shutil
import stat
import tempfile
from pathlib import Path

import pytest

from pdta.errors import InputError
from pdta.records.recording import record_finding

pytestmark = [
    pytest.mark.skipif(os.name == "nt" or os.geteuid() != 0, reason="only root can act as other users"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]
FIRST, SECOND, OUTSIDER, TEAM = 61001, 61002, 61003, 61000


def finding(flights):
    return {"tail": "AB-12", "location": "spar", "flights": str(flights), "method": "eddy", "result": "clear"}


@pytest.fixture
def folder(study):
    record_finding(study.fleet_only().config, finding(1))  # imports everything while the interpreter is readable
    with tempfile.TemporaryDirectory() as root:
        Path(root).chmod(0o755)
        folder = shutil.copytree(study.folder, Path(root) / "study", ignore=shutil.ignore_patterns(".*"))
        for path in (folder, *folder.iterdir()):
            os.chown(path, FIRST, TEAM)
            path.chmod(0o775 if path == folder else 0o664)
        yield folder


def record_as(user, folder, flights, umask=0o077):
    """What that user is told."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            os.setgroups([] if user == OUTSIDER else [TEAM])
            os.setgid(user)
            os.setuid(user)
            os.umask(umask)
            os.write(writing, record_finding(folder / "config.yaml", finding(flights)).encode())
        except InputError as error:
            os.write(writing, str(error).encode())
        finally:
            os._exit(0)
    os.close(writing)
    os.waitpid(child, 0)
    with os.fdopen(reading) as told:
        return told.read()


@pytest.mark.slow
@pytest.mark.parametrize("mode", [0o775, 0o2775, 0o3775, 0o1777])
@pytest.mark.parametrize("is_new", [False, True])
def test_users_take_turns(folder, mode, is_new):
    folder.chmod(mode)
    table = folder / "findings.csv"
    if is_new:
        table.unlink()
    for flights, user in enumerate([FIRST, SECOND, FIRST, SECOND], 701):
        assert record_as(user, folder, flights).startswith("Recorded")
    assert table.read_text().count("AB-12,spar,70") == 4
    assert (table.stat().st_gid, stat.S_IMODE(table.stat().st_mode)) == (TEAM, 0o660 if is_new else 0o664)
    assert not list(folder.glob(".*partial"))


def test_a_lock_file_that_only_its_maker_may_write_stops_nobody(folder):
    (lock := folder / ".findings.csv.lock").touch()
    lock.chmod(0o644)
    assert record_as(SECOND, folder, 701).startswith("Recorded")
    lock.chmod(0o600)
    assert "delete that" in record_as(SECOND, folder, 702)


def test_a_user_outside_the_group_leaves_the_table_to_the_group(folder):
    folder.chmod(0o777)
    (table := folder / "findings.csv").chmod(0o666)
    assert record_as(OUTSIDER, folder, 701).startswith("Recorded")
    assert (table.stat().st_uid, table.stat().st_gid) == (FIRST, TEAM)


def test_a_table_that_the_user_may_not_write_is_refused_with_the_fix(folder):
    (table := folder / "findings.csv").chmod(0o644)
    before = table.read_bytes()
    assert "chmod g+w" in record_as(SECOND, folder, 701)
    assert table.read_bytes() == before
