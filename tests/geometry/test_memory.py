import subprocess
import sys

import pytest

from hjframe_geometry import HJError, memory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the limits are read from Linux's files")


@pytest.mark.parametrize(
    "files",
    [
        {"proc/meminfo": "MemTotal: 900000 kB\nMemAvailable: 195313 kB"},
        {
            "proc/self/cgroup": "0::/jobs/mine",
            "cgroup/jobs/mine/memory.max": "max",
            "cgroup/jobs/memory.max": "300000000",
            "cgroup/jobs/memory.stat": "anon 100000000\nfile 190000000",
        },
        {
            "proc/self/cgroup": "5:cpu:/\n4:memory:/seen/only/from/outside",
            "cgroup/memory/memory.limit_in_bytes": "200000000",
        },
    ],
    ids=["machine", "cgroup v2", "cgroup v1"],
)
def test_the_tightest_limit_is_applied(files, tmp_path, monkeypatch):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(memory, "_CGROUP", tmp_path / "cgroup")
    memory.require_memory(199e6, "a mesh")
    with pytest.raises(HJError, match="A mesh needs about 250 MB of memory, but only 200 MB is available"):
        memory.require_memory(250e6, "a mesh")


def test_the_address_space_limit_is_applied():
    code = (
        "import resource; from hjframe_geometry.memory import available_memory as room;"
        "used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize();"
        "resource.setrlimit(resource.RLIMIT_AS, (used + 10**8,) * 2); print(room())"
    )
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert float(output) == pytest.approx(1e8, rel=0.1)
