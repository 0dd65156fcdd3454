"""Asking packages what they offer, each on its own, so that a broken one cannot take the others with it."""

import functools
import inspect
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

import pluggy

from hjframe import hookspecs
from hjframe_geometry.errors import HJError, choices

HOOKS = {
    "hamiltonian": "hjframe_hamiltonians",
    "flux": "hjframe_fluxes",
    "quadrature": "hjframe_quadratures",
    "boundary": "hjframe_boundaries",
    "integrator": "hjframe_integrators",
    "step hook": "hjframe_step_hooks",
    "reader": "hjframe_readers",
    "writer": "hjframe_writers",
    "table": "hjframe_tables",
}


@dataclass(frozen=True)
class Offer:
    """One named factory, and the package that it comes from."""

    kind: str
    name: str
    provider: str
    given: Callable[..., Any] | str

    @property
    def factory(self) -> Callable[..., Any]:
        try:
            return pkgutil.resolve_name(self.given) if isinstance(self.given, str) else self.given
        except (ImportError, AttributeError, ValueError) as error:
            raise HJError(f"The plugin {self.provider!r} failed to import {self.given}: {error}") from error

    @property
    def qualified_name(self) -> str:
        return f"{self.provider}:{self.name}"

    @functools.cached_property
    def signature(self) -> inspect.Signature | None:
        """None for a compiled factory that does not publish one."""
        try:
            return inspect.signature(self.factory)
        except (TypeError, ValueError):
            return None

    @property
    def summary(self) -> str:
        return " ".join(inspect.cleandoc(self.factory.__doc__ or "").partition("\n\n")[0].split())


@dataclass
class Provider:
    """What one package offers, and a sentence for each thing that is wrong with it."""

    name: str
    offers: list[Offer] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def collect(self, plugin: object) -> None:
        """Add what the hooks of `plugin`, a module or an object, return."""
        manager = pluggy.PluginManager("hjframe")
        manager.add_hookspecs(hookspecs)
        try:
            manager.register(plugin)
        except pluggy.PluginValidationError as error:
            self.blame(f"has a hook with the wrong signature. {' '.join(str(error).split())}")
            return
        marked = [caller.name for caller in manager.get_hookcallers(plugin) or []]
        unmarked = [hook for hook in HOOKS.values() if hook not in marked and hasattr(plugin, hook)]
        for hook in unmarked:
            self.blame(f"defines {hook} without the decorator @hjframe.hookimpl.")
        if not marked and not unmarked:
            self.blame(f"has no hook. Mark one of {', '.join(HOOKS.values())} with @hjframe.hookimpl.")
        for hook in marked:
            if hook not in HOOKS.values():
                self.blame(f"has an unknown hook {hook!r}. {choices(hook, HOOKS.values())}")
        for kind, hook in HOOKS.items():
            try:
                tables = getattr(manager.hook, hook)()
            except Exception as error:
                self.blame(f"failed in {hook}: {type(error).__name__}: {error}")
                continue
            if hook in marked and not tables:
                self.blame(f"returns nothing from {hook}. Return {{name: factory}}.")
            for table in tables:
                self._add(kind, table)

    def _add(self, kind: str, table: object) -> None:
        if not isinstance(table, Mapping):
            self.blame(f"returns a {type(table).__name__} from {HOOKS[kind]}. Return {{name: factory}}.")
            return
        for name, factory in table.items():
            if not isinstance(name, str) or not name or ":" in name:
                self.blame(f"names a {kind} {name!r}. A name is text without a colon.")
            elif not (callable(factory) or (isinstance(factory, str) and ":" in factory)):
                self.blame(
                    f"gives {factory!r} for the {kind} {name!r}. Give a class or a function, or its module:name."
                )
            elif any((offer.kind, offer.name) == (kind, name) for offer in self.offers):
                self.offers = [offer for offer in self.offers if (offer.kind, offer.name) != (kind, name)]
                self.blame(f"offers the {kind} {name!r} twice, so neither is used. Rename one.")
            else:
                self.offers.append(Offer(kind, name, self.name, factory))

    def blame(self, fault: str) -> None:
        self.faults.append(f"The plugin {self.name!r} {fault}")


def installed_providers() -> dict[str, Provider]:
    """Every distribution with an entry point in the group ``hjframe``, by its name."""
    providers: dict[str, Provider] = {}
    for entry in metadata.entry_points(group="hjframe"):
        name = entry.dist.name if entry.dist else entry.name
        provider = providers.setdefault(name, Provider(name))
        try:
            plugin = entry.load()
            provider.collect(plugin() if inspect.isclass(plugin) else plugin)
        except (Exception, SystemExit) as error:
            provider.blame(f"failed to import {entry.value}: {type(error).__name__}: {error}")
    return providers
