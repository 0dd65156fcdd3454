"""The files and the named fields that a case's tables draw on."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from hjframe import registry
from hjframe.expressions import TIME, coordinate_names, read
from hjframe.fields.calendar import Calendar
from hjframe.fields.field import Combination, Field
from hjframe.problem import map_fault
from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.memory import require_memory
from hjframe_geometry.points import Mesh

ReadArray: TypeAlias = Callable[[Path], np.ndarray]


def map_array(path: Path) -> np.ndarray:
    try:
        # Mapping checks the size that the header claims against the file, before anything is allocated.
        return np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise HJError(f"Cannot read {path}: {error.strerror or error}.") from None
    except (ValueError, EOFError) as error:
        remedy = "" if path.suffix == ".npy" else " For a GeoTIFF or the like, write raster in place of file."
        raise HJError(f"{path} is not an array of numbers from numpy.save: {error}{remedy}") from None


def read_array(path: Path) -> np.ndarray:
    mapped = map_array(path)
    require_memory(mapped.nbytes, f"Reading {path}")
    return np.array(mapped)


class Inputs:
    """`crs` is the mesh's coordinate system. While there is none, the first shape that has one may set it."""

    def __init__(
        self,
        crs: str | None = None,
        mesh: Mesh | None = None,
        read: ReadArray = read_array,
        fields: Mapping[str, Callable[["Inputs"], Field]] | None = None,
        ground: bool | None = False,
        epoch: datetime | None = None,
    ) -> None:
        """`fields` has what builds each named field. With no `epoch`, each file's dates count from its own first."""
        self._epoch = epoch
        self.calendars: set[Calendar] = set()
        """Those of the dated files that have been read."""
        self.names: dict[tuple[float, ...], list[str]] = {}
        """Those of the points that have been read, by place."""
        self.crs, self.mesh, self._array = mesh.crs if mesh else crs, mesh, read
        self.ground = bool(ground or (mesh and map_fault(mesh, ground)))
        self._builders = fields or {}
        self._built: dict[str, Field | None] = {}

    def epoch_for(self, first: datetime, time_factor: float) -> datetime:
        """The date at t = 0, for a file that begins at this one."""
        self.calendars.add(Calendar(self._epoch or first, time_factor))
        factors = sorted({calendar.time_factor for calendar in self.calendars})
        if factors[-1] > (1 + 1e-4) * factors[0]:
            raise HJError(
                f"One dated file has the time_factor {factors[0]:g} and another {factors[-1]:g}, but a case has one "
                "clock. Give the same to each series and raster that has dates."
            )
        return self._epoch or first

    def names_of(self, places: np.ndarray) -> dict[str, np.ndarray]:
        """As a column of a table, if any has one."""
        queues = {place: iter(names) for place, names in self.names.items()}
        names = [next(queues.get(tuple(place[:2]), iter(())), "") for place in places.tolist()]
        return {"name": np.array(names)} if any(names) else {}

    def field(self, name: str) -> Field:
        if name not in self._builders:
            raise HJError(f"There is no field {name!r} in [fields]. {choices(name, self._builders)}")
        if name not in self._built:
            self._built[name] = None
            self._built[name] = self._builders[name](self)
        if (found := self._built[name]) is None:
            raise HJError(f"The field {name!r} is made from itself. Give one of them another name.")
        return found

    def fields_in(self, text: str) -> dict[str, Field]:
        """Those that an expression names. A word before a bracket is a function."""
        words = re.findall(r"(?<![\w.])[^\W\d]\w*+(?!\s*+\()", re.sub("#.*", "", text))
        return {word: self.field(word) for word in words if word in self._builders}

    def combination(self, text: str, what: str) -> Field:
        assert self.mesh
        names = coordinate_names(self.mesh.ndim) | {"t": TIME} | {name: name for name in self._builders}
        return Combination(read(text, names, what), self.fields_in(text))

    def resolved(self, given: Any, what: str) -> Any:
        """An expression that names fields becomes a function. Anything else stays as it is."""
        return self.combination(given, what) if isinstance(given, str) and self.fields_in(given) else given

    def require_fields(self, start: float, end: float) -> None:
        """That each has been used, and is known between these times."""
        for name in self._builders:
            if name not in self._built:
                raise HJError(f"Nothing uses the field {name!r}. Name it in an expression, or take it out of [fields].")
            self.field(name).require_times(start, end)

    def read(self, path: Path) -> Any:
        """By the reader for its suffix, or else as an array from ``numpy.save``."""
        try:
            return (registry.for_suffix("reader", path) or self._array)(path)
        except (OSError, ValueError) as error:
            raise HJError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from error
