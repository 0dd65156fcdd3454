"""Makes grain.stl in the current folder: a cylinder of radius 10 and length 24, with seven bores of radius 1."""

import meshio
import numpy as np
import shapely

angles = np.arange(6) * np.pi / 3
centres = shapely.points([0, *5.5 * np.cos(angles)], [0, *5.5 * np.sin(angles)])
section = shapely.Point(0, 0).buffer(10, 48) - shapely.union_all(shapely.buffer(centres, 1, quad_segs=16))
section = shapely.orient_polygons(section)
cap = shapely.orient_polygons(shapely.get_parts(shapely.constrained_delaunay_triangles(section)))
cap = shapely.get_coordinates(cap).reshape(-1, 4, 2)[:, :3]


def at(height, points):
    return np.insert(points, 2, height, axis=-1)


faces = [at(24, cap), at(0, cap[:, ::-1])]
for ring in shapely.get_rings(section):
    low, high = (at(height, np.array(ring.coords)) for height in (0, 24))
    faces += [np.stack([low[:-1], low[1:], high[1:]], axis=1), np.stack([low[:-1], high[1:], high[:-1]], axis=1)]
points = np.concatenate(faces).reshape(-1, 3)
meshio.Mesh(points, [("triangle", np.arange(len(points)).reshape(-1, 3))]).write("grain.stl", binary=True)
