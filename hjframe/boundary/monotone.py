"""The monotone closure: the outward slope at the end of a segment, from nearby values and the boundary data.

For a plane φ = φ_i + p·(x - x_i) about the segment's outermost node i, two kinds of direction have a known slope:

    p·(x_j - x_i) = φ_j - φ_i                      towards a node j that it is linked to,
    p·(a (x_k - x_i) + v_k) = g_k - a φ_i          from the relation aφ + v·∇φ = g at a boundary point k.

The segment's direction e is written as a sum of these, and the same sum of their slopes is p·e. That is exact for
planes. It is monotone because the nodes' weights are positive, and it needs no shorter step than the interior does
because they add up to 1/Δx at most. The weights depend on the mesh alone.

With Dirichlet data, and where v is normal to a grid's side, the end's own relation is enough. Otherwise one node
supplies the part of e that lies along the boundary. In a dead end no node lies that way, and other boundary points'
data does, whichever condition they have.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np

from hjframe.boundary.ends import Ends, cell_sizes
from hjframe.kernels import WIDTH, inline
from hjframe.scheme.weights import GHOSTS, cell_widths
from hjframe_geometry import EmbeddedMesh, Prism
from hjframe_geometry.points import background, place

# A smaller cut, as a share of the cell, is taken to be this long. A grid's boundary nodes have none at all.
LEAST_CUT = 1e-10
# Lengths that agree this well are equal but for rounding. Mirror images must be treated alike.
_TIE = 1e-9
# A dead end looks further for data while the nearer points would magnify its error by more than this.
_MOST_GAIN = 4.0  # Tuned for test_a_wave_converges
_SEARCHES = (12, 48, 192, 768)


class EndSlopes(NamedTuple):
    """The outward slope is Σ weights (φ[partners] - φ_i), plus penalty × (given - φ_i), or with no penalty, given.

    `given` has an entry for each end, and the rest have one for each of some `Examples`.
    """

    partners: np.ndarray
    """(b, 2) nodes, or places in the halo as in `Neighbours`."""
    weights: np.ndarray
    penalty: np.ndarray
    walled: np.ndarray
    """1 where the slope is infinite instead, if that keeps the flow out. It is -∞ for a concave H."""
    nodes: np.ndarray
    kinds: np.ndarray
    """The examples' outermost nodes, and `Examples.kinds`."""


NO_ENDS = EndSlopes(np.zeros((0, 2), np.int64), np.zeros((0, 2)), np.zeros(0), np.zeros(0), *np.zeros((2, 0), np.int64))


@inline
def example_for(ends: EndSlopes, end: int) -> int:
    return WIDTH * ends.kinds[np.uint64(end >> 3)] + (end & 7)


@inline
def partner(ends: EndSlopes, example: int, k: int, node: int) -> int:
    """For an end that is like this example, and whose outermost node this is."""
    return ends.partners[example, k] - ends.nodes[example] + node


