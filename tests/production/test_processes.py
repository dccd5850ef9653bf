"""An index shared with forked children, and with users who may only read it."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from indexes import notes
from opensearchpy import OpenSearch

from mathbridge import MathIndex, UnsupportedError

FORKING = """
import os, sys
from mathbridge import MathIndex
from opensearchpy import OpenSearch

name, url, folder, kind = sys.argv[1:]
index = MathIndex(name, OpenSearch(url) if kind == "client" else url, folder)

def is_right(first):
    asked = [k % 50 for k in range(first, first + 30)]
    return all([hit.id for hit in index.search(f"+word{k} $x^{{{k}}}$")] == [f"n{k}"] for k in asked)

assert is_right(0)
children = [os.fork() or os._exit(0 if is_right(7 * n) and not index.close() else 1) for n in range(4)]
assert is_right(3) and [os.waitpid(child, 0)[1] for child in children] == [0] * 4 and is_right(5)
"""
# It loads all it needs first, since the other user may not be able to read the code.
READING = """
import os, sys
from mathbridge import MathIndex, NotWritableError

with MathIndex("shared", data_dir=sys.argv[1]) as index:
    index.search("word1 $x$").to_dict(), index.ingest([])
if os.geteuid() == 0:
    os.setgid(65534), os.setuid(65534)
print("ready", flush=True)
index = MathIndex("shared", data_dir=sys.argv[1])
for query in sys.stdin:
    print(*[hit.id for hit in index.search(query)], index.stats()["documents"], flush=True)
try:
    index.delete("n1")
except NotWritableError:
    print("refused")
"""


@pytest.mark.parametrize("kind", ["embedded", "url", "client"])
def test_after_a_fork(request, kind):
    place = request.getfixturevalue("embedded" if kind == "embedded" else "opensearch")
    place.open().ingest(notes(50))
    command = [sys.executable, "-c", FORKING, place.name, place.url or "", place.folder, kind]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr


def set_writable(folder, writable):
    for path in [folder, *folder.rglob("*")]:
        mode = path.stat().st_mode
        path.chmod(mode | 0o200 if writable else mode & ~0o222)


def test_a_user_who_may_only_read_can_search():
    with tempfile.TemporaryDirectory() as name, MathIndex("shared", data_dir=name) as index:
        folder, umask = Path(name), os.umask(0o022)
        folder.chmod(0o755)
        index.ingest(notes(3))
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        try:
            with subprocess.Popen([sys.executable, "-c", READING, name], **pipes) as reader:
                assert reader.stdout.readline() == "ready\n"
                for count in (4, 5):
                    index.ingest(notes(count))
                    set_writable(folder, False)
                    reader.stdin.write(f"+$x^{count - 1}$\n")
                    assert reader.stdout.readline() == f"n{count - 1} {count}\n"
                    set_writable(folder, count == 4)
                assert reader.communicate()[0] == "refused\n"
        finally:
            os.umask(umask)
            set_writable(folder, True)


def test_a_client_of_another_kind_is_named():
    from elasticsearch import Elasticsearch

    class AsyncOpenSearch:
        """opensearch-py has its own only where aiohttp is installed, and that is no `OpenSearch` either."""

    assert not isinstance(AsyncOpenSearch(), OpenSearch)
    with pytest.raises(UnsupportedError, match=r"async client.*synchronous"):
        MathIndex("notes", AsyncOpenSearch())
    with pytest.raises(UnsupportedError, match=r"Elasticsearch .*give the cluster's URL"):
        MathIndex("notes", Elasticsearch("http://127.0.0.1:9200"))
