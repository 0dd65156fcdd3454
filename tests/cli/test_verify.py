import re
from dataclasses import replace

import pytest

from hjframe_examples.verification import tables


@pytest.fixture
def series(monkeypatch):
    """The tables, cut down to the one series in this list."""
    kept = [tables.printed_tables()["burgers-1d"][-1]]
    monkeypatch.setattr(tables, "printed_tables", lambda: {"burgers-1d": kept})
    return kept


def test_verify_cites_the_paper_and_shows_errors_and_orders(hjframe, series):
    printed = hjframe("verify")
    assert all(words in printed for words in ("Christlieb", "Table 4.2", "All 3 are within"))
    _, order, theirs, _, ratio, allowed, _ = re.search(r"^ +640 (.*)", printed, re.MULTILINE)[1].split()
    assert float(order) == pytest.approx(3, abs=0.3)
    assert float(theirs) == series[0].entries[-1].printed
    assert 0.8 < float(ratio) <= float(allowed) == 1.25


def test_a_miss_is_marked_and_fails_the_command(hjframe, series):
    *coarser, finest = series[0].entries
    series[0] = replace(series[0], entries=(*coarser, replace(finest, printed=finest.printed / 1.4)))
    printed = hjframe("verify", status=1)
    assert re.findall(r"^ +(\d+) .*MISS$", printed, re.MULTILINE) == ["640"]
    assert "Error: 1 of 3 errors" in printed
    assert " 320 " not in hjframe("verify", "--quick")


@pytest.mark.study
def test_every_table_is_reproduced(hjframe):
    assert "All 162 are within" in hjframe("verify")
