import pytest


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes files below a working folder, which it makes the current one."""
    work = (tmp_path / "work").resolve()
    work.mkdir()
    monkeypatch.chdir(work)

    def files(contents):
        for name, text in contents.items():
            (work / name).parent.mkdir(parents=True, exist_ok=True)
            (work / name).write_text(text, encoding="utf-8")
        return work

    return files


@pytest.fixture
def command(capsys):
    """Runs the command line in this process, and gives its status, output and errors."""
    from mathbridge.cli import main

    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call
