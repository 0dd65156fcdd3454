import itertools
import signal
import sys

import numpy as np
import pytest

from hjframe.io.storage.archive import read_archive, write_archive


def with_ctrl_c(at, function, *arguments):
    """Press Ctrl-C as the Python call numbered `at` begins. Say whether it was pressed, and whether it was raised."""
    calls, pressed, tracer = itertools.count(), [], sys.gettrace()

    def count(frame, event, argument):
        if next(calls) == at:
            pressed.append(at)
            signal.raise_signal(signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        sys.settrace(count)
        function(*arguments)
    except KeyboardInterrupt:
        return bool(pressed), True
    finally:
        sys.settrace(tracer)
        assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler
    return bool(pressed), False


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
