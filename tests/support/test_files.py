"""A crash leaves the old content or the new."""

from pathlib import Path

import pytest

from gpu_dgso import InputError
from gpu_dgso.support.files import check_writable, replacing


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def write_and_fail():
        with replacing(tmp_path / "kept") as file:
            file.write(b"new")
            raise KeyboardInterrupt

    (tmp_path / "kept").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_and_fail()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept", "old")]


def test_a_file_that_another_program_has_locked_is_refused_untouched(tmp_path, monkeypatch):
    def as_on_windows(*_):
        raise PermissionError(13, "Permission denied")

    (path := tmp_path / "plan.xlsx").write_text("old")
    before = path.stat().st_mtime_ns
    check_writable(path)
    assert (path.read_text(), path.stat().st_mtime_ns) == ("old", before)
    monkeypatch.setattr(Path, "open", as_on_windows)
    with pytest.raises(InputError, match="open in another program"):
        check_writable(path)
