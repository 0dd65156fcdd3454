"""Solids as they are exported: several bodies, cavities, faces with many corners, dialects and holes."""

import struct

import meshio
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import hjframe as hj

CORNERS = np.array([[x, y, z] for x in (0.0, 1) for y in (0, 1) for z in (0, 1)])
QUADS = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
TRIANGLES = np.vstack([QUADS[:, :3], QUADS[:, [0, 2, 3]]])
PLACES = np.vstack(
    [np.random.default_rng(0).uniform(-2, 12, (400, 3)), np.mgrid[1:10:2, 1:10:2, 1:10:2].T.reshape(-1, 3)]
)


def block(low, high):
    """Its triangles, ``(12, 3, 3)``."""
    return (low + CORNERS * np.subtract(high, low))[TRIANGLES]


def to_box(low, high):
    beyond = np.maximum(low - PLACES, PLACES - high)
    return np.linalg.norm(beyond.clip(0), axis=1) + beyond.max(axis=1).clip(None, 0)


def stl(triangles):
    facets = (struct.pack("<12fH", 0, 0, 0, *each.ravel(), 0) for each in triangles)
    return b"solid".ljust(80) + struct.pack("<I", len(triangles)) + b"".join(facets)


CUBE, WHOLE, HOLLOW = block(0, 10), to_box(0, 10), np.maximum(to_box(0, 10), -to_box(3, 7))
HALVES = [block(0, [5, 10, 10]), block([5, 0, 0], 10)]
SOLIDS = {
    "touching": (HALVES, WHOLE),
    "touching, one inside out": ([HALVES[0], HALVES[1][:, ::-1]], WHOLE),
    "overlapping": ([block(0, [7, 10, 10]), block([3, 0, 0], 10)], WHOLE),
    "overlapping, one inside out": ([block(0, [7, 10, 10]), block([3, 0, 0], 10)[:, ::-1]], WHOLE),
    "eight blocks": ([block(5 * corner, 5 * corner + 5) for corner in CORNERS], WHOLE),
    "a block that is flush": ([CUBE, block([0, 2, 2], 6)], WHOLE),
    "a boss and a lid": ([block(0, [10, 10, 4]), block([0, 0, 4], [3, 10, 10]), block([3, 0, 4], 10)], WHOLE),
    "a plug": (
        [
            block([3, 3, 0], [7, 7, 10]),
            *(block(np.where(axis, at, 0), np.where(axis, at + 3, 10)) for axis in np.eye(3)[:2] for at in (0, 7)),
        ],
        WHOLE,
    ),
    "each face twice": ([CUBE, CUBE], WHOLE),
    "each face both ways": ([CUBE, CUBE[:, ::-1]], WHOLE),
    "a cavity": ([CUBE, block(3, 7)[:, ::-1]], HOLLOW),
    "a cavity wound outwards": ([block(3, 7), CUBE], HOLLOW),
    "a cavity across two bodies": ([*HALVES, block(3, 7)], HOLLOW),
    "a body in a cavity": ([CUBE, block(3, 7), block(4, 6)], np.minimum(HOLLOW, to_box(4, 6))),
    "six slabs": (
        [block(np.where(axis, at, 0), np.where(axis, at + 3, 10)) for axis in np.eye(3) for at in (0, 7)],
        HOLLOW,
    ),
}


@pytest.mark.parametrize("turn", [[0, 0, 0], [0.3, 0.5, 0.7]], ids=["upright", "turned"])
@pytest.mark.parametrize("name", SOLIDS)
@pytest.mark.first_case_only
def test_the_distance_is_to_the_surface_of_the_union(name, turn, tmp_path):
    (bodies, expected), turned = SOLIDS[name], Rotation.from_rotvec(turn).as_matrix()
    (tmp_path / "a.stl").write_bytes(stl(np.vstack(bodies) @ turned) + b"\r\n")
    assert hj.signed_distance(tmp_path / "a.stl")(*(PLACES @ turned).T) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_a_boss_buries_only_what_it_stands_on(seed, tmp_path):
    turned, base = Rotation.random(random_state=seed).as_matrix(), to_box(0, np.array([10, 10, 4]))
    (tmp_path / "a.stl").write_bytes(stl(np.vstack([block(0, [10, 10, 4]), block([2, 2, 4], 8)]) @ turned + 20))
    found, exact = hj.signed_distance(tmp_path / "a.stl"), np.minimum(base, to_box(np.array([2, 2, 4]), 8))
    assert found(*(PLACES @ turned + 20).T)[exact > 0] == pytest.approx(exact[exact > 0], abs=1e-3)
    assert found(*np.array([5, 5, 4]) @ turned + 20) == pytest.approx(-3, abs=1e-3)


