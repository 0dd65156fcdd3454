"""``hjframe run --check``"""

import re

import numpy as np

import hjframe as hj

CASE = """
[problem]
hamiltonian = "{hamiltonian}"
initial = {initial}
boundary = "periodic"
[mesh]
bounds = [[0, "2*pi"]]
cells = 256
[solve]
times = 1
scheme = "monotone"
cfl = 0.5
[output]
picture = false
"""


def test_it_reports_the_error_and_the_order(hjframe, tmp_path):
    (tmp_path / "case.toml").write_text(CASE.format(hamiltonian="px", initial='"sin(x)"'))
    said = hjframe("run", "case.toml", "--check")
    mean, order = map(float, re.search(r"error is (\S+) on average.*order is (\S+)\.", said).groups())
    solution = hj.load("out/case.run")
    assert 0.8 < mean / np.abs(solution.values[-1] - np.sin(solution.mesh.axes[0] - 1)).mean() < 1.25
    assert order == 1
    assert hjframe("run", "case.toml", "--check", "--resume").splitlines()[-1] == said.splitlines()[-1]


def test_it_says_when_the_results_do_not_converge(hjframe, tmp_path):
    (tmp_path / "case.toml").write_text(CASE.format(hamiltonian="abs(px)", initial='"sin(128*x + 1.5)"'))
    assert "do not converge" in hjframe("run", "case.toml", "--check")
