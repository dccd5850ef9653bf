"""Topics and judgements, as people save them."""

import pytest

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.evaluation import read_qrels, read_topics

TOPICS = {"T.1": "Poincaré and $x^2$", "T.2": '"prime number"'}
PLAIN = "".join(f"{topic}\t{query}\n" for topic, query in TOPICS.items())


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "input.tsv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("cp1252"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\t\t\n\t\n"),
        PLAIN.replace("\t", " \t "),
        f"# my topics\nID\tQuery\n{PLAIN}",
        PLAIN.replace('"', '"""'),
        '"T.1"\t"Poincaré and $x^2$"\n"T.2"\t"""prime number"""\n',
    ],
)
def test_topics(saved, content):
    assert read_topics(saved(content)) == TOPICS


def test_qrels(saved):
    content = "T.1 0 a 2\r\n\r\nT.1\tQ0\tmy notes.md\t0\r\nT.2  0  7  3.0 \r\nT.1 0 a 2\r\n"
    content += '"T.1"\t"0"\t"a"\t"2"'
    assert read_qrels(saved(content.encode("utf-16"))) == {"T.1": {"a": 2, "my notes.md": 0}, "T.2": {"7": 3}}


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (read_topics, "T.1\tx\n\nT.2 y\n", ":3: expected a topic id, a tab and a query"),
        (read_topics, "T.1\t\n", ":1: expected a topic id"),
        (read_topics, "T.1\tx\nT.1\ty\n", ":2: topic T.1 is given twice"),
        (read_topics, "T.1\tx\tremark\n", ":1: there is a third column"),
        (read_topics, "\n", ": there are no topics"),
        (read_qrels, "T.1 0 a 2\nT.1 a 2\n", ":2: expected `topic 0 id grade`"),
        (read_qrels, "T.1 0 a 1.5\n", ":1: expected `topic 0 id grade` with a whole grade"),
        (read_qrels, "T.1 0 a 99999999\n", ":1: the grade 99999999 is past the limit"),
        (read_qrels, "T.1 0 a 2\nT.1 0 a 0\n", ":2: a has grade 0 here and 2 earlier"),
        (read_qrels, "T.1 Q0 a 1 20 mathbridge\n", ":1: expected"),
        (read_qrels, "", ": there are no judgements"),
    ],
)
def test_a_bad_line_is_named(saved, reader, content, message):
    path = saved(content)
    with pytest.raises(MathBridgeError) as failure:
        reader(path)
    assert str(failure.value).startswith(f"{path}{message}")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(MathBridgeError, match=r"absent\.tsv"):
        read_topics(tmp_path / "absent.tsv")
