import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import hjframe as hj
from hjframe.cli import main
from hjframe_examples.catalogue import EXAMPLES, NUMBERS, find_example

GALLERY = Path(__file__).parents[2] / "docs" / "guides" / "gallery.md"


def test_each_number_of_the_paper_is_a_different_example():
    assert list(NUMBERS) == [f"4.{k}" for k in range(1, 11)]
    assert len({find_example(number).description for number in NUMBERS}) == 10
    with pytest.raises(hj.HJError, match=r"no example called '4.11'. Did you mean '4.1"):
        find_example("4.11")


def test_the_gallery_has_a_command_for_every_example():
    assert set(re.findall(r"hjframe example ([a-z][\w-]*)", GALLERY.read_text(encoding="utf-8"))) == set(EXAMPLES)


@pytest.mark.parametrize("number", ["4.5", "4.8", "4.10"])
def test_a_number_writes_the_examples_own_picture_under_its_name(number, tmp_path):
    with pytest.raises(SystemExit, match="0"):
        main(["example", number, "--cells", "16", "--out", str(tmp_path), "--quiet"])
    picture = Image.open(tmp_path / f"{NUMBERS[number]}.png")
    # These stand side by side, where Solution.plot would draw one square.
    assert picture.width > 1.8 * picture.height
    assert len(np.unique(picture.convert("L"))) > 100
