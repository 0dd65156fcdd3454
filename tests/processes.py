"""Running code in a new interpreter."""

import os
import subprocess
import sys


def printed(code, folder=None, **environment):
    """The words that it prints. With a `folder` it runs from a file there, as a spawned pool and a cache need."""
    if folder:
        (folder / "script.py").write_text(code, encoding="utf-8")
    command = [sys.executable, *(["script.py"] if folder else ["-c", code])]
    done = subprocess.run(
        command, env=os.environ | environment, cwd=folder, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()
