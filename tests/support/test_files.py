"""A crash leaves the old content or the new."""

import pytest

from gpu_dgso.support.files import replacing


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def write_and_fail():
        with replacing(tmp_path / "kept") as file:
            file.write(b"new")
            raise KeyboardInterrupt

    (tmp_path / "kept").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_and_fail()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept", "old")]
