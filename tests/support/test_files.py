import os

import pytest

import cgcore
from cgcore._support.files import check_writable, write_atomically


def test_a_file_is_replaced_behind_its_link_and_keeps_its_mode(tmp_path):
    target, link = tmp_path / "plan", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    write_atomically(link, "Größe")
    assert (target.read_text("utf-8"), target.stat().st_mode & 0o777, link.is_symlink()) == ("Größe", 0o600, True)
    assert sorted(tmp_path.iterdir()) == [link, target]


@pytest.mark.parametrize(
    ("failure", "seen"), [(OSError(28, "No space left"), cgcore.InputError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, failure, seen):
    def fail(descriptor):
        raise failure

    (tmp_path / "plan").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(seen):
        write_atomically(tmp_path / "plan", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"plan": "old"}


@pytest.mark.parametrize("name", ["", "missing/plan", "new/", "nul\0", "long" * 100], ids=range(5))
def test_a_bad_path_is_found_without_writing(tmp_path, name):
    with pytest.raises(cgcore.InputError, match="cannot write"):
        check_writable(f"{tmp_path}/{name}")
    assert not list(tmp_path.iterdir())
