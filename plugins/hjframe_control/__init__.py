"""Reachable sets and tubes of a differential game, and the trajectories that realise them."""

from hjframe import hookimpl


@hookimpl
def hjframe_tables() -> dict[str, str]:
    return {"target": "hjframe_control.tables:ProblemWithTarget"}
