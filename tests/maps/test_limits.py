"""A small file that claims a great deal is refused at once, by a process with little memory and little time."""

import subprocess
import sys

import ezdxf
import netCDF4
import pytest

PLY = "ply\nformat {} 1.0\nelement vertex 1\nproperty float x\nproperty float y\nproperty float z\nelement face {}\n"
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
import hjframe as hj
for name in sys.argv[1:]:
    try:
        {"dxf": hj.read_domain, "nc": hj.read_raster, "ply": hj.signed_distance}[name.split(".")[1]](name)
    except hj.HJError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it sets the limits of a process")
def test_claims_are_checked_before_the_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cut.ply").write_text(PLY.format("ascii", 1))
    for form in "ascii", "binary_little_endian":
        claim = PLY.format(form, 200_000_000) + "property list uchar int vertex_indices\nend_header\n0 0 0\n"
        (tmp_path / f"{form}.ply").write_text(claim)
    drawing = ezdxf.new()
    drawing.blocks.new("0").add_circle((0, 0), 1)
    for k in range(80):
        drawing.blocks.new(str(k // 2 + 1)) if k % 2 == 0 else None
        drawing.blocks[str(k // 2 + 1)].add_blockref(str(k // 2), (k, 0))
    drawing.blocks.new("loop").add_blockref("loop", (0, 0))
    for name, inserted, size in ("array", "0", 1000), ("doubling", "40", 1), ("loop", "loop", 1):
        drawing.modelspace().delete_all_entities()
        drawing.modelspace().add_blockref(inserted, (0, 0)).grid((size, size), (3, 3))
        drawing.saveas(f"{name}.dxf")
    with netCDF4.Dataset("curved.nc", "w") as file:
        axes = [file.createDimension(name, 20_000) for name in "ji"]
        for name in "lon", "lat", "v":
            file.createVariable(name, "f8", axes, zlib=True, chunksizes=(50, 50))[0, :2] = 1, 2
        file["v"].coordinates = "lon lat"
    with netCDF4.Dataset("long.nc", "w") as file:
        axis = file.createDimension("x", 4_000_000_000)
        [file.createVariable(name, "f8", axis, zlib=True) for name in "xv"]
    causes = dict.fromkeys(["ascii.ply", "binary_little_endian.ply"], "claims more") | {"cut.ply": "is complete"}
    causes |= dict.fromkeys(["array.dxf", "doubling.dxf"], "over the limit") | {"loop.dxf": "nested too deeply"}
    causes |= {"curved.nc": "grid is curved", "long.nc": "of memory"}
    done = subprocess.run([sys.executable, "-c", CAPPED, *causes], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for cause, message in zip(causes.values(), done.stdout.splitlines(), strict=True):
        assert cause in message
