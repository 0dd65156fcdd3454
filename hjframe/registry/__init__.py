"""Plugins by name.

Any name can be qualified as ``"package:name"``. Where packages clash, the order of loading never decides: a
name that hjframe itself offers keeps its meaning, so that installing a package cannot change what a script
computes, and any other has to be qualified.
"""

import functools
import inspect
import warnings
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from hjframe.registry.discovery import HOOKS, Offer, Provider, installed_providers
from hjframe_geometry.errors import HJError, choices

BUILT_IN = "hjframe"

_registered: dict[str, Provider] = {}


def create(kind: str, name: str, /, **parameters: Any) -> Any:
    """Make the "hamiltonian", "flux", "quadrature", "boundary", "integrator" or "step hook" called `name`."""
    offer = _find(kind, name)
    _check_parameters(offer, parameters)
    try:
        return offer.factory(**parameters)
    except (TypeError, ValueError) as error:
        raise HJError(f"The {kind} {name!r} does not accept the parameters {parameters}: {error}") from error


def for_suffix(kind: str, path: Path) -> Callable[..., Any] | None:
    """The "reader" or the "writer" of such a file, if there is one."""
    return _find(kind, suffix).factory if (suffix := path.suffix.lower()) in names(kind) else None


def names(kind: str) -> list[str]:
    """The unqualified names on offer."""
    return sorted({offer.name for offer in offers(kind)})


def offers(kind: str) -> list[Offer]:
    """Every factory of one kind, with its signature and its provider."""
    if kind not in HOOKS:
        raise HJError(f"There is no kind of plugin called {kind!r}. {choices(kind, HOOKS)}")
    found = [offer for provider in _providers() for offer in provider.offers if offer.kind == kind]
    return sorted(found, key=lambda offer: (offer.name, offer.provider))


def faults() -> list[str]:
    """A sentence for each broken plugin and for each name that is offered more than once."""
    found = [fault for provider in _providers() for fault in provider.faults]
    for kind in HOOKS:
        by_name = defaultdict(list)
        for offer in offers(kind):
            by_name[offer.name].append(offer)
        found += [_clash(rivals) for rivals in by_name.values() if len(rivals) > 1]
    return found


def register(plugin: Any) -> Any:
    """Offer plugins without installing a package, as in a notebook.

    `plugin` is a module, class or object with hooks marked `hookimpl`, or one such function. It replaces what
    was registered under the same name before, so a cell can run twice. It is returned, so this works as a
    decorator.
    """
    provider = Provider(getattr(plugin, "__name__", type(plugin).__name__))
    if inspect.isfunction(plugin):
        provider.collect(SimpleNamespace(**{plugin.__name__: plugin}))
        # Two cells may each define a function for the same hook: only the names offered tell them apart.
        keyed = {f"{o.kind}:{o.name}": Provider(provider.name, [o]) for o in provider.offers}
    else:
        provider.collect(plugin() if inspect.isclass(plugin) else plugin)
        keyed = {provider.name: provider}
    if provider.faults:
        raise HJError("\n".join(provider.faults))
    if provider.name in _installed():
        raise HJError(f"A plugin called {provider.name!r} is installed already, and needs no registering.")
    _registered.update(keyed)
    return plugin


@functools.cache
def _installed() -> dict[str, Provider]:
    providers = installed_providers()
    for provider in providers.values():
        for fault in provider.faults:
            warnings.warn(fault, stacklevel=2)
    return providers


def _providers() -> list[Provider]:
    return [*_installed().values(), *_registered.values()]


def _find(kind: str, name: str) -> Offer:
    known = offers(kind)
    matches = [offer for offer in known if name in (offer.name, offer.qualified_name)]
    if not matches:
        spellings = {offer.qualified_name if ":" in name else offer.name for offer in known}
        broken = [fault for provider in _providers() for fault in provider.faults]
        raise HJError("\n".join([f"There is no {kind} called {name!r}. {choices(name, spellings)}", *broken]))
    if len(matches) == 1:
        return matches[0]
    for offer in matches:
        if offer.provider == BUILT_IN:
            warnings.warn(_clash(matches), stacklevel=3)
            return offer
    raise HJError(_clash(matches))


def _clash(rivals: list[Offer]) -> str:
    spellings = " or ".join(repr(offer.qualified_name) for offer in rivals)
    message = f"More than one package offers the {rivals[0].kind} {rivals[0].name!r}. Write {spellings}."
    if any(offer.provider == BUILT_IN for offer in rivals):
        message += " The bare name means the built-in one."
    return message


def _check_parameters(offer: Offer, given: dict[str, Any]) -> None:
    if offer.signature is None:
        return
    declared = offer.signature.parameters.values()
    named = [p for p in declared if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    known = [p.name for p in named]
    unknown = [name for name in given if name not in known]
    if unknown and not any(p.kind is p.VAR_KEYWORD for p in declared):
        hint = choices(unknown[0], known) if known else "It takes none."
        raise HJError(f"The {offer.kind} {offer.name!r} has no parameter {unknown[0]!r}. {hint}")
    missing = [p.name for p in named if p.default is p.empty and p.name not in given]
    if missing:
        raise HJError(f"The {offer.kind} {offer.name!r} needs a value for: {', '.join(missing)}.")
