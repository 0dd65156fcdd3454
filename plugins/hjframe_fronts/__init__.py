"""Fronts: sources, reinitialisation and extension; and in `travel`, times of arrival in one pass."""

from hjframe import hookimpl


@hookimpl
def hjframe_step_hooks() -> dict[str, str]:
    return {
        "reinitialise": "hjframe_fronts.reinitialisation:Reinitialise",
        "seeds": "hjframe_fronts.seeding:Seeds",
        "sources": "hjframe_fronts.later:Sources",
    }


@hookimpl
def hjframe_tables() -> dict[str, str]:
    return {
        "measures": "hjframe_fronts.tables:Measures",
        "sources": "hjframe_fronts.tables:ProblemWithSources",
        "travel": "hjframe_fronts.travel_case:TravelCase",
    }
