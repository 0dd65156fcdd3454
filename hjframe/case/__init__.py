"""Case files: a run described in TOML. Each table is a model that knows how to build what it describes."""

from hjframe.case.reading import read_case
from hjframe.case.tables import Case, TravelCase

__all__ = ["Case", "TravelCase", "read_case"]
