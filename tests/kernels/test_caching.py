"""Machine code on disk must not outlive an edit in the code that it was compiled from."""

import importlib
import pkgutil
import sys
from pathlib import Path

import hjframe
from hjframe.kernels.caching import watched_folders

CORE = Path(hjframe.__file__).parent


def folder_of(module):
    return Path(sys.modules[module].__file__).parent


def compiled_in(namespace, names):
    return {namespace[name].py_func for name in names if hasattr(namespace.get(name), "py_func")}


def reached_from(function):
    found, waiting = set(), {function}
    while waiting:
        found.add(each := waiting.pop())
        waiting |= compiled_in(each.__globals__, each.__code__.co_names) - found
    return found


def test_every_folder_that_a_kernel_takes_code_from_is_watched():
    uses = set()
    packages = map(importlib.import_module, hjframe.PACKAGES - {"hjframe_plugins"})
    for each in (each for top in packages for each in pkgutil.walk_packages(top.__path__, f"{top.__name__}.")):
        if not each.name.endswith("__main__"):
            namespace = vars(importlib.import_module(each.name))
            for function in compiled_in(namespace, namespace):
                uses |= {(function.__module__, used.__module__) for used in reached_from(function)}
    assert ("hjframe.stepping.spatial.listed", "hjframe.scheme.differences") in uses
    unwatched = {
        (user, used) for user, used in uses if folder_of(used) not in map(CORE.joinpath, watched_folders(user))
    }
    assert not unwatched
