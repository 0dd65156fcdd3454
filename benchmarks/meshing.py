"""How the time to mesh grows with the outline and the grid: ``python -m benchmarks.meshing``."""

import statistics
import time

import numpy as np
import shapely

from hjframe_geometry import embed
from hjframe_geometry.cells import tessellate

# Each case has four times the vertices and the grid nodes of the one before.
CASES = ((6_250, 500), (25_000, 1000), (100_000, 2000))


def coastline(vertices: int) -> shapely.Polygon:
    """A lake that is rough at every scale, like a real one, with a round island."""
    rng = np.random.default_rng(0)
    waves = np.arange(1, vertices // 2 + 1)
    spectrum = np.exp(2j * np.pi * rng.random(len(waves))) / waves**1.5
    radius = 1 + 0.05 * vertices * np.fft.irfft(np.concatenate([[0, 0, 0], spectrum[2:]]), vertices)
    angle = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    shore = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    square = 2 * (shore - shore.min(axis=0)) / np.ptp(shore, axis=0) - 1
    return shapely.Polygon(square, [shapely.Point(0, 0).buffer(0.2).exterior])


def run(repeats: int = 1) -> list[dict[str, float]]:
    """For each case its size, and the median seconds to embed it and to cut its cells for output."""
    tessellate(embed(coastline(100), cells=10))  # pay for the imports first
    figures = []
    for vertices, cells in CASES:
        domain = coastline(vertices)
        embedding, cutting = [], []
        for _ in range(repeats):
            start = time.perf_counter()
            mesh = embed(domain, cells=cells)
            middle = time.perf_counter()
            tessellate(mesh)
            embedding.append(middle - start)
            cutting.append(time.perf_counter() - middle)
        figures.append(
            {
                "vertices": vertices,
                "cells": cells,
                "points": mesh.size,
                "embed_seconds": statistics.median(embedding),
                "tessellate_seconds": statistics.median(cutting),
            }
        )
    return figures


if __name__ == "__main__":
    print("vertices     grid      points  embed (s)  cut cells (s)")
    for row in run():
        print(
            f"{row['vertices']:8,} {row['cells']:7}² {row['points']:11,} "
            f"{row['embed_seconds']:10.2f} {row['tessellate_seconds']:14.2f}"
        )
