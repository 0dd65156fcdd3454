"""The pages that the site makes for itself: its front page from the README, and a reference from the docstrings."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import hjframe
import hjframe.kernels
import hjframe.plugin
import hjframe.testing
import hjframe_plugins
from hjframe_geometry import EmbeddedMesh

README = Path(__file__).parents[2] / "README.md"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    interface = (hjframe.plugin, hjframe.testing, hjframe.kernels)
    pages = {
        "index.md": [re.sub(r"\]\(docs/", "](", README.read_text(encoding="utf-8"))],
        "signatures.md": ["# Signatures", *public_names(hjframe), entry(EmbeddedMesh)],
        "built-in.md": ["# Built-in plugins", *built_in_plugins()],
        "plugin-interface.md": ["# Plugin interface", *(line for each in interface for line in public_names(each))],
    }
    for name, paragraphs in pages.items():
        files.append(File.generated(config, name, content="\n\n".join(paragraphs)))
    return files


def public_names(module: ModuleType) -> Iterator[str]:
    yield f"## {module.__name__}"
    for name in module.__all__:
        found = getattr(module, name)
        found = getattr(found, "py_func", None) or getattr(found, "_defn", found)  # What Numba has wrapped.
        if (inspect.isclass(found) or inspect.isfunction(found)) and found.__module__.startswith("hjframe"):
            yield entry(found)


def built_in_plugins() -> Iterator[str]:
    yield "Each heading is the name by which a case file, or `hjframe.registry.create`, asks for the plugin."
    for kind in "hamiltonians", "fluxes", "quadratures", "boundaries", "integrators":
        yield f"## {kind.capitalize()}"
        for name, factory in getattr(hjframe_plugins, f"hjframe_{kind}")().items():
            yield f"{entry(factory)}\n    options: {{heading: {name}, toc_label: {name}, members: false}}"


def entry(found: Any) -> str:
    return f"::: {found.__module__}.{found.__name__}"
