"""Putting off Ctrl-C and its like, while code runs that would lose the exception or be left broken by it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_STOPPING_SIGNALS: list[int] = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGALRM")]


@contextmanager
def signals_held() -> Iterator[None]:
    """Deliver the signals that have a handler in Python when the block, or the decorated function, has ended."""
    numbers = _STOPPING_SIGNALS if threading.current_thread() is threading.main_thread() else []
    handlers = {number: handler for number in numbers if callable(handler := signal.getsignal(number))}
    arrived: list[tuple[int, FrameType | None]] = []
    try:
        for number in handlers:
            signal.signal(number, lambda number, frame: arrived.append((number, frame)))
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        # To raise them again would wake an event loop a second time.
        for number, frame in arrived:
            handlers[number](number, frame)
