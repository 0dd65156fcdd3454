"""``hjframe mesh``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hjframe.commands import Out, Overwrite

if TYPE_CHECKING:
    from hjframe_geometry import EmbeddedMesh


def mesh(
    file: Annotated[Path, typer.Argument(help="An outline: GeoJSON, WKT, CSV, a shapefile, KML, DXF and more.")],
    *,
    cells: Annotated[int | None, typer.Option(help="Cells along the longer side; 100 by default.")] = None,
    spacing: Annotated[float | None, typer.Option(help="The side of a cell, in place of --cells.")] = None,
    select: Annotated[str | None, typer.Option(help="One feature, by its name or its number from 0.")] = None,
    repair: Annotated[bool, typer.Option("--repair", help="Repair an invalid polygon.")] = False,
    project: Annotated[bool, typer.Option("--project", help="Turn degrees into metres.")] = False,
    crs: Annotated[str | None, typer.Option(help="Project to this system, such as EPSG:32633.")] = None,
    layer: Annotated[str | None, typer.Option(help="The layer of a GeoPackage, an archive or a drawing.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The file's code page, such as cp1251.")] = None,
    out: Out = Path("out"),
    overwrite: Overwrite = False,
) -> None:
    """Embed an outline in a grid: print a summary, and write a picture and a .vtu."""
    from hjframe import embed, write_mesh
    from hjframe.files import require_absent
    from hjframe_maps.reading import domain_of, read_layer
    from hjframe_maps.systems import name_of
    from hjframe_plots.meshes import plot_mesh

    picture, tiles = (out / f"{file.stem}-mesh{suffix}" for suffix in (".png", ".vtu"))
    if not overwrite:
        require_absent(picture, tiles)
    feature = int(select) if select and select.isdecimal() else select
    content = read_layer(file, layer, encoding)
    domain, read = domain_of(file, content, feature, repair, crs or project)
    system = f"in {name_of(read.crs)}" if read.crs else "with no coordinate system"
    typer.echo(f"Read      {len(read.features):,} of {len(content.features):,} feature(s) of {read.kind}, {system}")
    typer.echo(f"Left out  {'; '.join(read.left_out) or 'nothing'}")
    embedded = embed(domain, spacing=spacing, cells=100 if cells is None and spacing is None else cells)
    typer.echo(_summary(embedded))
    write_mesh(embedded, tiles)
    plot_mesh(embedded, picture)
    typer.echo(f"  picture   {picture}\n  ParaView  {tiles}")


def _summary(mesh: "EmbeddedMesh") -> str:
    import shapely

    domain = mesh.domain
    parts = shapely.get_parts(domain)
    holes = int(shapely.get_num_interior_rings(parts).sum())
    vertices = shapely.get_num_coordinates(domain) - len(parts) - holes
    along_x, along_y = map(len, mesh.segments)
    return (
        f"Domain    {len(parts)} part(s), {holes} hole(s), {vertices:,} vertices, area {domain.area:.6g}\n"
        f"Grid      {mesh.grid}, spacing {mesh.spacing[0]:.4g}\n"
        f"Points    {mesh.node_count:,} nodes and {len(mesh.boundary):,} boundary points\n"
        f"Segments  {along_x:,} along x and {along_y:,} along y\n"
        f"{mesh.report}"
    )
