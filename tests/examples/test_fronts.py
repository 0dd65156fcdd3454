import numpy as np
import pytest

import hjframe as hj
from hjframe_examples.fronts import FIRE, SLOTTED_DISC, VORTEX, ZALESAK


def solved(example, cells):
    return hj.solve(example.build(cells), example.times, **example.options)


@pytest.mark.parametrize(
    ("cells", "change", "misplaced"),
    [(100, 0.06, 0.15), pytest.param(200, 0.02, 0.06, marks=pytest.mark.study)],
)
def test_zalesaks_disc_keeps_its_area_and_its_slot(cells, change, misplaced):
    disc = solved(ZALESAK, cells).region()
    assert disc.area == pytest.approx(SLOTTED_DISC.area, rel=change)
    assert disc.symmetric_difference(SLOTTED_DISC).area < misplaced * SLOTTED_DISC.area


@pytest.mark.study
def test_the_vortex_brings_its_disc_back():
    solution = solved(VORTEX, 80)
    start, wound, end = (solution.region(frame=frame) for frame in range(3))
    assert wound.length > 2.5 * start.length
    assert end.symmetric_difference(start).area < 0.15 * start.area


@pytest.mark.study
def test_the_fire_is_fastest_downwind():
    solution = hj.solve(FIRE.build(150), 0.5, **FIRE.options)
    wind = np.array([0.6, 0.1])
    downwind = wind / np.linalg.norm(wind)
    radius = 0.15 + 0.25 * 0.5
    head, back = radius * downwind + 0.5 * wind, -radius * downwind
    assert solution.sample(np.add([0.9, 1.2], [head, back])) == pytest.approx(0, abs=0.025)
