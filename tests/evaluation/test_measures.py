"""The measures, against values worked out from their definitions."""

import sys
from math import log2

import pytest
import pytrec_eval

from mathbridge.evaluation import EvaluationError, measure, trec_lines

GRADES = {"best": 3, "good": 2, "missed": 2, "weak": 1, "bad": 0, "worse": 0}
ZERO = {"ndcg": 0, "map": 0, "p10": 0, "bpref": 0}


def test_a_ranking_with_unjudged_hits():
    # With the unjudged hits dropped, the grades are 1, 3, 0, 2.
    measures = measure({"t": ["x", "weak", "best", "y", "bad", "good"]}, {"t": GRADES}, ["t"])
    assert measures.mean == pytest.approx(
        {
            "ndcg": (1 + 3 / log2(3) + 2 / log2(5)) / (3 + 2 / log2(3) + 2 / log2(4) + 1 / log2(5)),
            "map": (1 / 2 + 2 / 4) / 3,
            "p10": 2 / 10,
            "bpref": ((1 - 1 / 3) + (1 - 2 / 3)) / 3,
        }
    )


@pytest.mark.parametrize("run", [{}, {"u": []}, {"u": ["unjudged"]}])
def test_a_topic_with_no_judged_hit_counts_as_zero(run):
    measures = measure({"t": ["a"], **run}, {"t": {"a": 2}, "u": {"a": 2}}, ["t", "u"])
    assert measures.per_topic == {"t": {"ndcg": 1, "map": 1, "p10": 0.1, "bpref": 1}, "u": ZERO}
    assert measures.mean == {"ndcg": 0.5, "map": 0.5, "p10": 0.05, "bpref": 0.5}


def test_only_topics_that_are_both_asked_and_judged_count():
    measures = measure({"t": ["a"], "new": ["a"]}, {"t": {"a": 2}, "other": {"a": 2}}, ["t", "new"])
    assert (list(measures.per_topic), measures.unjudged, measures.mean["map"]) == (["t"], ["new"], 1)
    with pytest.raises(EvaluationError, match="none of the topics is judged"):
        measure({}, {"other": {"a": 2}}, ["t"])


def test_the_cut_comes_before_unjudged_hits_are_dropped():
    filler = [f"x{number}" for number in range(999)]
    assert measure({"t": [*filler, "a", "b"]}, {"t": {"a": 2, "b": 2}}, ["t"]).mean["map"] == 0.5


@pytest.mark.parametrize(("relevant", "other"), [("a", "z"), ("z", "a")])
def test_ranks_decide_and_a_repeat_keeps_its_first(relevant, other):
    run = {"t": [other, relevant, other]}
    assert measure(run, {"t": {relevant: 2, other: 0}}, ["t"]).mean["map"] == 0.5


def test_a_negative_grade_is_unjudged():
    assert measure({"t": ["junk", "a"]}, {"t": {"junk": -1, "a": 2}}, ["t"]).mean["map"] == 1


@pytest.mark.parametrize("judged_as", ["my notes.md", "my%20notes.md"])
def test_ids_with_spaces_are_judged_in_either_spelling(judged_as):
    assert measure({"t": ["my notes.md"]}, {"t": {judged_as: 3}}, ["t"]).mean["ndcg"] == 1


def test_trec_tools_read_the_run_in_rank_order():
    read = pytrec_eval.parse_run(trec_lines({"topic 1": ["b", "my notes.md", "c\nd", "a"]}))["topic%201"]
    assert sorted(read, key=read.get, reverse=True) == ["b", "my%20notes.md", "c%0Ad", "a"]
    assert len(set(read.values())) == 4


def test_a_missing_library_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pytrec_eval", None)
    with pytest.raises(EvaluationError, match=r"\[eval\]"):
        measure({"t": ["a"]}, {"t": {"a": 2}}, ["t"])
