"""Prints a pin for the lowest version of each requirement in pyproject.toml that has one, tools aside."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = (listed for name, listed in project["optional-dependencies"].items() if name not in ("dev", "docs"))
for requirement in sum(extras, project["dependencies"]):
    if floor := re.match(r"([\w-]+)>=([\d.]+)", requirement):
        print("{}=={}".format(*floor.groups()))
