import pytest

from references.outlines import COASTS, FOLDER


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = set()
    for item in items:
        if item.get_closest_marker("first_case_only") and not item.get_closest_marker("study"):
            if item.function in seen:
                item.add_marker(pytest.mark.study)
            seen.add(item.function)


def pytest_terminal_summary(terminalreporter):
    if missing := [name for name in COASTS if not (FOLDER / name).exists()]:
        terminalreporter.line(f"Generated outlines stand in for {', '.join(missing)}, which are not in {FOLDER}.")
