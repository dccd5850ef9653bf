"""A search takes the same plain questions as the reranker."""

from indexes import ids, run
from semantic.questions import QUESTIONS


def test_a_question_prefers_its_answer(place):
    index = place.open()
    for query, better, worse in QUESTIONS:
        index.ingest([{"id": "better", "text": better}, {"id": "worse", "text": worse}])
        for syntax in (True, False):
            hits = index.search(query, syntax=syntax).hits
            assert hits[0].id == "better" and all(hit.score < hits[0].score for hit in hits[1:]), query
            assert abs(sum(hits[0].explanation.values()) - hits[0].score) < 1e-6


def test_words_that_only_spell_a_formula_do_not_count_as_it(embedded):
    index = embedded.open()
    texts = {"prose": "So x^2+y^2=z^2 holds.", "letters": "Take x 2, y 2, z 2 in turn.", "tex": "So $a^2+b^2=c^2$."}
    index.ingest({"id": id, "text": text} for id, text in texts.items())
    assert ids(index.search("x^2+y^2=z^2")) == ["prose", "tex", "letters"]


def test_syntax_can_be_switched_off(embedded):
    index = embedded.open()
    index.ingest([{"id": "both", "text": "gcc Wall", "tag": "c"}, {"id": "one", "text": "gcc", "tag": "d"}])
    for query in ("gcc -Wall", "gcc NOT Wall", "gcc tag:d"):
        assert ids(index.search(query)) == ["one"]
        assert sorted(ids(index.search(query, syntax=False))) == ["both", "one"]
    assert "both" in run("search", "gcc -Wall", "--no-syntax", *embedded.options).stdout
