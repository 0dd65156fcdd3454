"""Medians of warm repeats."""

import statistics
import time
from collections.abc import Callable, Mapping


def seconds(task: Callable[[], object]) -> float:
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def medians(tasks: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """The tasks take turns, so that a slow spell of the machine falls on them all. They must be warm."""
    rounds = [{name: seconds(task) for name, task in tasks.items()} for _ in range(repeats)]
    return {name: statistics.median(each[name] for each in rounds) for name in tasks}
