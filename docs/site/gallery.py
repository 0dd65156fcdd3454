"""Redraws the manual's pictures. The lake's needs Natural Earth's outline of it, in the folder `HJFRAME_DOMAINS`."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import shapely
from PIL import Image

import hjframe as hj
from hjframe.examples import EXAMPLES
from hjframe_plugins import Wall

DOCS = Path(__file__).resolve().parents[1]
LAKE = Path(os.environ.get("HJFRAME_DOMAINS", DOCS.parents[1] / "shared/domains")).resolve() / "lake_superior.geojson"
HOUR = 3600


def keep(drawn: str, name: str) -> None:
    """A palette makes the file a third of the size."""
    picture = Image.open(drawn).convert("RGB").quantize(255, dither=Image.Dither.NONE)
    picture.save(DOCS / "gallery" / name, optimize=True)


def run_blocks(page: str) -> None:
    blocks = re.findall(r"^```python\n(.*?)^```$", (DOCS / page).read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    exec("\n".join(blocks), {})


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
    for page, drawn, name in ("concepts.md", "segments.png", "segments.png"), ("maps.md", "fire.png", "island.png"):
        run_blocks(page)
        keep(drawn, name)
    for name in EXAMPLES:
        subprocess.run([sys.executable, "-c", "from hjframe.cli import main; main()", "example", name], check=True)
        keep(f"out/{name}.png", f"{name}.png")
