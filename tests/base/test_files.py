"""Writing files whole, together, and without harm to what was there."""

import os
from pathlib import Path

import pytest

from kingfit.base.files import file_stem, write_atomically, write_together
from kingfit.errors import InputError

WRITERS = [write_atomically, lambda path, text, **keys: write_together({path: text}, **keys)]


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_link_and_the_permissions_stay(tmp_path, write, mode):
    real, link = tmp_path / "elsewhere" / "real", tmp_path / "link"
    write(real, "old")
    real.chmod(mode)
    link.symlink_to(real)
    write(link, "new")
    assert link.is_symlink()
    assert (contents(real.parent), real.stat().st_mode & 0o777) == ({"real": "new"}, mode)
    with pytest.raises(InputError, match="is an input"):
        write(link, "newer", inputs=[real.parent])


@pytest.mark.parametrize("write", WRITERS)
def test_a_pipe_or_a_loop_of_links_is_not_replaced(tmp_path, write):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "loop").symlink_to(tmp_path / "loop")
    for name in ("pipe", "loop"):
        with pytest.raises(InputError, match=f"{name}: cannot be written"):
            write(tmp_path / name, "text")
    assert (tmp_path / "pipe").is_fifo()


@pytest.mark.parametrize("write", WRITERS)
def test_the_content_is_on_disk_before_it_gets_its_name(tmp_path, write, monkeypatch):
    synced = []
    path = tmp_path / "file"
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd), path.exists())))
    write(path, "text")
    (file, named_before), (folder, named_after) = synced
    assert (file.st_size, named_before, named_after) == (4, False, True)
    assert folder.st_ino == tmp_path.stat().st_ino


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("failure", [PermissionError(13, "in use"), KeyboardInterrupt()])
def test_if_one_file_cannot_be_replaced_none_is(tmp_path, monkeypatch, failure, links):
    write_together({tmp_path / "first": "old", tmp_path / "last": "old"})
    replace = Path.replace

    def fail(*_):
        raise failure

    monkeypatch.setattr(Path, "replace", lambda a, b: (fail if b.name == "last" else replace)(a, b))
    if not links:
        monkeypatch.setattr(Path, "hardlink_to", lambda *_: os.link("", ""))
    with pytest.raises((InputError, KeyboardInterrupt)):
        write_together({tmp_path / name: "new" for name in ("first", "added", "last")})
    assert contents(tmp_path) == {"first": "old", "last": "old"}


def test_a_folder_in_the_way_is_named_before_anything_changes(tmp_path):
    (tmp_path / "page").mkdir()
    with pytest.raises(InputError, match="page: cannot be written: it is a folder"):
        write_together({tmp_path / "results": "new", tmp_path / "page": "new"})
    assert contents(tmp_path) == {}


def test_long_names_stay_apart():
    stems = {file_stem("x" * 60 + ending) for ending in ("", "a", "b")}
    assert sorted(map(len, stems)) == [60] * 3


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("second_failure", [OSError(5, "I/O error"), KeyboardInterrupt()])
def test_a_failed_rename_and_a_failed_rollback_lose_nothing(
    tmp_path, monkeypatch, second_failure, links
):
    old = {name: f"old {name}" for name in ("first", "second", "last")}
    write_together({tmp_path / name: text for name, text in old.items()})
    replace = Path.replace
    failures = iter([None, None, OSError(5, "I/O error"), second_failure])

    def failing(source, target):
        if failure := next(failures, None):
            raise failure
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    if not links:
        monkeypatch.setattr(Path, "hardlink_to", lambda *_: os.link("", ""))
    with pytest.raises((InputError, KeyboardInterrupt)) as caught:
        write_together({tmp_path / name: "new" for name in old})
    assert set(contents(tmp_path).values()) == {*old.values(), "new"}
    if isinstance(second_failure, OSError):
        (backup,) = tmp_path.glob("second.*.old")
        assert contents(tmp_path) == old | {"second": "new", backup.name: "old second"}
        assert "last: cannot be written" in str(caught.value)
        assert f"kept in {backup}" in str(caught.value)


def test_no_backup_outlasts_a_success(tmp_path):
    for text in ("old", "new"):
        write_together({tmp_path / "first": text, tmp_path / ("x" * 255): text})
    assert contents(tmp_path) == {"first": "new", "x" * 255: "new"}
