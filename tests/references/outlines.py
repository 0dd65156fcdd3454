"""Rough outlines: real coasts if they are at hand, and made-up ones."""

import functools
from pathlib import Path

import numpy as np
import pytest
import shapely
from shapely import affinity

import hjframe as hj

FOLDER = Path(__file__).parents[3] / "shared" / "domains"
COASTS = ["lake_superior.geojson", "iceland.geojson", "italy.geojson", "south_africa.geojson", "manicouagan.wkt"]


@functools.cache
def coast(name):
    """About the origin, and 2 across."""
    if not (FOLDER / name).exists():
        pytest.skip(f"the outline {name} is not in {FOLDER}")
    domain = hj.read_domain(FOLDER / name)
    low, high = np.reshape(domain.bounds, (2, 2))
    factor = 2 / (high - low).max()
    return affinity.scale(affinity.translate(domain, *-(low + high) / 2), factor, factor, origin=(0, 0))


def star(random, corners, least, size=1.0, centre=(0, 0)):
    angles, radii = np.sort(random.uniform(0, 2 * np.pi, corners)), size * random.uniform(least, 1, corners)
    ring = centre + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return shapely.make_valid(shapely.Polygon(ring), method="structure")


def spiky(random):
    """With slivers far thinner than a cell, and now and then a hole."""
    domain = star(random, random.integers(5, 80), random.uniform(0.1, 0.6)) | shapely.Point(0, 0).buffer(0.15)
    return domain - star(random, 7, 0.2, 0.3, random.uniform(-0.3, 0.3, 2)) if random.random() < 0.4 else domain


def fjords(random, vertices=1500):
    """An island that is rough at every scale, down to far less than a cell."""
    waves = np.arange(1, vertices // 2 + 1)
    spectrum = np.exp(2j * np.pi * random.random(len(waves))) * waves**-1.05
    radii = np.exp(0.07 * vertices * np.fft.irfft(np.concatenate([[0], spectrum])))
    angles = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    return shapely.Polygon((radii / radii.max())[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
