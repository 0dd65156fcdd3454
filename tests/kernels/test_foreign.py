import ctypes
import signal
import sys

import pytest

from hjframe.kernels import call, kernel
from hjframe.kernels.foreign import InPython, run_kernel


@kernel
def interrupt_then_call(send, number, address):
    call(send, (number,))
    call(address, (7, 0.5))


@pytest.mark.skipif(sys.platform == "win32", reason="needs the C library's raise")
def test_ctrl_c_inside_a_kernel_loses_neither_itself_nor_the_call_that_follows():
    calls, send = [], ctypes.cast(getattr(ctypes.CDLL(None), "raise"), ctypes.c_void_p).value
    function = InPython(lambda *values: calls.append(values), "id")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_kernel([function], interrupt_then_call, send, int(signal.SIGINT), function.address)
    finally:
        assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert calls == [(7, 0.5)]
