"""Print each wrong problem with the reason, and the counts. The exit status is 1 if any is wrong."""

import argparse
import time

import numpy as np

from trial.families import FAMILIES, SEEDS, run


def seeds(text):
    first, stop = map(int, text.split(":"))
    return range(first, stop)


parser = argparse.ArgumentParser(prog="python -m trial", description=__doc__)
parser.add_argument("--family", action="append", choices=FAMILIES, help="every family by default")
parser.add_argument("--seeds", type=seeds, default=SEEDS, metavar="A:B", help="from A, and up to but not including B")
arguments = parser.parse_args()

families, total = arguments.family or list(FAMILIES), 0
for family in families:
    start = time.perf_counter()
    wrong, errors = run(family, arguments.seeds)
    total += len(wrong)
    for description, reason in wrong.items():
        print(f"{description}\n    {reason}")
    undetermined = f", {count} right with no error to measure" if (count := np.isnan(errors).sum()) else ""
    seconds = time.perf_counter() - start
    print(f"{family}: {len(wrong)} wrong of {len(arguments.seeds)}{undetermined}, in {seconds:.0f} s\n", flush=True)
print(f"total: {total} wrong of {len(families) * len(arguments.seeds)}")
raise SystemExit(total > 0)
