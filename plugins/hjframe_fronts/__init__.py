"""Fronts: sources, reinitialisation and extension; and in `travel`, times of arrival in one pass."""

from hjframe import hookimpl


@hookimpl
def hjframe_step_hooks() -> dict[str, str]:
    return {
        "reinitialise": "hjframe_fronts.hooks:Reinitialise",
        "seeds": "hjframe_fronts.hooks:Seeds",
        "sources": "hjframe_fronts.hooks:Sources",
    }


@hookimpl
def hjframe_tables() -> dict[str, str]:
    return {
        "measures": "hjframe_fronts.tables:Measures",
        "sources": "hjframe_fronts.tables:ProblemWithSources",
        "travel": "hjframe_fronts.travel_case:TravelCase",
    }
