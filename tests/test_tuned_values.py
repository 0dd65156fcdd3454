"""A value that is tuned, and not derived, names the test that needs it."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_they_are_few_and_each_names_a_test_that_exists():
    source, tests = (
        "".join(path.read_text("utf-8") for folder in folders for path in (ROOT / folder).rglob("*.py"))
        for folders in (("hjframe", "plugins"), ("tests",))
    )
    tuned = re.findall(r"(?m)^([\w, ]+) = .*# Tuned for (\w+)$", source)
    assert 0 < sum(len(names.split(",")) for names, _ in tuned) <= 60
    assert not [test for _, test in tuned if f"def {test}(" not in tests]
