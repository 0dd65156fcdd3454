"""Prints a pin for the lowest version of each requirement in pyproject.toml that declares one."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in sum(project["optional-dependencies"].values(), project["dependencies"]):
    if floor := re.match(r"([\w-]+)>=([\d.]+)", requirement):
        print("{}=={}".format(*floor.groups()))
