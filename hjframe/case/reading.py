"""From a file to a checked `Case`, with every mistake put in the file's own terms."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from hjframe import registry
from hjframe.case.problem import EVERYWHERE
from hjframe.case.tables import BaseCase, Case
from hjframe.files import read_text
from hjframe_geometry.errors import HJError

MAX_BYTES = 5_000_000
_MISTAKES_SHOWN = 8


def read_case(path: Path) -> BaseCase:
    text = read_text(path, max_bytes=MAX_BYTES)
    try:
        tables = tomllib.loads(text)
        return _kind_of(path, tables).model_validate(tables, context={"folder": path.parent})
    except tomllib.TOMLDecodeError as error:
        raise HJError(f"{path} is not valid TOML: {error}.{_advice(text, str(error))}") from None
    except RecursionError:
        raise HJError(f"{path} is nested too deeply to be a case file.") from None
    except ValidationError as error:
        mistakes = [f"  {_describe(mistake)}" for mistake in error.errors()[:_MISTAKES_SHOWN]]
        raise HJError("\n".join([f"In {path}:", *mistakes])) from None


def _kind_of(path: Path, tables: Mapping[str, Any]) -> type[BaseCase]:
    for offer in registry.offers("table"):
        if offer.name in tables and isinstance(kind := offer.factory, type) and issubclass(kind, BaseCase):
            if tables.keys() & {"problem", "solve"} - {*kind.model_fields}:
                raise HJError(
                    f"{path} has [{offer.name}], which takes the place of [problem] and [solve]. Keep one or the other."
                )
            return kind
    return Case


def _advice(text: str, complaint: str) -> str:
    """The line that the TOML parser stopped at, and the likeliest reason."""
    place = re.search(r"at line (\d+)", complaint)
    if not place:
        return " Look for a quote or a bracket that is never closed."
    line = text.split("\n")[int(place[1]) - 1].strip(" \t")
    reasons = {
        "[“”‘’„]": "Use straight quotes.",
        "[\u00a0\u202f\u200b]": "The line holds a non-breaking or invisible space: type it again.",
        r"\\": "Write a path with / between its parts.",
        r"=\s*-?\d+,\d": "Write decimals with a point.",
        r"=\s*[^\s\"'\[{]": "Put a name or an expression in quotes.",
    }
    reason = next((f"\n{reason}" for pattern, reason in reasons.items() if re.search(pattern, line)), "")
    return f"\n  {line[:100]}{reason}"


def _describe(mistake: Mapping[str, Any]) -> str:
    steps = [f"[{step}]" if isinstance(step, int) else f".{step}" for step in mistake["loc"] if step != EVERYWHERE]
    place = "".join(steps).removeprefix(".") or "top level"
    if mistake["type"] == "missing":
        return f"{place} is missing."
    if mistake["type"] == "value_error":
        return f"{place}: {mistake['ctx']['error']}"
    expected = "Input should be a table" if mistake["type"] in ("model_type", "dict_type") else mistake["msg"]
    return f"{place}: {expected.replace('Input', 'This')}; the file has {mistake['input']!r:.60}."
