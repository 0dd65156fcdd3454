import pytest

import hjframe as hj
from hjframe.distributed.split import choose_split


@pytest.mark.parametrize(
    ("cells", "ranks", "split"),
    [
        ([100, 100], 2, (2, 1)),
        ([100, 100], 4, (2, 2)),
        ([400, 20], 4, (4, 1)),
        ([2, 50], 5, (1, 5)),
        ([13, 12, 7], 4, (2, 2, 1)),
        ([6, 12, 13], 4, (1, 2, 2)),
        ([64] * 4, 256, (4, 4, 4, 4)),
        ([30] * 6, 729, (3,) * 6),
    ],
)
def test_the_cuts_have_the_least_area(cells, ranks, split):
    assert choose_split([n + 1 for n in cells], ranks) == split


def test_a_stored_run_keeps_its_slabs():
    assert choose_split([101, 101], 4, slabs=True) == (4, 1)


def test_too_many_ranks_are_refused():
    with pytest.raises(hj.HJError, match="20 × 20 cells cannot be cut into 7 boxes"):
        choose_split([21, 21], 7)
