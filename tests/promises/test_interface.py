"""A program written against a release keeps working."""

from pathlib import Path

import released
from released.interface import interface

RECORDED = sorted(Path(released.__file__).parent.glob("*/interface.txt"))


def test_nothing_released_has_gone(tmp_path):
    promised = {line for path in RECORDED for line in path.read_text("utf-8").splitlines()}
    assert {"name MathIndex.search", "command search --size takes a value", "route POST /v1/rerank"} < promised
    assert sorted(promised - interface(tmp_path)) == []
