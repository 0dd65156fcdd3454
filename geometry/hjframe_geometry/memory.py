"""Refuse a request that cannot fit in memory, before the operating system kills the process for it."""

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from hjframe_geometry.errors import HJError

# Python itself needs more than this, so smaller requests are not worth reading the limits for.
_ALWAYS_FITS = 2**24

_PROC = Path("/proc")
_CGROUP = Path("/sys/fs/cgroup")


def require_memory(bytes_needed: float, what: str) -> None:
    """Raise an `HJError` with both figures unless ``bytes_needed`` more bytes can be allocated.

    ``what`` is the subject of the message, such as ``"A grid of 9000 x 9000 nodes"``.
    """
    if bytes_needed <= _ALWAYS_FITS:
        return
    available = available_memory()
    if bytes_needed > available:
        raise HJError(
            f"{what[:1].upper()}{what[1:]} needs about {format_bytes(bytes_needed)} of memory, but only "
            f"{format_bytes(available)} is available. Ask for less, such as fewer cells."
        )


def available_memory() -> float:
    """The bytes that this process can still take: the tightest of the limits that can be read."""
    limits = [float(sys.maxsize)]
    for source in (_machine_room, _cgroup_room, _address_space_room):
        with contextlib.suppress(OSError, ValueError, LookupError, AttributeError, ImportError):
            for room in source():
                limits.append(room)
    return max(min(limits), 0)


def format_bytes(count: float) -> str:
    """A size as people say it, such as ``"1.5 GB"``."""
    count = min(count, 1e300)
    power = min(int(math.log10(max(count, 1) * 1.001)) // 3, 5)
    return f"{count / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def _table(path: Path) -> dict[str, str]:
    """The first two words of each line of a kernel file."""
    rows = (line.split() for line in path.read_text().splitlines())
    return {row[0].rstrip(":"): row[1] for row in rows if len(row) > 1}


def _machine_room() -> Iterator[int]:
    yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    yield 1024 * int(_table(_PROC / "meminfo")["MemAvailable"])


def _cgroup_room() -> Iterator[int]:
    """The room under each control group above this process. File cache gives way, so it is not counted."""
    for line in (_PROC / "self/cgroup").read_text().splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers:
            root, limit_file, used_key = _CGROUP, "memory.max", "anon"
        elif "memory" in controllers.split(","):
            root, limit_file, used_key = _CGROUP / "memory", "memory.limit_in_bytes", "total_rss"
        else:
            continue
        group = Path(name.lstrip("/"))
        for folder in (root / level for level in (group, *group.parents)):
            with contextlib.suppress(OSError, ValueError):  # no such level, or its limit is "max"
                limit = int((folder / limit_file).read_text())
                yield limit
                yield limit - int(_table(folder / "memory.stat").get(used_key, 0))


def _address_space_room() -> Iterator[int]:
    import resource  # absent on Windows

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    if limit != resource.RLIM_INFINITY:
        yield limit
        yield limit - 1024 * int(_table(_PROC / "self/status")["VmSize"])
