"""Every ``python`` block of the manual runs, as do those of the last release, and every ``toml`` case is valid."""

import re
import runpy
import textwrap
import tomllib
from pathlib import Path

import matplotlib
import pytest

from hjframe import registry
from hjframe.case import Case, read_case

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# The code blocks of the last release's manual, which are never edited.
RELEASED = sorted((ROOT / "tests" / "released").glob("*/manual/*.md"))

# A block that shows only some tables of a case takes the others from here.
REST_OF_A_CASE = {
    "problem": 'hamiltonian = "px"\ninitial = 0\nboundary = "extrapolation"',
    "mesh": "bounds = [[0, 1]]\ncells = 8",
    "solve": "times = 1",
}


def blocks(page, language):
    """Each block, after enough empty lines that a traceback gives its line in the page."""
    text = page.read_text(encoding="utf-8")
    for match in re.finditer(rf"^ *```{language}\n(.*?)^ *```$", text, re.MULTILINE | re.DOTALL):
        yield "\n" * text.count("\n", 0, match.start(1)) + textwrap.dedent(match[1])


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES + RELEASED if any(blocks(page, "(?:python|toml)"))],
    ids=lambda page: f"{page.parent.name}/{page.name}",
)
def test_the_blocks_of_a_page_work(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_registered", {})
    matplotlib.use("agg")
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page, "exec"), namespace)

    for block in blocks(page, "toml"):
        tables = tomllib.loads(block).keys()
        if "travel" in tables:
            Path("case.toml").write_text(block, encoding="utf-8")
            read_case(Path("case.toml"))
        elif tables & Case.model_fields.keys():
            rest = [f"[{name}]\n{body}" for name, body in REST_OF_A_CASE.items() if name not in tables]
            Path("case.toml").write_text("\n".join([block, *rest]), encoding="utf-8")
            read_case(Path("case.toml"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_the_links_of_a_page_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_compiled_plugins_agree_with_their_plain_twins():
    example = runpy.run_path(ROOT / "docs/examples/compiled_plugins.py")
    assert example["fast"] == pytest.approx(example["plain"])


def test_every_file_that_the_architecture_names_exists():
    paths = re.findall(r"`([\w/]+(?:\.py|/))`", (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"))
    folders = ROOT, ROOT / "hjframe", ROOT / "plugins/hjframe_fronts/travel"
    assert len(paths) > 50
    assert [path for path in paths if not any((folder / path).exists() for folder in folders)] == []
