"""Domains for the geometry tests: random ones that meet their grid in the worst ways."""

import numpy as np
import shapely
from hypothesis import HealthCheck, assume, settings
from hypothesis import strategies as st
from shapely import affinity

from hjframe_geometry import Grid, HJError, embed

SIDE = 8


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def walled_pond(thickness=1e-3):
    """A unit square, all but cut in two by a wall at x = 0.53 that leaves a gap along the top."""
    return shapely.box(0, 0, 1, 1).difference(shapely.box(0.53, -1, 0.53 + thickness, 0.85))


def _lattice_scribble(rng):
    """Vertices on nodes and half-way between them: edges along lines, diagonals, and rings that touch."""
    return shapely.Polygon(rng.integers(0, 2 * SIDE + 1, (rng.integers(3, 10), 2)) / 2)


def _nudged_scribble(rng):
    """The same, missed by anything from an ulp to a millionth of a cell."""
    vertices = rng.integers(0, SIDE + 1, (rng.integers(3, 10), 2)).astype(float)
    return shapely.Polygon(vertices + rng.integers(-1, 2, vertices.shape) * 10 ** rng.uniform(-16, -6))


def _pixels(rng):
    i, j = np.nonzero(rng.random((SIDE // 2, SIDE // 2)) < 0.6)
    return shapely.union_all(shapely.box(2 * i, 2 * j, 2 * i + 2, 2 * j + 2))


def _tangent_discs(rng):
    shape = shapely.Point(4, 4).buffer(4 - rng.choice([0, 1e-12, 0.3]), quad_segs=rng.integers(2, 20))
    for _ in range(rng.integers(4)):
        shape -= shapely.Point(rng.integers(2, 15, 2) / 2).buffer(rng.choice([1, 0.5, 0.1, 1e-4]))
    return shape


def _slits(rng):
    cut = shapely.LineString(rng.integers(0, 2 * SIDE + 1, (3, 2)) / 2)
    return shapely.box(0, 0, SIDE, SIDE) - cut.buffer(10 ** rng.uniform(-15, -1), cap_style="flat")


def _channels(rng):
    path = shapely.LineString(rng.integers(1, SIDE, (4, 2)))
    return path.buffer(10 ** rng.uniform(-12, 0), quad_segs=3)


def _stuttering_star(rng):
    angle = np.sort(rng.uniform(0, 2 * np.pi, 20))
    vertices = 4 + rng.uniform(1, 4, (20, 1)) * np.column_stack([np.cos(angle), np.sin(angle)])
    vertices = np.repeat(vertices, rng.integers(1, 4, 20), axis=0)
    return shapely.Polygon(vertices + rng.normal(size=vertices.shape) * 10 ** rng.uniform(-16, -7))


FAMILIES = [_lattice_scribble, _nudged_scribble, _pixels, _tangent_discs, _slits, _channels, _stuttering_star]


def nasty_mesh(family, seed):
    """A mesh of a random domain that is aligned with its grid in the worst ways, or None if it is empty."""
    rng = np.random.default_rng(seed)
    scale, origin = rng.choice([1, 0.1, 1 / 3, 1e-3]), rng.choice([0, 0, -0.7, 1e7])
    shape = affinity.affine_transform(family(rng), [scale, 0, 0, scale, origin, origin])
    ticks = np.arange(-1.0, SIDE + 2)
    if rng.random() < 0.3:
        ticks = np.union1d(ticks, rng.uniform(0, SIDE, 4).round(2))
    try:
        grid = Grid([origin + scale * ticks] * 2)
        return embed(shape.reverse() if rng.random() < 0.5 else shape, grid=grid, repair=True)
    except HJError as error:
        assert any(cause in str(error) for cause in ("holds no node", "is empty", "encloses no area"))
        return None


@st.composite
def nasty_meshes(draw):
    mesh = nasty_mesh(draw(st.sampled_from(FAMILIES)), draw(st.integers(0, 2**32)))
    assume(mesh is not None)
    return mesh


def ulp(mesh):
    return np.finfo(float).eps * np.abs(mesh.bounds).max()
