import itertools

import numpy as np
import pytest

from hjframe.io.storage.archive import read_archive, write_archive
from interrupts import with_ctrl_c


@pytest.mark.parametrize("action", ["write", "read"])
def test_ctrl_c_at_any_call_comes_out_as_itself_and_leaves_a_whole_file(tmp_path, action):
    path, old, new = tmp_path / "a.npz", [1.0, 2.0], [3.0, 4.0]
    write_archive(path, "sample", {"phi": np.array(old)})
    read_archive(path, "sample")
    task = {"write": (write_archive, path, "sample", {"phi": np.array(new)}), "read": (read_archive, path, "sample")}
    for at in itertools.count():
        pressed, raised = with_ctrl_c(at, *task[action])
        assert raised == pressed, f"at call {at}"
        assert read_archive(path, "sample")["phi"].tolist() in (old, new)
        assert list(tmp_path.iterdir()) == [path]
        if not pressed:
            break
    assert at > 50
