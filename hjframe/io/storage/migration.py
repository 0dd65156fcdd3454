"""What it takes to resume a run that an earlier release began."""

import warnings
from pathlib import Path

import numpy as np

from hjframe.io.storage.run_folder import RunFolder
from hjframe.problem import Problem, restated
from hjframe_geometry import EmbeddedMesh, embed


def as_begun(problem: Problem, output: Path) -> Problem:
    """`embed` once put the nodes on the corners of a raster's pixels, not their centres. Such a run keeps its mesh."""
    mesh = problem.mesh
    if not isinstance(mesh, EmbeddedMesh) or not (grid := RunFolder(output.with_suffix(".run")).grid()):
        return problem
    if grid.shape != tuple(nodes - 1 for nodes in mesh.grid.shape):
        return problem
    corners = mesh.grid.bounds + mesh.spacing[:, None] * [0.5, -0.5]
    if not (
        np.abs([grid.bounds - corners, grid.bounds - np.reshape(mesh.domain.bounds, (2, 2)).T])
        < 1e-3 * mesh.spacing.min()
    ).all():
        return problem
    warnings.warn(
        "This run began with its nodes on the corners of the raster's pixels, and goes on so. Start it again to have "
        "them at the centres.",
        stacklevel=3,
    )
    return restated(problem, embed(mesh.domain, grid=grid, crs=mesh.crs))
