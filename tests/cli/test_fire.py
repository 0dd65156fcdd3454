"""The main job: a fire in a wind, on a patchy map with a real coast, from a case file to a ParaView series."""

import meshio
import numpy as np
import pytest
import shapely

import hjframe as hj
from references.outlines import outline

CASE = """
[problem]
hamiltonian.name = "expression"
hamiltonian.expression = "fuel*(hypot(px, py) + 0.5*px + 0.2*py)"
hamiltonian.fuel = {{ file = "fuel.npy" }}
initial = {{ signed_distance = {{ disc = [-90e3, -40e3, 8e3] }} }}
boundary = "state-constraint"
[mesh]
domain = {{ file = "island.geojson", project = true }}
cells = {cells}
[solve]
times = {{ end = 6e5, frames = 7 }}
arrival = true
"""


@pytest.mark.parametrize("cells", [90, pytest.param(300, marks=pytest.mark.study)])
@pytest.mark.study
def test_a_fire_crosses_iceland(hjframe, tmp_path, cells):
    (tmp_path / "island.geojson").write_text(shapely.to_geojson(outline("iceland.geojson")))
    mesh = hj.embed(hj.read_domain(tmp_path / "island.geojson", project=True), cells=cells)
    patches = np.random.default_rng(0).choice([0, 0.2, 0.5, 0.8, 1], (32, 32), p=[0.12, 0.18, 0.2, 0.2, 0.3])
    fuel = patches[tuple((mesh.points // 18e3).astype(int).T)]
    np.save(tmp_path / "fuel.npy", fuel)
    (tmp_path / "fire.toml").write_text(CASE.format(cells=cells))
    hjframe("run", "fire.toml")

    solution, nodes = hj.load("out/fire.run"), slice(mesh.node_count)
    burnt, outside = np.isfinite(solution.arrival), solution.values[0] > 0
    assert not (burnt & outside & (fuel == 0))[nodes].any()
    assert burnt[fuel > 0].mean() > 0.6
    # Nothing outruns the head of a fire on the best fuel.
    assert (solution.arrival * (1 + np.hypot(0.5, 0.2)) > solution.values[0] - mesh.spacing[0]).all()
    assert solution.values.min() > -8e3 - mesh.spacing[0] / 2
    assert (tmp_path / "out" / "fire.pvd").read_text().count("<DataSet") == 7
    assert "arrival" in meshio.read(sorted((tmp_path / "out" / "fire_frames").glob("*.vtu"))[-1]).point_data
