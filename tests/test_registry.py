import textwrap

import pytest

import hjframe as hj
from hjframe import registry


@pytest.fixture(autouse=True)
def fresh_registry(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    registry._installed.cache_clear()
    yield
    registry._installed.cache_clear()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a distribution with an entry point, as pip would."""
    monkeypatch.syspath_prepend(tmp_path)

    def install(package, source):
        module = f"{package}_{tmp_path.name}"
        (tmp_path / f"{module}.py").write_text("import hjframe as hj\n" + textwrap.dedent(source))
        info = tmp_path / f"{package}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[hjframe]\nplugin = {module}\n")

    return install


def offering(name, result, hook="hjframe_quadratures"):
    return f"@hj.hookimpl\ndef {hook}():\n    return {{{name!r}: lambda width=1: ({result!r}, width)}}"


def test_an_installed_plugin_is_found_and_its_parameters_are_checked(install):
    install("acme", offering("cubic", "acme"))
    assert "cubic" in registry.names("quadrature")
    assert registry.create("quadrature", "cubic", width=3) == ("acme", 3)
    with pytest.raises(hj.HJError, match="Did you mean 'cubic'"):
        registry.create("quadrature", "qubic")
    with pytest.raises(hj.HJError, match=r"no parameter 'widht'. Did you mean 'width'"):
        registry.create("quadrature", "cubic", widht=3)


@pytest.mark.parametrize(
    ("source", "fault"),
    [
        ("import no_such_module", "failed to import .* No module named 'no_such_module'"),
        ("raise SystemExit(3)", "failed to import"),
        (offering("a", 1, hook="hjframe_quadrature"), "Did you mean 'hjframe_quadratures'"),
        ("def hjframe_boundaries(): return {}", "without the decorator"),
        ("@hj.hookimpl\ndef hjframe_boundaries(): 1/0", "ZeroDivisionError"),
        ("@hj.hookimpl\ndef hjframe_boundaries(): pass", "returns nothing"),
        ("@hj.hookimpl\ndef hjframe_boundaries(): return [int]", "returns a list"),
        ("@hj.hookimpl\ndef hjframe_boundaries(): return {'a': 3}", "a class or a function"),
        ("@hj.hookimpl\ndef hjframe_boundaries(mesh): return {}", "wrong signature"),
    ],
)
def test_a_broken_plugin_is_named_and_the_others_work(install, source, fault):
    install("acme", offering("cubic", "acme"))
    install("broken", source)
    with pytest.warns(UserWarning, match=f"'broken' .*{fault}"):
        assert registry.create("quadrature", "cubic") == ("acme", 1)
    with pytest.raises(hj.HJError, match=fault):
        registry.create("quadrature", "missing")


def test_a_shared_name_must_be_qualified(install):
    install("acme", offering("cubic", "acme"))
    install("zenith", offering("cubic", "zenith"))
    with pytest.raises(hj.HJError, match="'acme:cubic' or 'zenith:cubic'"):
        registry.create("quadrature", "cubic")
    assert registry.create("quadrature", "zenith:cubic") == ("zenith", 1)
    assert any("acme:cubic" in fault for fault in registry.faults())


def test_a_built_in_name_keeps_its_meaning(install):
    install("acme", offering("weno", "acme"))
    with pytest.warns(UserWarning, match="'acme:weno' or 'hjframe:weno'"):
        chosen = registry.create("quadrature", "weno")
    assert type(chosen) is type(registry.create("quadrature", "hjframe:weno"))
    assert registry.create("quadrature", "acme:weno") == ("acme", 1)


def test_running_a_cell_again_replaces_its_plugins():
    for version in (1, 2):

        @hj.register
        class Cell:
            @hj.hookimpl
            def hjframe_integrators(self, version=version):
                return {"mine": lambda: version}

    assert registry.create("integrator", "mine") == 2


def test_cells_that_register_the_same_hook_keep_each_others_names():
    for name in ("first", "second", "second"):

        @hj.register
        @hj.hookimpl
        def hjframe_integrators(name=name):
            return {name: lambda size: (name, size)}

    assert registry.create("integrator", "first", size=1) == ("first", 1)
    assert registry.create("integrator", "second", size=2) == ("second", 2)
    with pytest.raises(hj.HJError, match="needs a value for: size"):
        registry.create("integrator", "first")


def test_registering_something_without_hooks_is_refused():
    with pytest.raises(hj.HJError, match="has no hook"):
        hj.register(object())
