"""The two benchmark corpora of a data folder, and the queries that are put to them."""

import gzip
import json
import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mathbridge.evaluation import Qrels, read_qrels, read_topics

# Each corpus is a folder of the data, with the name of its judged topics and its macro file.
CORPORA = {"formulas": ("formulas", None), "documents": ("questions", "stacks-preamble.tex")}
SEED = 1
# Shorter formulas are mostly lone symbols, which nobody searches for; the judged topics lie in this range.
QUERY_LENGTHS = range(12, 300)


@dataclass(frozen=True)
class Corpus:
    name: str
    records: list[dict[str, Any]]
    macros: str | None
    topics: dict[str, str]
    qrels: Qrels

    def unseen_queries(self, count: int) -> list[str]:
        """Seeded formulas or titles of the corpus, all different and none a judged topic."""
        formulas = (tex for record in self.records for tex in record.get("formulas", ()))
        queries = {f"${tex.strip()}$" for tex in formulas if len(tex) in QUERY_LENGTHS and "$" not in tex}
        queries.update(record["title"] for record in self.records if record.get("title"))
        ordered = sorted(queries.difference(self.topics.values()))
        return random.Random(SEED).sample(ordered, min(count, len(ordered)))


def load_corpus(data: Path, name: str, limit: int | None = None) -> Corpus:
    """A corpus, or a seeded sample of `limit` of its records in their own order."""
    judged, macro_file = CORPORA[name]
    topics = read_topics(data / "judged" / f"{judged}.topics.tsv")
    lines: list[bytes] = []
    for path in sorted((data / name).glob("*.jsonl.gz")):
        with gzip.open(path) as file:
            lines.extend(file)
    if not lines:
        raise SystemExit(f"{data / name} holds no *.jsonl.gz records")
    if limit is not None and limit < len(lines):
        lines = [lines[at] for at in sorted(random.Random(SEED).sample(range(len(lines)), limit))]
    macros = (data / name / macro_file).read_text("utf-8") if macro_file else None
    return Corpus(name, list(map(json.loads, lines)), macros, topics, read_qrels(data / "judged" / f"{judged}.qrels"))
