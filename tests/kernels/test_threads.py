import os
import subprocess
import sys

import pytest

SCRIPT = """
import numpy as np
from hjframe.kernels import inline, kernel
from hjframe.kernels.threads import crew_for, share_out

@inline
def note(thread, piece, effort, done):
    total = 0.0
    for k in range(effort[piece]):
        total = np.sqrt(total + k)
    done[thread, piece] += 1 + 0 * total

@kernel
def run(crew, effort, done):
    share_out(crew, note, (effort, done))

# The crew expects equal pieces, but all the effort is in the first thread's, so the others come to its aid.
crew, effort = crew_for(np.full(90, 1000)), np.repeat([300_000, 0, 0], 30)
done = np.zeros((crew.size, 90))
for _ in range(5):
    run(crew, effort, done)
print(crew.size, (done.sum(axis=0) == 5).all())
"""


@pytest.mark.parametrize("threads", [1, 3])
def test_each_piece_is_done_once_whoever_takes_it(threads, tmp_path):
    (script := tmp_path / "pieces.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_NUM_THREADS": str(threads)}
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert done.stdout.split() == [str(threads), "True"], done.stderr
