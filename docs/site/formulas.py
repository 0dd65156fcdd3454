"""Formulas become MathML when the site is built, so a browser shows them with no script and no network."""

import html
import re
from typing import Any

from latex2mathml.converter import convert

_FORMULA = re.compile(r'(<(span|div) class="arithmatex">)\\[(\[](.*?)\\[)\]](?=</\2>)', re.DOTALL)


def on_page_markdown(markdown: str, **_: Any) -> str:
    """A ``math`` block, which GitHub renders too, is a displayed formula."""
    return re.sub(r"^```math\n(.*?)^```$", r"$$\n\1$$", markdown, flags=re.MULTILINE | re.DOTALL)


def on_page_content(content: str, **_: Any) -> str:
    def mathml(match: re.Match[str]) -> str:
        return match[1] + convert(html.unescape(match[3]), display="block" if match[2] == "div" else "inline")

    return _FORMULA.sub(mathml, content)
