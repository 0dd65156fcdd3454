"""A floor plan with 32 headings beside a box, and a frame of 128³ beside VTK's own writer."""

import functools
import tempfile
from pathlib import Path

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

import hjframe as hj
from benchmarks.timing import medians
from hjframe_examples.games import parking
from hjframe_geometry.points import node_count


def floor_plan(cells: int) -> dict[str, float]:
    """The cost of a node in a step of a whole solve. The box is the plan's grid, with open sides and the same game."""
    plan, cost = parking(cells), {}
    sides = {"x": "extrapolation", "y": "extrapolation", "z": "periodic"}
    problems = {"plan": plan} | {
        name: hj.Reachability(plan.hamiltonian, plan.mesh.grid, "hypot(x - 7, y - 4.4) - 0.3", sides | own, tube=True)
        for name, own in {"box": {}, "walled box": {"x": "wall", "y": "wall"}}.items()
    }
    tasks = {name: functools.partial(hj.solve, problem, [200 / cells]) for name, problem in problems.items()}
    steps = {name: task().steps for name, task in tasks.items()}
    for name, seconds in medians(tasks, 3).items():
        cost[name] = 1e9 * seconds / steps[name] / node_count(problems[name].mesh)
    return {f"{name}, ns": each for name, each in cost.items()} | {
        f"plan/{name}": cost["plan"] / cost[name] for name in list(cost)[1:]
    }


def frame(nodes: int = 128) -> dict[str, float]:
    grid = hj.Grid.uniform([(-1, 1)] * 3, nodes - 1)
    values = np.linalg.norm(grid.points, axis=-1)
    image, writer = vtkImageData(), vtkXMLImageDataWriter()
    image.SetDimensions(*grid.shape)
    image.GetPointData().SetScalars(numpy_to_vtk(values.ravel()))
    writer.SetInputData(image)
    writer.SetCompressorTypeToNone()
    writer.EncodeAppendedDataOff()
    with tempfile.TemporaryDirectory() as folder:
        writer.SetFileName(f"{folder}/theirs.vti")
        ours = functools.partial(hj.Solution(np.zeros(1), values[None], 0, grid).write, Path(folder, "ours.vti"))
        ours()
        found = medians({"seconds": ours, "VTK's, uncompressed": writer.Write}, 9)
    return found | {"ratio": found["seconds"] / found["VTK's, uncompressed"]}


def run() -> dict[str, object]:
    return {f"floor plan, {cells} cells": floor_plan(cells) for cells in (85, 170, 255)} | {"a frame": frame()}
