"""Reading output with the library that ParaView is built on."""

from xml.etree import ElementTree

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridReader
from vtkmodules.vtkIOXML import (
    vtkXMLImageDataReader,
    vtkXMLPUnstructuredGridReader,
    vtkXMLRectilinearGridReader,
    vtkXMLUnstructuredGridReader,
)

READERS = {
    ".vtk": vtkUnstructuredGridReader,
    ".vtu": vtkXMLUnstructuredGridReader,
    ".vti": vtkXMLImageDataReader,
    ".vtr": vtkXMLRectilinearGridReader,
    ".pvtu": vtkXMLPUnstructuredGridReader,
}


class VtkFile:
    def __init__(self, path):
        reader = READERS[path.suffix]()
        reader.SetFileName(str(path))
        reader.Update()
        self.grid = reader.GetOutput()
        assert self.grid.GetNumberOfCells() > 0, f"VTK cannot read {path}"

    @property
    def points(self):
        if self.grid.GetExtentType():
            return np.array([self.grid.GetPoint(k) for k in range(self.grid.GetNumberOfPoints())])
        return vtk_to_numpy(self.grid.GetPoints().GetData()).copy()

    @property
    def time(self):
        return self.grid.GetFieldData().GetArray("TimeValue").GetValue(0)

    def field(self, name):
        return vtk_to_numpy(self.grid.GetPointData().GetArray(name)).copy()

    def cell_sizes(self, ndim):
        sizes = vtkCellSizeFilter()
        sizes.SetInputData(self.grid)
        sizes.Update()
        name = ("Length", "Area", "Volume")[ndim - 1]
        return vtk_to_numpy(sizes.GetOutput().GetCellData().GetArray(name)).copy()


def series(path):
    """Each time in a ``.pvd``, with the path of its file."""
    entries = ElementTree.parse(path).findall("Collection/DataSet")
    return [(float(entry.get("timestep")), path.parent / entry.get("file")) for entry in entries]
