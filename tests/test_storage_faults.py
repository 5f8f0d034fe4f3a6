"""Disks and files that misbehave."""

import errno
import os
import subprocess
from pathlib import Path

import h5py
import pytest
from processes import COMMAND, content

import uqfast
from uqfast.campaign import progress, scheduler


def test_no_room_for_the_file_leaves_the_old_one():
    uqfast.run("example:frame", "out.h5")
    before = Path("out.h5").read_bytes()
    limited = ["sh", "-c", 'ulimit -f 100; exec "$@"', "sh", *COMMAND]
    words = ["run", "example:grid", "-o", "out.h5", "--overwrite"]
    done = subprocess.run([*limited, *words], capture_output=True, text=True)
    assert done.returncode == 2 and "out.h5: cannot write the results" in done.stderr
    assert Path("out.h5").read_bytes() == before and list(Path().iterdir()) == [Path("out.h5")]


def test_a_disk_that_fails_at_any_write(cli, monkeypatch):
    monkeypatch.setattr(scheduler, "COMMIT_SECONDS", 0.0)
    uqfast.run("example:five-bar-interval", "whole.h5")
    write = os.pwrite
    for allowed in range(1000):
        left = iter(range(allowed))

        def failing(descriptor, data, offset, left=left):
            if next(left, None) is None:
                write(descriptor, data[: len(data) // 2], offset)
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return write(descriptor, data, offset)

        with monkeypatch.context() as patch:
            patch.setattr(os, "pwrite", failing)
            status, _, err = cli("run", "example:five-bar-interval", "-o", "out.h5", "--threads", 1)
        if status == 0:
            break
        assert status == 2 and "No space left" in err
        uqfast.run("example:five-bar-interval", "out.h5", resume=True)
        assert content("out.h5") == content("whole.h5")
        Path("out.h5").unlink()
    assert 30 < allowed < 999


def test_an_unwritable_folder(cli):
    cli("run", "example:frame")
    Path("locked").mkdir(0o555)
    user = os.geteuid()
    os.seteuid(user or 65534)  # Root may write anywhere.
    try:
        status, _, err = cli("run", "example:frame", "-o", "locked/out.h5")
    finally:
        os.seteuid(user)
    assert status == 2 and "Permission denied" in err


def _truncate(path):
    os.truncate(path, path.stat().st_size // 2)


def _make_foreign(path):
    with h5py.File(path, "w") as file:
        file["x"] = [1, 2]


def _make_newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [(_truncate, "truncated"), (_make_foreign, "not one that uqfast"), (_make_newer, "upgrade")],
)
def test_a_spoilt_file_is_named_and_left_alone(cli, spoil, cause):
    path = Path("frame.h5")
    uqfast.run("example:frame", path)
    spoil(path)
    before = path.read_bytes()
    for words in (["show", path], ["run", "example:frame", "--resume"], ["merge", path, "-oa.h5"]):
        status, _, err = cli(*words)
        assert status == 2 and cause in err
    assert path.read_bytes() == before


def test_the_draft_of_a_killed_run_is_cleared_away():
    Path(".out.h5.0123abcd.tmp").write_bytes(b"half a file")
    uqfast.run("example:five-bar-interval", "out.h5")
    assert list(Path().iterdir()) == [Path("out.h5")]


def test_a_log_gets_plain_lines(cli, monkeypatch):
    assert "done" not in cli("run", "example:frame")[2]
    monkeypatch.setattr(progress, "LINE_SECONDS", 0.0)
    err = cli("run", "example:frame", "--overwrite")[2]
    assert "uqfast: 100% done" in err and "\r" not in err
