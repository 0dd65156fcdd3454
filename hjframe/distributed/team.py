"""The ranks of a run: all that passes between them, and how they fail as one. Only this module uses MPI."""

import atexit
import os
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Sequence
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
from mpi4py import MPI

from hjframe_geometry.errors import HJError

Messages: TypeAlias = Sequence[tuple[int, np.ndarray]]
"""Pairs of a rank and a contiguous array. Those between two ranks are matched in order."""
_Item = TypeVar("_Item")

# A rank that has waited this long gives way between looks, and then sleeps, in case another needs its core.
_SPIN_SECONDS, _YIELD_SECONDS = 1e-4, 5e-3
# A sleep lasts this share of the wait so far, up to a limit.
_NAP_SHARE, _LONGEST_NAP = 0.1, 1e-3
_SHUTDOWN_SECONDS = 20


class _StoppedError(Exception):
    """Another rank has failed."""


class Team:
    """As a context, it turns an exception on any rank into that exception on rank 0 and an exit on the rest.

    No rank ever blocks in MPI while another may still fail: it polls, and listens for an alarm as it does.
    """

    def __init__(self) -> None:
        self._work, self._alarms = MPI.COMM_WORLD.Dup(), MPI.COMM_WORLD.Dup()
        self.rank: int = self._work.rank
        self.size: int = self._work.size
        self.leads = self.rank == 0
        # After a failure MPI may still use the buffers of these.
        self._pending: list[Any] = []

    def exchange(self, outgoing: Messages, incoming: Messages) -> None:
        receipts = [self._work.Irecv(array, rank) for rank, array in incoming]
        self._wait(receipts + [self._work.Isend(array, rank) for rank, array in outgoing])

    def maximum(self, values: np.ndarray) -> np.ndarray:
        # The maximum of a NaN depends on the order of comparison, and ranks that disagreed would part ways.
        own, result = np.fmin(values, np.inf), np.empty_like(values)
        self._wait([self._work.Iallreduce(own, result, MPI.MAX)])
        return result

    def meet(self) -> None:
        self._wait([self._work.Ibarrier()])

    def gather(self, item: _Item) -> list[_Item]:
        self.meet()
        return self._work.allgather(item)

    def deal(self, items: list[_Item]) -> list[_Item]:
        """Give each rank its item, and return the one from each."""
        self.meet()
        return self._work.alltoall(items)

    def _wait(self, requests: list[Any]) -> None:
        self._pending, start = requests, time.perf_counter()
        while not MPI.Request.Testall(requests):
            if (waited := time.perf_counter() - start) > _SPIN_SECONDS:
                if self._alarms.Iprobe():
                    raise _StoppedError
                if waited < _YIELD_SECONDS and hasattr(os, "sched_yield"):
                    os.sched_yield()
                else:
                    time.sleep(min(_NAP_SHARE * waited, _LONGEST_NAP))

    def __enter__(self) -> Self:
        if not self.leads:
            # What gives rise to a warning is common to all ranks.
            warnings.simplefilter("ignore")
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if error is None:
            try:
                return self.meet()
            except (_StoppedError, KeyboardInterrupt) as late:
                error = late
        first = self._first_failure(error)
        # Finalising is collective, so no rank exits, and has the rest killed, before rank 0 has spoken.
        atexit.register(self._shut_down)
        if not self.leads:
            sys.exit(130 if isinstance(first, KeyboardInterrupt) else 1)
        raise first from None

    def _first_failure(self, error: BaseException) -> BaseException:
        """Stop all ranks, and return the error of the first that has one."""
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        failed, nothing = not isinstance(error, _StoppedError), np.empty(0)
        alarms = [self._alarms.Isend(nothing, rank) for rank in range(self.size) if failed]
        errors = self._alarms.allgather(self._portable(error) if failed else None)
        culprits = [rank for rank, found in enumerate(errors) if found is not None]
        MPI.Request.Waitall(alarms + [self._alarms.Irecv(nothing, rank) for rank in culprits])
        signal.signal(signal.SIGINT, handler)
        return error if culprits[0] == self.rank else errors[culprits[0]]

    def _portable(self, error: BaseException) -> BaseException:
        """`error` in a form that another rank can unpickle and report."""
        for kind in HJError, MemoryError, KeyboardInterrupt:
            if isinstance(error, kind):
                return kind(str(error))
        return RuntimeError(f"Rank {self.rank} failed.\n{''.join(traceback.format_exception(error))}")

    def _shut_down(self) -> None:
        """A library may wait for ever for the messages that the failure cut short, so set it a limit."""
        if hasattr(signal, "alarm"):
            signal.alarm(_SHUTDOWN_SECONDS)
        if not MPI.Is_finalized():
            MPI.Finalize()
