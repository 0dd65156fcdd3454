"""What a split run reads, writes and refuses, on three ranks."""

import shutil

import numpy as np
import pytest

import hjframe as hj
from hjframe.cli import main
from mpi_runs import BIN, mpiexec, needs_mpi, run_all
from vtk_files import VtkFile, series

pytestmark = needs_mpi

GRID = hj.Grid.uniform([(0, 1), (0, 1)], [20, 9])


def case(
    hamiltonian='"(px + py + 1)**2/2"',
    initial='"0.2*sin(3*x + y) - 0.1"',
    boundary='"extrapolation"',
    mesh="bounds = [[0, 1], [0, 1]]\ncells = [20, 9]",
    solve="",
    output="",
):
    return (
        f"[problem]\nhamiltonian = {hamiltonian}\ninitial = {initial}\nboundary = {boundary}\n"
        f"[mesh]\n{mesh}\n[solve]\ntimes = [0, 0.02, 0.04]\n{solve}\n[output]\n{output}\n"
    )


WORKING = {
    "fields": case(solve="arrival = true", output="gradient = true"),
    "arrays": case('{name = "expression", expression = "c*px", c = {file = "c.npy"}}', '{file = "phi.npy"}'),
    "target": (
        '[problem]\nhamiltonian = {name = "control-affine", drift = ["y - 0.5", "0.5 - x"]}\n'
        'target = {file = "phi.npy"}\ntube = true\nboundary = "extrapolation"\n'
        "[mesh]\nbounds = [[0, 1], [0, 1]]\ncells = [20, 9]\n[solve]\ntimes = 0.1"
    ),
}
# Only the last rank has nodes beyond x = 0.7.
FAILING = {
    "narrow": (
        case(mesh="domain = {box = [0, 0, 0.3, 1]}\ncells = 10"),
        "nodes on 2 grid lines along x, too few for 3",
    ),
    "reinitialise": (case(solve="reinitialise = 2"), "reinitialise needs the whole front"),
    "sources": (case(initial="1\nsources = {disc = [0.9, 0.5, 0.1]}"), "sources needs the whole front"),
    "picture": (case(output="picture = true"), "The picture needs the whole field"),
    "thin": (case(mesh="bounds = [[0, 1], [0, 1]]\ncells = [8, 8]"), "cannot be cut into 3 boxes"),
    "misspelt": (case(solve="clf = 1"), "Did you mean 'cfl'?"),
    "shape": (case(initial='{file = "short.npy"}'), "the shape (8, 10), but the mesh has (21, 10)"),
    "hole": (case(initial='{file = "hole.npy"}'), "is nan at index (18, 4)"),
    "initial": (case(initial='"sqrt(0.92 - x)"'), "the initial data is nan at (0.95, 0)"),
    "hamiltonian": (case(hamiltonian='"px + sqrt(0.92 - x)"'), "not finite at (0.95, 0)"),
    "midway": (
        case(boundary='{x = "extrapolation", y = {name = "neumann", value = "sqrt(1.03 - x - t)"}}'),
        "the Neumann data is nan at (1, 0)",
    ),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("job")
    x, y = np.moveaxis(GRID.points, -1, 0)
    hole = x.copy()
    hole[18, 4] = np.nan
    for name, array in {"c": 1 + x * y, "phi": np.sin(3 * x + y), "short": x[:8], "hole": hole}.items():
        np.save(folder / f"{name}.npy", array)
    for name, text in (WORKING | {name: text for name, (text, _) in FAILING.items()}).items():
        (folder / f"{name}.toml").write_text(text)
    for name in WORKING:
        with pytest.raises(SystemExit, match=r"^0$"):
            main(["run", str(folder / f"{name}.toml"), "-q", "--out", str(folder / "alone")])
    shutil.copytree(folder / "alone", folder / "replaced")
    # One process compiles what these need, so that the ranks do not each do so.
    for name in "hamiltonian", "midway":
        with pytest.raises(SystemExit, match=r"^1$"):
            main(["run", str(folder / f"{name}.toml"), "-q", "--out", str(folder / "failed")])
    return folder


@pytest.fixture(scope="module")
def outcomes(folder):
    commands = {name: ["run", f"{name}.toml", "-q"] for name in [*WORKING, *FAILING]}
    fields = commands["fields"]
    commands |= {
        "again": fields,
        "resume-alone": [*fields, "--resume", "--out", "alone"],
        "overwrite": [*fields, "--overwrite", "--out", "replaced"],
    }
    return run_all(3, commands, folder)


def assert_fails_with_one_message(outcome, message):
    assert outcome.statuses == [1, 1, 1]
    assert outcome.printed.count("Error:") == outcome.printed.count(message) == 1, outcome.printed


@pytest.mark.parametrize("name", WORKING)
def test_load_opens_the_whole_solution(name, folder, outcomes):
    assert outcomes[name].printed.count("on 210 points and 3 ranks") == 1, outcomes[name].printed
    split, alone = (hj.load(folder / place / f"{name}.run") for place in ("out", "alone"))
    np.testing.assert_allclose(split.values, alone.values, rtol=0, atol=1e-11)
    if name == "fields":
        assert ((alone.arrival > 0) & (alone.arrival < 1)).any()
        np.testing.assert_allclose(split.arrival, alone.arrival, rtol=0, atol=1e-11)


def test_vtk_reads_the_pieces_as_one_grid(folder, outcomes):
    frames = zip(series(folder / "out/fields.pvd"), series(folder / "alone/fields.pvd"), strict=True)
    for (time, path), (expected_time, expected_path) in frames:
        split, alone = VtkFile(path), VtkFile(expected_path)
        assert (path.suffix, time, split.time) == (".pvtu", expected_time, expected_time)
        np.testing.assert_allclose(split.cell_sizes(2), np.full(180, 1 / 180))
        nodes = np.rint(split.points[:, :2] / GRID.spacing).astype(int) @ [10, 1]
        for field in "phi", "grad_phi", "arrival":
            np.testing.assert_allclose(split.field(field), alone.field(field)[nodes], rtol=0, atol=1e-11)


@pytest.mark.parametrize("name", FAILING)
def test_a_failure_on_any_rank_ends_all_with_one_message(name, outcomes):
    assert_fails_with_one_message(outcomes[name], FAILING[name][1])


def test_results_are_replaced_only_on_request(folder, outcomes):
    assert_fails_with_one_message(outcomes["again"], "exists already")
    assert outcomes["overwrite"].statuses == [0, 0, 0]
    replaced, fresh = ({file.name for file in (folder / p / "fields_frames").iterdir()} for p in ("replaced", "out"))
    assert replaced == fresh


def test_a_run_resumes_only_on_as_many_ranks(folder, outcomes, capsys):
    assert_fails_with_one_message(outcomes["resume-alone"], "different number of ranks: it was run on 1")
    with pytest.raises(SystemExit, match=r"^1$"):
        main(["run", str(folder / "fields.toml"), "--resume"])
    assert "it was run on 3" in capsys.readouterr().err


def test_two_cases_as_two_ranks_are_refused(tmp_path):
    for speed in (1, 2):
        (tmp_path / f"{speed}.toml").write_text(
            f'[problem]\nhamiltonian = "{speed}*px"\ninitial = "x"\nboundary = "periodic"\n'
            "[mesh]\nbounds = [[0, 1]]\ncells = 20\n[solve]\ntimes = 0.1\n"
        )
    first, second = ([BIN / "hjframe", "run", f"{speed}.toml"] for speed in (1, 2))
    launch = mpiexec(1, *first, ":", "-n", "1", *second, folder=tmp_path)
    assert launch.returncode == 1
    assert "were given different cases" in " ".join(launch.stdout.split())
    assert not (tmp_path / "out").exists()


@pytest.mark.study
def test_two_by_two_ranks_read_and_write_what_one_process_does(tmp_path):
    grid = hj.Grid.uniform([(0, 1), (0, 1)], [12, 11])
    np.save(tmp_path / "phi.npy", 0.2 * np.sin(grid.points @ [3, 1]) - 0.1)
    mesh = "bounds = [[0, 1], [0, 1]]\ncells = [12, 11]"
    (tmp_path / "a.toml").write_text(
        case(initial='{file = "phi.npy"}', mesh=mesh, solve="arrival = true", output="gradient = true")
    )
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["run", str(tmp_path / "a.toml"), "-q", "--out", str(tmp_path / "alone")])
    outcomes = run_all(4, {"run": ["run", "a.toml", "-q"], "resume": ["run", "a.toml", "-q", "--resume"]}, tmp_path)
    assert [outcome.statuses for outcome in outcomes.values()] == [[0] * 4] * 2

    split, alone = (hj.load(tmp_path / place / "a.run") for place in ("out", "alone"))
    np.testing.assert_allclose(split.values, alone.values, rtol=0, atol=1e-11)
    np.testing.assert_allclose(split.arrival, alone.arrival, rtol=0, atol=1e-11)
    pieces, whole = (VtkFile(series(tmp_path / place / "a.pvd")[-1][1]) for place in ("out", "alone"))
    assert len(pieces.points) == (13 + 1) * (12 + 1)
    nodes = np.rint(pieces.points[:, :2] / grid.spacing).astype(int) @ [12, 1]
    np.testing.assert_allclose(pieces.field("grad_phi"), whole.field("grad_phi")[nodes], rtol=0, atol=1e-11)
