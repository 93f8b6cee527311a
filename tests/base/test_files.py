import gzip
import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from satr.base import disk
from satr.base.errors import SatrError
from satr.base.files import atomic_directory, atomic_path, read_record, write_lines, write_record


def names(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


def test_a_file_appears_only_when_it_is_whole(tmp_path):
    path = tmp_path / "new folder" / "file"
    with atomic_path(path) as temporary:
        temporary.write_text("whole")
        assert not path.exists()
    assert path.read_text() == "whole"
    assert names(path.parent) == ["file"]


def test_a_failed_write_keeps_the_old_file(tmp_path):
    def lines():
        yield "new"
        raise KeyboardInterrupt

    write_lines(tmp_path / "file", ["سطر"])
    with pytest.raises(KeyboardInterrupt):
        write_lines(tmp_path / "file", lines())
    assert (tmp_path / "file").read_bytes() == "سطر\n".encode()
    assert names(tmp_path) == ["file"]


def test_what_a_link_points_to_is_not_overwritten(tmp_path):
    write_lines(tmp_path / "original", ["kept"])
    (tmp_path / "link").symlink_to("original")
    write_lines(tmp_path / "link", ["new"])
    assert [(tmp_path / name).read_text() for name in ("original", "link")] == ["kept\n", "new\n"]


def test_an_open_descriptor_is_written_to(tmp_path):
    with (tmp_path / "file").open("w") as file:
        write_lines(Path(f"/dev/fd/{file.fileno()}"), ["a"])
    assert (tmp_path / "file").read_text() == "a\n"


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_lines(tmp_path / "pipe", ["a"])
    assert os.read(reader, 10) == b"a\n"
    os.close(reader)
    assert (tmp_path / "pipe").is_fifo()


def test_equal_lines_give_equal_gzip_files(tmp_path):
    for name in "a.gz", "b.gz":
        write_lines(tmp_path / name, ["one", "two"])
    assert gzip.decompress((tmp_path / "a.gz").read_bytes()) == b"one\ntwo\n"
    assert (tmp_path / "a.gz").read_bytes() == (tmp_path / "b.gz").read_bytes()


@pytest.fixture
def result(tmp_path):
    for name in "marker", "old", "log/step.log":
        write_lines(tmp_path / "result" / name, ["old"])
    return tmp_path / "result"


def test_a_directory_is_replaced_but_for_its_logs(result):
    with atomic_directory(result, "marker") as fresh:
        (fresh / "marker").touch()
    assert names(result.parent) == ["result", "result/log", "result/log/step.log", "result/marker"]


def test_new_logs_join_the_old_ones(result):
    with atomic_directory(result, "marker") as fresh:
        write_lines(fresh / "log/new.log", ["new"])
    assert names(result) == ["log", "log/new.log", "log/step.log"]


def test_a_failure_keeps_the_old_directory(result):
    before = names(result.parent)
    with pytest.raises(ZeroDivisionError), atomic_directory(result, "marker") as fresh:
        (fresh / "marker").write_text(str(1 / 0))
    assert names(result.parent) == before


@pytest.mark.parametrize("name", ["", "old"])
def test_what_is_not_an_earlier_result_is_not_replaced(result, name):
    with pytest.raises(SatrError, match="not ours to replace"), atomic_directory(result / name, "model"):
        pass
    assert (result / "old").read_text() == "old\n"


KILLED_WRITER = """
import os, sys
from pathlib import Path
from satr.base.files import atomic_directory, write_lines

def hook(event, _, steps=iter(range(99))):
    if event in ("os.rename", "os.remove", "os.rmdir") and next(steps) == int(sys.argv[2]):
        os.kill(os.getpid(), 9)

sys.addaudithook(hook)
with atomic_directory(Path(sys.argv[1]), "marker") as fresh:
    write_lines(fresh / "marker", ["new"])
"""


@pytest.mark.parametrize("step", range(13))
def test_a_kill_at_any_step_leaves_the_old_directory_or_the_new(result, step):
    subprocess.run([sys.executable, "-c", KILLED_WRITER, result, str(step)])
    for path in list(result.parent.iterdir()):
        disk.clear_if_abandoned(path)
    found = {name: (result / name).read_text() for name in names(result) if name != "log"}
    old = {"log/step.log": "old\n", "marker": "old\n", "old": "old\n"}
    assert found in (old, {"log/step.log": "old\n", "marker": "new\n"})
    assert list(result.parent.iterdir()) == [result]


def test_a_write_clears_what_a_dead_writer_of_that_file_left(tmp_path):
    dead, living = 4_194_305, os.getppid()
    kept = [f".file.satr-{living}.tmp", f".other.satr-{dead}.tmp"]
    for name in *kept, f".file.satr-{dead}.tmp":
        (tmp_path / name).touch()
    write_lines(tmp_path / "file", [])
    assert names(tmp_path) == [*kept, "file"]


def test_a_file_is_on_the_disk_before_it_has_its_name(tmp_path, monkeypatch):
    synced, path = [], tmp_path / "file"
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd).st_ino, path.exists())))
    write_lines(path, ["a"])
    assert synced == [(path.stat().st_ino, False), (tmp_path.stat().st_ino, True)]


def test_so_is_all_of_a_directory(tmp_path, monkeypatch):
    synced, path = set(), tmp_path / "result"
    monkeypatch.setattr(os, "fsync", lambda fd: path.exists() or synced.add(os.fstat(fd).st_ino))
    with atomic_directory(path, "marker") as fresh:
        write_lines(fresh / "folder/file", ["a"])
    assert synced == {(path / name).stat().st_ino for name in ("", "folder", "folder/file")}


def test_a_full_disk_names_the_place_and_keeps_the_old_result(result):
    before, limits = names(result.parent), resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(OSError, match="Make room") as caught, atomic_directory(result, "marker") as fresh:
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, limits[1]))
        try:
            write_lines(fresh / "marker", ["more than ten bytes"])
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caught.value.filename == str(result)
    assert names(result.parent) == before


def test_a_librarys_own_error_on_a_full_disk_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "is_full", lambda _: True)
    with pytest.raises(OSError, match="No space left"), atomic_path(tmp_path / "page.tif"):
        raise RuntimeError("tiff codec initialization failed")


def test_a_record_reads_back(tmp_path):
    write_record(tmp_path / "record", 1, {"word": "سطر"})
    assert read_record(tmp_path / "record", 1, "") == {"word": "سطر"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_record_that_an_editor_saved_reads(tmp_path, encoding):
    (tmp_path / "record").write_text('{"format_version": 1,\r\n"a": 2}', encoding)
    assert read_record(tmp_path / "record", 1, "") == {"a": 2}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot be read"),
        ('{"format_version": 1', "is damaged"),
        ("[]", "is damaged"),
        ("{}", "is damaged"),
        ('{"format_version": 2}', "format version 2, and this satr reads 1"),
    ],
)
def test_a_bad_record_is_refused(tmp_path, content, message):
    if content:
        (tmp_path / "record").write_text(content)
    with pytest.raises(SatrError, match=message):
        read_record(tmp_path / "record", 1, "Make it again.")
