"""Running the command under mpiexec. As a script, this is what each rank runs."""

import contextlib
import io
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

BIN = Path(sys.executable).parent
# Long enough to compile every kernel on a busy machine; it is here to turn a hang into a failure.
SECONDS = 900

needs_mpi = pytest.mark.skipif(not (BIN / "mpiexec").exists(), reason="there is no mpiexec beside Python")


class Outcome(NamedTuple):
    statuses: list[int]
    """One for each rank."""
    printed: str
    """By all ranks together."""


def mpiexec(ranks, *command, folder):
    return subprocess.run(
        [BIN / "mpiexec", "-n", str(ranks), *command],
        cwd=folder,
        env=os.environ | {"MPIEXEC_TIMEOUT": str(SECONDS)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def run_all(ranks, commands, folder):
    """The outcome of each of ``{name: arguments}``. One launch serves them all, since it takes seconds."""
    launch = mpiexec(ranks, sys.executable, __file__, json.dumps(commands), folder=folder)
    assert (launch.returncode, launch.stdout) == (0, ""), launch.stdout
    reports = [json.loads((folder / f"report-{rank}.json").read_text()) for rank in range(ranks)]
    return {
        name: Outcome([each[name][0] for each in reports], "".join(each[name][1] for each in reports))
        for name in commands
    }


def solutions(ranks, names, folder, out):
    """Those of these case files, each of which must succeed on every rank."""
    import hjframe as hj

    outcomes = run_all(ranks, {name: ["run", f"{name}.toml", "-q", "--out", str(out)] for name in names}, folder)
    for outcome in outcomes.values():
        assert outcome.statuses == [0] * ranks, outcome.printed
    return {name: hj.load(out / f"{name}.run") for name in names}


def _outcome(arguments):
    from hjframe.cli import main

    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        try:
            main(arguments)
        except SystemExit as ending:
            return ending.code, printed.getvalue()


if __name__ == "__main__":
    from hjframe.commands import launched

    report = {name: _outcome(arguments) for name, arguments in json.loads(sys.argv[1]).items()}
    Path(f"report-{launched()[0]}.json").write_text(json.dumps(report))
