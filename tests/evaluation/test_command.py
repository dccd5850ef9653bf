"""`mathbridge eval`, from files to measures."""

import json
import subprocess
import sys
from contextlib import closing

import pytest

from mathbridge import MathIndex


@pytest.fixture
def evaluate(tmp_path):
    with closing(MathIndex("notes", data_dir=tmp_path / "data")) as index:
        index.ingest([{"id": "my circle.md", "text": "A circle: $x^2+y^2=r^2$"}, {"id": "b", "text": "Primes"}])
    (tmp_path / "mine.topics.tsv").write_text("1\t$a^2+b^2=c^2$\n2\tnowhere\n3\tprimes\n")
    (tmp_path / "mine.qrels").write_text("1 0 my circle.md 3\n2 0 b 2\n")
    program = [sys.executable, "-c", "import sys; from mathbridge.cli import main; sys.exit(main())", "eval"]
    options = ["--index", "notes", "--data-dir", "data", "--topics", "mine.topics.tsv", "--qrels", "mine.qrels"]
    return lambda *more: subprocess.run([*program, *options, *more], cwd=tmp_path, capture_output=True, text=True)


def test_measures_and_the_run(evaluate, tmp_path):
    finished = evaluate("--json")
    assert json.loads(finished.stdout)["mean"] == {"ndcg": 0.5, "map": 0.5, "p10": 0.05, "bpref": 0.5}
    assert "left out of the measures: 3" in finished.stderr
    assert (tmp_path / "mine.run").read_text() == "1 Q0 my%20circle.md 1 1 mathbridge\n3 Q0 b 1 1 mathbridge\n"
    assert "MAP′   0.5000" in evaluate().stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--run", "mine.qrels"], "would overwrite"), (["--run", "absent/x.run"], "cannot write the run")],
)
def test_a_bad_place_for_the_run(evaluate, tmp_path, options, message):
    finished = evaluate(*options)
    assert finished.returncode and message in finished.stderr and "Traceback" not in finished.stderr
    assert (tmp_path / "mine.qrels").read_text().startswith("1 0 my circle.md")
