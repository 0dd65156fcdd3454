"""What any rank's subdomain does: reduce, fetch from other ranks, and find its place on disk."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from hjframe.distributed.team import Team
from hjframe.scheme.subdomain import Read, Subdomain
from hjframe_geometry import Grid
from hjframe_geometry.points import Mesh
from hjframe_geometry.skeleton import Skeleton

_Item = TypeVar("_Item")


class RankSubdomain(Subdomain, ABC):
    is_split = True

    def __init__(self, mesh: Mesh, stored: Grid | Skeleton, team: Team) -> None:
        """`stored` is the mesh of all ranks together."""
        super().__init__(mesh)
        self.stored, self.team = stored, team
        self.stored_shape = stored.shape if isinstance(stored, Grid) else (stored.size,)

    @abstractmethod
    def part_of(self, field: np.ndarray) -> np.ndarray:
        """The values here of a field on the `stored` mesh."""

    @abstractmethod
    def stored_index(self, index: np.ndarray) -> np.ndarray:
        """The index in such a field of one in `part_of` it."""

    @abstractmethod
    def stretches(self, values: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The `values` that are this rank's to store. Each item is cut into equal stretches, with these flat starts."""

    def maximum(self, values: np.ndarray) -> np.ndarray:
        return self.team.maximum(values)

    def anywhere(self, found: object) -> bool:
        return bool(self.maximum(np.array([float(bool(found))])).item())

    def gather(self, item: _Item) -> list[_Item]:
        return self.team.gather(item)

    def _fetcher(
        self, wanted: np.ndarray, owners: np.ndarray, here: Callable[[np.ndarray], np.ndarray]
    ) -> tuple[np.ndarray, Read]:
        """`order` and `read`, such that ``read(field)`` is the `owners`' field at the points ``wanted[order]``.

        `here` takes a point of the `stored` mesh to one of this rank's. The field may have several rows.
        """
        order = np.argsort(owners, kind="stable")
        by_owner = np.split(wanted[order], np.searchsorted(owners[order], np.arange(1, self.team.size)))
        asked = [(rank, here(points)) for rank, points in enumerate(self.team.deal(by_owner)) if len(points)]
        counts = {rank: len(points) for rank, points in enumerate(by_owner) if len(points)}

        def read(field: np.ndarray) -> np.ndarray:
            incoming = [(rank, np.empty((*field.shape[:-1], count))) for rank, count in counts.items()]
            self.team.exchange([(rank, field.take(points, axis=-1)) for rank, points in asked], incoming)
            return np.concatenate([field[..., :0], *(values for _, values in incoming)], axis=-1)

        return order, read
