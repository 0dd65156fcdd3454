"""Case files: a run described in TOML. Each table is a model that knows how to build what it describes.

A plugin adds keys to a table by offering a subclass of it, whose methods call those of the base for the other keys.
"""

from hjframe.case.fields import FieldTable, builders
from hjframe.case.inputs import Inputs
from hjframe.case.job import Job
from hjframe.case.keys import File, Number, Table, beside_case, either, extensible, shorthand
from hjframe.case.mesh import MeshTable
from hjframe.case.output import OutputTable, Result
from hjframe.case.problem import Data, DataTable, Plugin, ProblemTable
from hjframe.case.reading import read_case
from hjframe.case.shapes import Shape, ShapeTable
from hjframe.case.tables import BaseCase, Case, Times
from hjframe.running import Run
from hjframe.stepping.settings import Settings

__all__ = [
    "BaseCase",
    "Case",
    "Data",
    "DataTable",
    "FieldTable",
    "File",
    "Inputs",
    "Job",
    "MeshTable",
    "Number",
    "OutputTable",
    "Plugin",
    "ProblemTable",
    "Result",
    "Run",
    "Settings",
    "Shape",
    "ShapeTable",
    "Table",
    "Times",
    "beside_case",
    "builders",
    "either",
    "extensible",
    "read_case",
    "shorthand",
]
