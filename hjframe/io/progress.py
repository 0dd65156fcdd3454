"""The progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(show: bool | None, start: float, end: float) -> Iterator[Callable[[float, int], None]]:
    """A function to call with the time and the step count. None shows the bar only on a terminal."""
    if not (show or (show is None and sys.stderr and sys.stderr.isatty())):
        yield lambda time, steps: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

    console = Console(stderr=True)
    with Progress(
        "t = {task.fields[time]:.4g}",
        BarColumn(),
        TaskProgressColumn(),
        "{task.fields[steps]} steps",
        TimeRemainingColumn(elapsed_when_finished=True),
        console=console,
        disable=not (show or (console.is_terminal and not console.is_jupyter)),
        transient=show is None,
        # What a callback prints belongs on standard output, not on the bar's stream.
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=end - start, time=start, steps=0)
        yield lambda time, steps: bar.update(task, completed=time - start, time=time, steps=steps)
