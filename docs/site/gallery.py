"""Redraws the manual's pictures. The lake's needs Natural Earth's outline of it, in the folder `HJFRAME_DOMAINS`."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import shapely
from PIL import Image

import hjframe as hj
from hjframe_examples.catalogue import EXAMPLES
from hjframe_plugins import Wall

DOCS = Path(__file__).resolve().parents[1]
LAKE = Path(os.environ.get("HJFRAME_DOMAINS", DOCS.parents[1] / "shared/domains")).resolve() / "lake_superior.geojson"
HOUR = 3600


def keep(drawn: str, name: str) -> None:
    """A palette makes the file a third of the size."""
    picture = Image.open(drawn).convert("RGB").quantize(255, dither=Image.Dither.NONE)
    picture.save(DOCS / "gallery" / name, optimize=True)


def run(*arguments: object) -> None:
    subprocess.run([sys.executable, *map(str, arguments)], check=True)


def hjframe(*arguments: str) -> None:
    run("-c", "from hjframe.cli import main; main()", *arguments)


def draw_segments(path: str) -> None:
    pond = shapely.Point(0, 0).buffer(1) - shapely.Point(0.25, 0.1).buffer(0.35)
    mesh = hj.embed(pond, cells=13)
    nodes, boundary = mesh.points[: mesh.node_count], mesh.points[mesh.node_count :]
    ends = boundary[mesh.segments[0].ends]

    figure, ax = plt.subplots(figsize=(5.6, 3.8), layout="constrained")
    ax.set(aspect="equal", xlabel="x", ylabel="y")
    for ring in pond.boundary.geoms:
        ax.plot(*ring.xy, color="0.6")
    ax.hlines(ends[:, 0, 1], ends[:, 0, 0], ends[:, 1, 0], label="segments along x")
    ax.plot(*nodes.T, "k.", label="nodes")
    ax.plot(*ends.reshape(-1, 2).T, "o", color="C1", markersize=4, label="boundary points")
    figure.legend(loc="outside right upper")
    figure.savefig(path, dpi=130)


def draw_grain(path: str) -> None:
    figure = plt.figure(figsize=(10, 4.6), layout="constrained")
    grain = hj.load("out/grain.run")
    grain.plot(field="surface", ax=figure.add_subplot(1, 2, 1, projection="3d"))
    ax = figure.add_subplot(1, 2, 2, xlabel="t (s)", ylabel="burning area (mm²)")
    ax.plot(grain.times, grain.front_size(), "o-")
    figure.savefig(path, dpi=120)


def draw_lake(path: str) -> None:
    """A boat that makes 3 m/s leaves Duluth, in a current of 1.5 m/s that turns round once a day."""
    mesh = hj.embed(hj.read_domain(LAKE, project=True), cells=600)
    harbour = hj.project(shapely.Point(-91.95, 46.78), mesh).buffer(4000)
    hamiltonian = f"3*hypot(px, py) + 1.5*(px*cos(2*pi*t/{24 * HOUR}) + py*sin(2*pi*t/{24 * HOUR}))"
    problem = hj.Problem(hamiltonian, mesh, hj.signed_distance(harbour), Wall())
    hj.solve(problem, 62 * HOUR, arrival=True, reinitialise=20).plot(path, field="arrival", time_unit="s")


with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    if LAKE.exists():
        draw_lake("lake.png")
        keep("lake.png", "lake.png")
    else:
        print(f"lake.png stays as it is, since there is no {LAKE}")
    draw_segments("segments.png")
    keep("segments.png", "segments.png")
    for script, name in ("stefan/stefan.py", "stefan.png"), ("safety/safety_filter.py", "safety.png"):
        run(DOCS / "examples" / script)
        keep(name, name)
    for name in "wildfire", "voyage", "grain":
        shutil.copytree(DOCS / "examples" / name, ".", dirs_exist_ok=True)
        run("make_inputs.py")
        hjframe("run", f"{name}.toml")
        if name == "grain":
            draw_grain("out/grain.png")
        keep(f"out/{name}.png", f"{name}.png")
    for name in EXAMPLES:
        hjframe("example", name)
        keep(f"out/{name}.png", f"{name}.png")
