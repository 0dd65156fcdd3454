"""The one error type. It lives here because every other package imports this one."""

import difflib
from collections.abc import Iterable


class HJError(Exception):
    """Base of every error that a user can cause, a diverged run included."""


def choices(wrong: str, known: Iterable[str]) -> str:
    """The end of a message about a name that does not exist: the nearest one, then all of them."""
    names = sorted(known)
    nearest = difflib.get_close_matches(wrong, names, n=1)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{hint}The choices are: {', '.join(names)}."