@pytest.mark.parametrize("first", range(6))
def test_a_face_that_is_not_convex(first, tmp_path):
    turned = Rotation.from_rotvec([0.4 * first, 0.1 * first, 0]).as_matrix()
    plan = np.roll([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)], first, axis=0)
    lines = ["v {:f} {:f} {:f}".format(*(x, y, z) @ turned) for z in (0, 1) for x, y in plan]
    lines += ["f 6 5 4 3 2 1", "f 7 8 9 10 11 12"]
    lines += [f"f {k + 1} {(k + 1) % 6 + 1} {(k + 1) % 6 + 7} {k + 7}" for k in range(6)]
    (tmp_path / "a.obj").write_text("\n".join(lines))
    found = hj.signed_distance(tmp_path / "a.obj")(*([[1.4, 1.4, 0], [1.4, 1.4, 1], [0.5, 1.5, 0.9]] @ turned).T)
    assert found == pytest.approx([0.4, 0.4, -0.1], abs=1e-5)


def test_bodies_of_an_obj_that_each_count_back(tmp_path):
    lines = []
    for low, name in (0, "a"), (5, "b"):
        lines += [f"o {name}", f"usemtl {name}", *(f"v {x} {y} {z}" for x, y, z in CORNERS * [5, 10, 10] + [low, 0, 0])]
        lines += ["f " + " ".join(str(k - 8) for k in face) for face in QUADS]
    (tmp_path / "a.obj").write_text("\n".join(lines))
    assert hj.signed_distance(tmp_path / "a.obj")(*PLACES.T) == pytest.approx(WHOLE)


def ply(binary, kind="float", name="vertex_indices", more="", values=(), edges=False, faces=TRIANGLES):
    """`more` declares further properties of a face, and `values` has their formats and numbers."""
    header = f"ply\nformat {'binary_little_endian' if binary else 'ascii'} 1.0\nelement vertex 8\n"
    header += "".join(f"property {kind} {axis}\n" for axis in "xyz")
    header += f"element face {len(faces)}\nproperty list uchar int {name}\n{more}"
    header += "element edge 1\nproperty int vertex1\nproperty int vertex2\n" * edges + "end_header\n"
    rows = [("3f" if kind == "float" else "3d", *at) for at in 10 * CORNERS]
    rows += [(f"B{len(face)}i{''.join(values[:1])}", len(face), *face, *values[1:]) for face in faces]
    rows += [("2i", 0, 1)] * edges
    lines = (
        struct.pack(f"<{form}", *row) if binary else f"{' '.join(map(str, row))}\n".encode() for form, *row in rows
    )
    return header.encode() + b"".join(lines)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize(
    "dialect",
    [
        {"name": "vertex_index"},
        {"more": "property uchar red\nproperty uchar green\nproperty uchar blue\n", "values": ("3B", 9, 9, 9)},
        {"more": "property list uchar float texcoord\n", "values": ("B6f", 6, 0, 0, 1, 0, 0, 1)},
        {"kind": "float64"},
        {"edges": True},
        {"faces": QUADS},
        {"faces": [*QUADS[1:], *TRIANGLES[::6]]},
    ],
    ids=["vertex_index", "colours", "texcoord", "float64", "edges", "quads", "mixed"],
)
def test_dialects_of_ply(dialect, binary, tmp_path):
    (tmp_path / "a.ply").write_bytes(ply(binary, **dialect))
    assert hj.signed_distance(tmp_path / "a.ply")(*PLACES.T) == pytest.approx(WHOLE)


def test_a_repair_covers_the_holes_in_a_scan():
    grid = hj.Grid.uniform([(-3, 13)] * 3, 41)
    ball = hj.Solution([0.0], [np.linalg.norm(grid.points - 5, axis=-1) - 5], 0, grid).surface()
    scan = meshio.Mesh(ball.points, [("triangle", ball.cells[0].data[np.arange(len(ball.cells[0])) % 97 > 2])])
    with pytest.raises(hj.HJError, match=r"not closed.*repair=True"):
        hj.signed_distance(scan)
    exact = np.linalg.norm(PLACES - 5, axis=1) - 5
    assert hj.signed_distance(scan, repair=True)(*PLACES.T) == pytest.approx(exact, abs=0.03)


def test_stl_is_not_written_where_its_digits_do_not_suffice(tmp_path):
    grid = hj.Grid.uniform([(5e5, 5e5 + 10), (5e6, 5e6 + 10), (0, 10)], 10)
    ball = hj.Solution([0.0], [np.linalg.norm(grid.points - [5e5 + 5, 5e6 + 5, 5], axis=-1) - 3.1], 0, grid)
    with pytest.raises(hj.HJError, match=r"seven digits.*\.ply"):
        ball.write(tmp_path / "a.stl")
    for name in "a.ply", "a.obj":
        assert hj.signed_distance(ball.write(tmp_path / name))(5e5 + 5, 5e6 + 5, 9) == pytest.approx(0.9, abs=0.01)
