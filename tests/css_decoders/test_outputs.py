import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from css_decoders import outputs

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="It names open files under /dev.")

SCRIPT = """
import sys
from css_decoders import outputs
print("before")
with outputs.replacing(sys.argv[1]) as path:
    path.write_text("by path\\n")
with outputs.writing(sys.argv[1]) as stream:
    stream.write(b"by stream\\n")
print("after", outputs.is_stdout(sys.argv[1]))
"""


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "link", "job.log"])
def test_stdout_by_any_name_is_appended_to(tmp_path, name):
    (tmp_path / "job.log").write_text("earlier\n")
    (tmp_path / "link").symlink_to("/dev/stdout")
    environment = os.environ | {"PYTHONPATH": str(Path(outputs.__file__).parent.parent)}
    with (tmp_path / "job.log").open("a") as log:
        command = [sys.executable, "-c", SCRIPT, name]
        subprocess.run(command, stdout=log, cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "job.log").read_text() == "earlier\nbefore\nby path\nby stream\nafter True\n"


def test_any_open_file_keeps_its_contents(tmp_path):
    with (tmp_path / "log").open("ab", buffering=0) as log:
        log.write(b"earlier ")
        with outputs.writing(f"/dev/fd/{log.fileno()}") as stream:
            stream.write(b"later")
    assert (tmp_path / "log").read_text() == "earlier later"


def test_a_replaced_file_keeps_its_mode_and_its_links(tmp_path):
    (tmp_path / "private").touch(0o600)
    (tmp_path / "link").symlink_to("private")
    with outputs.writing(tmp_path / "link") as stream:
        stream.write(b"new")
    assert (tmp_path / "private").read_text() == "new"
    assert (tmp_path / "private").stat().st_mode & 0o777 == 0o600


def test_a_disk_that_fills_at_the_last_moment(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    (tmp_path / "out").write_text("old")
    with (
        pytest.raises(OSError, match="left as it was"),
        outputs.writing(tmp_path / "out") as stream,
    ):
        stream.write(b"new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_among_several_files_the_one_that_fills_up_is_named(tmp_path):
    import resource

    def write_too_much():
        with outputs.writing_all(tmp_path / "large", None, tmp_path / "small") as streams:
            streams[0].write(bytes(2**21))

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, before[1]))
    try:
        with pytest.raises(OSError, match=r"Cannot write \S*large: File too large"):
            write_too_much()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert list(tmp_path.iterdir()) == []
