import os
import subprocess
import sys

import pytest

SCRIPT = """
import numpy as np
from hjframe.kernels import inline, kernel
from hjframe.kernels.threads import parallel_for, schedule_for

@inline
def note(thread, piece, effort, done):
    total = 0.0
    for k in range(effort[piece]):
        total = np.sqrt(total + k)
    done[thread, piece] += 1 + 0 * total

@kernel
def run(schedule, effort, done):
    parallel_for(schedule, note, (effort, done))

# The schedule expects equal pieces, but all the effort is in the first thread's, so the others come to its aid.
schedule, effort = schedule_for(np.full(90, 1000)), np.repeat([300_000, 0, 0], 30)
done = np.zeros((schedule.threads, 90))
for _ in range(5):
    run(schedule, effort, done)
print(schedule.threads, (done.sum(axis=0) == 5).all())
"""


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.first_case_only
def test_each_piece_is_done_once_whoever_takes_it(threads, tmp_path):
    (script := tmp_path / "pieces.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_NUM_THREADS": str(threads)}
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert done.stdout.split() == [str(threads), "True"], done.stderr
