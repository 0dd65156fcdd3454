"""Rough outlines: real coasts if they are at hand, and generated ones."""

import functools
import os
from pathlib import Path

import numpy as np
import shapely
from shapely import affinity

import hjframe as hj

FOLDER = Path(os.environ.get("HJFRAME_DOMAINS", Path(__file__).parents[3] / "shared" / "domains"))
COASTS = ["lake_superior.geojson", "iceland.geojson", "italy.geojson", "south_africa.geojson", "manicouagan.wkt"]


@functools.cache
def outline(name):
    """In degrees. If the file is not at hand, a generated outline of its kind stands in."""
    if (FOLDER / name).exists():
        return hj.read_domain(FOLDER / name)
    return affinity.affine_transform(stand_in(name), [5, 0, 0, 2.1, -19, 65])


@functools.cache
def coast(name):
    """About the origin, and 2 across."""
    domain = outline(name)
    low, high = np.reshape(domain.bounds, (2, 2))
    factor = 2 / (high - low).max()
    return affinity.scale(affinity.translate(domain, *-(low + high) / 2), factor, factor, origin=(0, 0))


def stand_in(name):
    random = np.random.default_rng(COASTS.index(name))

    def land(vertices, size, x=0.0, y=0.0):
        return affinity.affine_transform(fjords(random, vertices), [size, 0, 0, size, x, y])

    def islets(count, reach):
        places = random.uniform(-reach, reach, (count, 2))
        return shapely.union_all([land(20, 10 ** random.uniform(-2.3, -1), *place) for place in places])

    match name:
        case "lake_superior.geojson":  # With islands, most of them smaller than a cell.
            return land(1000, 1) - islets(16, 0.6)
        case "iceland.geojson":
            return land(3000, 1)
        case "italy.geojson":  # Several parts, and tiny holes.
            return (land(400, 0.6, 0.3, 0.3) | land(100, 0.3, -0.6, -0.5) | islets(6, 1)) - land(12, 0.01, 0.3, 0.3)
        case "south_africa.geojson":  # A far island stretches the bounding box.
            return (land(400, 0.6) - land(30, 0.08, 0.1)) | land(12, 0.02, 1.2, -1.2)
        case "manicouagan.wkt":  # A narrow ring.
            return (shore := land(200, 1)) - affinity.scale(shore, 0.8, 0.8, origin=(0, 0))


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
