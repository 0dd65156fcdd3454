import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

import hjframe as hj
from hjframe_plots.canvas import INK, LAND
from made_solutions import plane_solution


def colour_at(figure, x, y):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    column, row = figure.axes[0].transData.transform((x, y)).astype(int)
    return np.asarray(canvas.buffer_rgba())[-1 - row, column, :3] / 255


def test_a_domain_is_drawn_with_its_hole_and_its_front(tmp_path):
    figure = plane_solution("pond").plot(tmp_path / "a.png", level=2)
    assert Image.open(tmp_path / "a.png").width > 800
    assert figure.axes[0].get_aspect() == 1
    np.testing.assert_allclose(colour_at(figure, 2, 1), to_rgb(LAND), atol=0.01)
    np.testing.assert_allclose(colour_at(figure, 0.8, 1), to_rgb(INK), atol=0.2)
    inside, outside = colour_at(figure, 0.2, 0.2), colour_at(figure, 3.5, 1.5)
    assert inside[0] > inside[2] and outside[0] < outside[2]


def test_a_slice_interpolates_between_nodes():
    ax = Figure().add_subplot()
    plane_solution(3).plot(ax=ax, frame=1, at={"x": 0.3, "z": 3})
    y, values = ax.lines[-1].get_data()
    np.testing.assert_allclose(values, 0.3 + 2 * y + 9 - 0.1 - 1 / 3)
    assert (ax.get_xlabel(), ax.get_title("left")) == ("y", "t = 0.3333,  x = 0.3,  z = 3")


def test_further_dimensions_are_cut_at_their_middle(tmp_path):
    figure = plane_solution(4).plot(tmp_path / "a.svg")
    assert figure.axes[0].get_title("left") == "t = 0.7,  x2 = 1.5,  x3 = 2"


@pytest.mark.parametrize("constant", [0.0, 3.0])
def test_a_constant_field_is_painted(tmp_path, constant):
    solution = plane_solution(2)
    solution.values[:] = constant
    assert colour_at(solution.plot(tmp_path / "a.png"), 0.5, 1).min() < 0.95


@pytest.mark.parametrize("kind", [1, "pond"])
def test_an_animation_has_every_frame(tmp_path, kind):
    with Image.open(plane_solution(kind).animate(tmp_path / "a.gif", fps=5)) as gif:
        assert (gif.n_frames, gif.info["duration"]) == (3, 200)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        (3, {"at": {"w": 0}}, "no coordinate 'w'"),
        (3, {"at": {"z": 4}}, "from 0 to 3"),
        (1, {"at": {"x": 0}}, "every coordinate"),
        ("pond", {"at": {"x": 1}}, "Within an outline"),
        (2, {"path": "a.doc"}, "png"),
        (2, {"level": np.nan}, "finite"),
    ],
)
def test_bad_options_are_refused(kind, options, message):
    with pytest.raises(hj.HJError, match=message):
        plane_solution(kind).plot(ax=Figure().add_subplot(), **options)
