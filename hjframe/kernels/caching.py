"""Machine code on disk: Numba's own cache, under keys that see inlined code, and read without waking the compiler."""

from collections.abc import Callable
from typing import Any

from numba.core.caching import FunctionCache, NullCache

from hjframe.cache import source_digest

# For the kernels of each package, the folders that they inline code from.
_INLINES = {
    "kernels": (),
    "scheme": ("scheme",),
    "boundary": ("boundary",),
    "safeguard": ("safeguard", "boundary"),
    "spatial": ("spatial", "scheme", "hamiltonian", "safeguard"),
}


class _AsItIs:
    """A target context that declines to be refreshed."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def refresh(self) -> None:
        """Numba would import its versions of all of NumPy here, which takes most of a second.

        Only a compilation needs them, and that refreshes the true context by itself.
        """


class _Cache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        return super().load_overload(signature, _AsItIs(context))


def _inlined_from(function: Callable[..., Any]) -> tuple[str, ...]:
    package = function.__module__.removeprefix("hjframe.").partition(".")[0]
    return _INLINES.get(package, ("scheme", "boundary"))


def cache_for(function: Callable[..., Any]) -> Any:
    """The cache of a function that needs no reference counts. It keeps nothing if no folder can be written."""
    # Numba names a cached kernel after the function, and watches only the file that defines it, not those it inlines.
    function.__qualname__ += "_" + source_digest("kernels", *_inlined_from(function))[:8]
    try:
        return _Cache(function)
    except RuntimeError as error:
        if "cannot cache" not in str(error):
            raise
        return NullCache()
