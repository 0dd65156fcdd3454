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
import hjframe.files
import hjframe.kernels
import hjframe.plugin
import hjframe.testing
import hjframe_plugins
from hjframe_geometry import EmbeddedMesh

README = Path(__file__).parents[2] / "README.md"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    interface = [
        *public_names(hjframe.plugin),
        *public_names(hjframe.files),
        *public_names(hjframe.testing),
        *compiled_names(),
    ]
    pages = {
        "index.md": [re.sub(r"\]\(docs/", "](", README.read_text(encoding="utf-8"))],
        "signatures.md": ["# Signatures", *public_names(hjframe), entry(EmbeddedMesh)],
        "built-in.md": ["# Built-in plugins", *built_in_plugins()],
        "plugin-interface.md": ["# Plugin interface", *interface],
    }
    for name, paragraphs in pages.items():
        files.append(File.generated(config, name, content="\n\n".join(paragraphs)))
    return files


def public_names(module: ModuleType) -> Iterator[str]:
    yield f"## {module.__name__}"
    for name in module.__all__:
        found = getattr(module, name)
        if (inspect.isclass(found) or inspect.isfunction(found)) and found.__module__.startswith("hjframe"):
            yield entry(found)


def compiled_names() -> Iterator[str]:
    """Most are made by Numba when they are imported, so their source does not show their signatures."""
    yield "## hjframe.kernels"
    yield f"A `Lanes` value is a vector of `WIDTH` = {hjframe.kernels.WIDTH} numbers, with arithmetic and comparisons."
    for name in sorted({*hjframe.kernels.__all__} - {"Lanes", "WIDTH"}):
        yield f"`{name}`: {inspect.getdoc(getattr(hjframe.kernels, name))}"


def built_in_plugins() -> Iterator[str]:
    yield "Each heading is the name by which a case file, or `hjframe.registry.create`, asks for the plugin."
    for kind in "hamiltonians", "fluxes", "quadratures", "boundaries", "integrators":
        yield f"## {kind.capitalize()}"
        for name, factory in getattr(hjframe_plugins, f"hjframe_{kind}")().items():
            options = f"heading: {name}, toc_label: {name}, members: false, inherited_members: false"
            yield f"{entry(factory)}\n    options: {{{options}}}"


def entry(found: Any) -> str:
    return f"::: {found.__module__}.{found.__name__}"
