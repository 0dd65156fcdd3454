"""Two pages that the site makes for itself: its front page from the README, and signatures from the docstrings."""

import inspect
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import hjframe
import hjframe.plugin
import hjframe_plugins

README = Path(__file__).parents[2] / "README.md"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    front = re.sub(r"\]\(docs/", "](", README.read_text(encoding="utf-8"))
    files.append(File.generated(config, "index.md", content=front))
    files.append(File.generated(config, "signatures.md", content=signatures()))
    return files


def signatures() -> str:
    lines = ["# Signatures"]
    for module in hjframe, hjframe_plugins, hjframe.plugin:
        lines.append(f"## {module.__name__}")
        for name in module.__all__:
            found = getattr(module, name)
            if (inspect.isclass(found) or inspect.isfunction(found)) and found.__module__.startswith("hjframe"):
                lines.append(f"::: {found.__module__}.{found.__qualname__}")
    return "\n\n".join(lines)
