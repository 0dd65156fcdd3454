import pytest

from hjframe.cli import main


@pytest.fixture
def hjframe(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder, check how it exits, and return all that it printed."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments, status=0):
        with pytest.raises(SystemExit) as ending:
            main(arguments)
        printed = "".join(capsys.readouterr())
        assert ending.value.code == status, printed
        return printed

    return command
