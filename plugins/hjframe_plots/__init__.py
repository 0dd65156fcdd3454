"""Pictures of solutions and meshes."""

from hjframe import hookimpl


@hookimpl
def hjframe_tables() -> dict[str, str]:
    return {"pictures": "hjframe_plots.tables:Pictures"}
