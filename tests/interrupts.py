"""Ctrl-C at a chosen moment."""

import itertools
import signal
import sys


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
