import pytest

import hjframe as hj
from cases import stated
from hjframe.case import read_case
from hjframe.running import stepper_for

CASE = """\
# Dérive à vitesse unité
[problem]
hamiltonian = "px"
initial = '''sin(x)
  + 1'''
boundary = "periodic"

[mesh]
bounds = [[0, "2*pi"]]
cells = 16

[solve]
times = 1
order = 2
"""


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("utf-8", "\r\n"), ("cp1252", "\r\n")]
)
def test_how_the_file_was_saved_makes_no_difference(tmp_path, encoding, newline):
    (tmp_path / "clean.toml").write_text(CASE, encoding="utf-8")
    (tmp_path / "other.toml").write_text(CASE, encoding=encoding, newline=newline)
    assert read_case(tmp_path / "other.toml") == read_case(tmp_path / "clean.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[solve]", "[solver]", "no key 'solver'. Did you mean 'solve'"),
        ("order", "ordre", "solve: There is no key 'ordre'. Did you mean 'order'"),
        ("order = 2", "order = true", "solve.order: .*integer; the file has True"),
        ("order = 2", "cfl = nan", "solve.cfl: .*finite"),
        ("order = 2", "cfl = 1\ndt = 0.1", "cfl"),
        ("order = 2", "cfl = 0,5", "line 14.*\n.*\nWrite decimals with a point"),
        ("order = 2", "quadrature = 'wenno'", "Did you mean 'weno'"),
        ("order = 2", "[output]\nname = '../up'", "plain file name"),
        ("times = 1", "", "solve.times is missing"),
        ("times = 1", "times = [2, 1]", "must increase"),
        ("times = 1", "times = {end = 1, frames = 1000000000000000}", "memory"),
        ("times = 1", "times = {at = [1], frames = 3}", "only beside end"),
        ("times = 1", "times = " + "[" * 5000, "nested too deeply"),
        ('"periodic"', '"peridoic"', "Did you mean 'periodic'"),
        ('"periodic"', "periodic", "in quotes"),
        ('"periodic"', "“periodic”", "straight quotes"),
        ('"periodic"', '{name = "neumann", valeu = 0}', "Did you mean 'value'"),
        ('"periodic"', '{nmae = "neumann", value = 0}', "Did you mean 'name'"),
        ('"px"', "\"__import__('os')\"", "no function"),
        ('"2*pi"', '"2*pie"', r"mesh.bounds\[0\]\[1\]: .*Did you mean 'pi'"),
        ("cells = 16", "cells = 16\nspacing = 0.1", "not cells and spacing together"),
        ("cells = 16", "cells = 16.5", "integer"),
        ("cells = 16", "cells = 16\ndomain = {box = [0, 0, 1, 1], select = 2}", "only beside file"),
        ("cells = 16", "cells = 16\ndomain = {wkt = 'POLYGON'}", "Cannot read the wkt"),
    ],
    ids=lambda text: ascii(text[:24]),
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    (tmp_path / "case.toml").write_text(CASE.replace(old, new), encoding="utf-8")
    with pytest.raises(hj.HJError, match=message):
        problem, settings, times = stated(read_case(tmp_path / "case.toml"))
        stepper_for(problem, settings, times[-1])