class MonotoneClosure:
    """`coefficients` are each end's a, b and c, with v = bn + cτ. One with no relation has a given normal slope.

    Unless it is for `any_data`, it serves only the conditions' own, and leaves out nearby data that is always zero.
    """

    def __init__(self, ends: Ends, coefficients: np.ndarray, walled: np.ndarray, any_data: bool = False) -> None:
        mesh, (a, b, c), unrelated = ends.subdomain.mesh, coefficients, ~coefficients.any(axis=0)
        partners, weights = np.repeat(ends.nodes[:, None], 2, axis=1), np.zeros((len(ends), 2))
        b = np.where(unrelated, 1.0, b)
        self._from_others: Any = None
        """The weights of other ends' relations, as a sparse matrix."""
        self._circles = np.zeros(len(ends), int)
        """Ends that have the same number here, other than 0, may use one another's data."""
        for part, patch in ends.patches:
            self._circles[patch] = 1 if any_data else 0 if part.is_mirror else 1 if part.data else 2
        if not isinstance(mesh, EmbeddedMesh):
            self._own = 1 / np.where(b == 0, a * LEAST_CUT * _outer_widths(ends), b)
            if isinstance(mesh, Prism):
                self._on_prism(mesh, ends, coefficients, partners, weights, any_data)
            elif len(oblique := np.flatnonzero(c)):
                partners[oblique, 0], steps = _along_side(ends, oblique, -(b * c)[oblique])
                weights[oblique, 0] = -c[oblique] / (b[oblique] * steps)
                self._in_corners(ends, oblique[weights[oblique, 0] < 0], c / np.where(b == 0, 1, b), partners, weights)
        else:
            self._own = self._on_outline(mesh, ends, a, (b * ends.normal + c * ends.tangent).T, partners, weights)
        self.slopes = EndSlopes(
            partners, weights, self.from_data(a), walled.astype(float), ends.nodes, ends.one_by_one().kinds
        )

    def given(self, data: np.ndarray) -> np.ndarray:
        """The `given` of `EndSlopes`, from the data at each end."""
        return self.from_data(data) / np.where(self.slopes.penalty == 0, 1, self.slopes.penalty)

    def from_data(self, data: np.ndarray) -> np.ndarray:
        """What the data at each end adds to its outward slope."""
        return self._own * data + (0 if self._from_others is None else self._from_others @ data)

    def _on_prism(
        self,
        mesh: Prism,
        ends: Ends,
        coefficients: np.ndarray,
        partners: np.ndarray,
        weights: np.ndarray,
        any_data: bool,
    ) -> None:
        """Each layer of the outline has the base's closure, which is made once for those that have one relation."""
        assert ends.base
        places, found = np.flatnonzero(~ends.on_sides).reshape(len(ends.base), -1), []
        relations, which = np.unique(coefficients[:, places], axis=2, return_inverse=True)
        for k in range(relations.shape[2]):
            plane, own = (
                MonotoneClosure(ends.base, relations[..., k], places[:, 0], any_data),
                places[:, which.ravel() == k],
            )
            partners[own] = mesh.in_layers(plane.slopes.partners[:, None], ends.nodes[own, None])
            weights[own], self._own[own] = plane.slopes.weights[:, None], plane._own[:, None]
            if plane._from_others is not None:
                shared = plane._from_others.tocoo()
                found.append((own[shared.row].ravel(), own[shared.col].ravel(), shared.data.repeat(own.shape[1])))
        if found:
            receivers, donors, shares = map(np.concatenate, zip(*found, strict=True))
            self._from_others = _sparse(receivers, donors, shares, len(ends))

    def _in_corners(
        self, ends: Ends, cornered: np.ndarray, tilts: np.ndarray, partners: np.ndarray, weights: np.ndarray
    ) -> None:
        """Mend the `cornered` ends of a grid, whose oblique directions call for a node beyond the other side.

        The outward slope m' through that side takes its place: m = (g - aφ)/b + k m', with k = |c/b| from `tilts`.
        """
        shares, before = {}, (partners.copy(), weights.copy())
        for end in cornered.tolist():
            others = np.flatnonzero((ends.points == ends.points[end]) & (ends.sides // 2 != ends.sides[end] // 2))
            if not len(others):
                continue
            other = others[0]
            k, mutual = abs(tilts[end]), other in cornered
            if (gap := 1 - mutual * k * abs(tilts[other])) < _TIE:
                warnings.warn(
                    f"In the corner at {place(ends.mesh, ends.points[end])} the two oblique directions lean 90° or "
                    "more towards each other's side. If the flow runs out of it, no solution is determined there.",
                    stacklevel=2,
                )
                continue
            partners[end], weights[end] = before[0][other], k * before[1][other] * (not mutual)
            shares[end, end], shares[end, other] = self._own[end] * (1 / gap - 1), k * self._own[other] / gap
        if shares:
            rows, columns = np.transpose(list(shares))
            self._from_others = _sparse(rows, columns, np.array(list(shares.values())), len(ends))

    def _on_outline(
        self, mesh: EmbeddedMesh, ends: Ends, a: np.ndarray, v: np.ndarray, partners: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """Fill `partners` and `weights`, and return the weight of each end's own relation."""
        everything = np.arange(len(ends))
        width = cell_sizes(mesh, ends.nodes)[ends.sides // 2, everything]
        direction = np.eye(2)[ends.sides // 2] * ends.outward[:, None]
        known = (a * np.maximum(ends.cuts, LEAST_CUT * width))[:, None] * direction + v
        across = np.column_stack([-known[:, 1], known[:, 0]]) / np.hypot(*known.T)[:, None]

        links = mesh.links[ends.nodes]
        offsets = (mesh.points[links] - mesh.points[ends.nodes, None]) * (links >= 0)[:, :, None]
        shares = _node_weights(offsets, direction, across, width)
        chosen = np.argsort(-shares, axis=1)[:, :2]
        weights[...] = np.take_along_axis(shares, chosen, axis=1)
        partners[...] = np.where(weights > 0, np.take_along_axis(links, chosen, axis=1), partners)

        rest = direction - np.einsum("bj,bjd->bd", weights, offsets[everything[:, None], chosen])
        missing = (rest * across).sum(axis=1)
        found = []
        for members in self._circles == 1, self._circles == 2:
            if len(short := np.flatnonzero(members & (np.abs(missing) > 1e-13))):
                found += _from_nearby(ends, members, short, missing[short, None] * across[short], a, v)
        if found:
            receivers, donors, shares = map(np.concatenate, zip(*found, strict=True))
            self._from_others = _sparse(receivers, donors, shares, len(ends))
        return (rest * known).sum(axis=1) / (known**2).sum(axis=1)


def _sparse(rows: np.ndarray, columns: np.ndarray, entries: np.ndarray, size: int) -> Any:
    from scipy.sparse import csr_array  # It is slow to load.

    return csr_array((entries, (rows, columns)), shape=(size, size))


def _outer_widths(ends: Ends) -> np.ndarray:
    """Those of a grid's outermost cells."""
    widths = [cell_widths(axis, False)[[GHOSTS, -1 - GHOSTS]] for axis in background(ends.mesh).axes]
    return np.ravel(widths)[ends.sides]


def _along_side(ends: Ends, chosen: np.ndarray, way: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """On a 2D grid, the next node this `way` along τ from each chosen end, and the signed distance to it.

    In a corner there may be none, and the node on the other hand is given. That is exact for planes, but not monotone.
    """
    grid, subdomain, axis = background(ends.mesh), ends.subdomain, 1 - ends.sides[chosen] // 2
    own = np.arange(len(chosen))
    index, tangent = np.array(np.unravel_index(ends.points[chosen], grid.shape)), ends.tangent[axis, chosen]
    at, last, periodic = index[axis, own], np.array(grid.shape)[axis] - 1, np.array(ends.periodic)[axis]
    step = np.sign(way * tangent).astype(int)
    step[~periodic & ((at + step < 0) | (at + step > last))] *= -1
    widths = [cell_widths(line, joined) for line, joined in zip(grid.axes, ends.periodic, strict=True)]
    lengths = np.array([widths[a][GHOSTS + i] for a, i in zip(axis, at - (step < 0), strict=True)])
    shape = subdomain.mesh.shape
    index, halos = np.array(np.unravel_index(ends.nodes[chosen], shape)), subdomain.halo_places(ends.periodic)
    target, last = index[axis, own] + step, np.array(shape)[axis] - 1
    index[axis, own] = np.where(target < 0, last - 1, np.where(target > last, 1, target))
    nodes = np.ravel_multi_index(tuple(index), shape)
    for side, halo in enumerate(halos):
        if halo:
            beyond = (axis == side // 2) & (target > last if side % 2 else target < 0)
            nodes[beyond] = subdomain.mesh.size + halo.start + index[1 - side // 2, beyond]
    return nodes, step * tangent * lengths


def _node_weights(offsets: np.ndarray, direction: np.ndarray, across: np.ndarray, width: np.ndarray) -> np.ndarray:
    """(b, 8) for the part of `direction` that lies `across` the end's own known direction.

    Of the nodes that lie far enough that way, the one that adds the least diffusion is taken. If none does, the
    furthest goes as far as it can.
    """
    wanted = (direction * across).sum(axis=1)[:, None]
    progress = np.einsum("bjd,bd->bj", offsets, across) * np.sign(wanted)
    useful, most = progress > _TIE * width[:, None], 1 / width[:, None]
    needed = np.abs(wanted) / np.where(useful, progress, 1)
    enough = useful & (needed <= (1 + _TIE) * most)
    diffusion = np.where(enough, needed * (offsets**2).sum(axis=2), np.inf)
    cost = np.where(enough.any(axis=1, keepdims=True), diffusion, np.where(useful, needed, np.inf))
    best = useful & (cost <= (1 + _TIE) * cost.min(axis=1, keepdims=True))
    return best * np.where(enough, needed, most) / np.maximum(best.sum(axis=1, keepdims=True), 1)


def _from_nearby(
    ends: Ends, members: np.ndarray, receivers: np.ndarray, missing: np.ndarray, a: np.ndarray, v: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Make up the `missing` directions from the nearest relations among the `members`, by weighted least squares.

    Each entry is some receivers, their donors and the weights.
    """
    from scipy.spatial import KDTree

    distinct = ends.distinct[members[ends.distinct]]
    tree, found = KDTree(ends.x.T[distinct]), []
    for count in _SEARCHES:
        centres, last = ends.mesh.points[ends.nodes[receivers]], count == _SEARCHES[-1] or count >= len(distinct)
        distances, nearest = tree.query(centres, range(1, min(count, len(distinct)) + 1))
        donors, cell = distinct[nearest], ends.spacing[receivers, None]
        known = a[donors, None] * (ends.x.T[donors] - centres[:, None]) + v[donors]
        lengths = np.linalg.norm(known, axis=2)
        # The nearness falls to zero at the furthest donor, so it does not matter which of two that is.
        nearness = (1 + (distances / cell) ** 2) ** -2.0
        root = np.sqrt(nearness - nearness[:, -1:] * (count < len(distinct)))
        weighted = (known * (root / lengths)[:, :, None]).transpose(0, 2, 1)
        shares = root * np.einsum("bkd,bd->bk", np.linalg.pinv(weighted, 1e-6), missing)
        left = missing - np.einsum("bk,bkd->bd", shares / lengths, known)
        good = last | (np.abs(left).max(axis=1) < 1e-12) & (np.abs(shares).sum(axis=1) <= _MOST_GAIN)
        # With too few donors in this subdomain, any other might have the next.
        furthest = distances[:, -1] if count < len(distinct) else np.full(len(receivers), np.inf)
        own = ends.subdomain.outside_overlap(ends.nodes[receivers])
        ends.subdomain.depends_on("dead ends", length=furthest[own].max(initial=0))
        found.append((receivers[good].repeat(donors.shape[1]), donors[good].ravel(), (shares / lengths)[good].ravel()))
        receivers, missing = receivers[~good], missing[~good]
        if not len(receivers):
            break
    return found
