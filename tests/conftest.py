from references.outlines import COASTS, FOLDER


def pytest_terminal_summary(terminalreporter):
    if missing := [name for name in COASTS if not (FOLDER / name).exists()]:
        terminalreporter.line(f"Generated outlines stand in for {', '.join(missing)}, which are not in {FOLDER}.")
