"""Random sequences of writes, against a plain dict."""

import random

import pytest
from indexes import ids

IDS = [f"id{number}" for number in range(7)]
# Each text, and the queries of which it is the only answer.
TEXTS = {
    "walrus $\\sqrt{x}$": ["walrus", "+$\\sqrt{a}$"],
    "narwhal $\\frac{x}{y}$ and $x!$": ["narwhal", "+$\\frac{a}{b}$", "+$n!$"],
    "$x^3$": ["+$a^3$"],
    "beluga": ["beluga"],
}


@pytest.mark.parametrize("seed", range(3))
def test_an_index_holds_what_a_dict_does(place, seed):
    rng, index, model = random.Random(seed), place.open(), {}
    index.ingest([])
    steps = ["ingest", "ingest", "replace", "replace", "delete", "delete", "reindex", "reopen"] * 2
    rng.shuffle(steps)
    for step in steps:
        if step in ("ingest", "replace"):
            chosen = rng.choices((step == "replace" and sorted(model)) or IDS, k=rng.randint(1, 5))
            records = [{"id": id, "text": rng.choice(list(TEXTS)), "n": rng.randrange(2)} for id in chosen]
            assert index.ingest(records).stored == len(records)
            model.update((record["id"], record) for record in records)
        elif step == "delete":
            chosen = rng.sample(IDS, 2)
            assert index.delete(chosen) == sum(model.pop(id, None) is not None for id in chosen)
        elif step == "reindex":
            assert index.reindex().stored == len(model)
        else:
            index.close()
            index = place.open()
        assert index.count() == len(model), step
        assert {id: record for id in IDS if (record := index.get(id))} == model, step
        for text, queries in TEXTS.items():
            expected = sorted(id for id, record in model.items() if record["text"] == text)
            assert [sorted(ids(index.search(query))) for query in queries] == [expected] * len(queries), step
