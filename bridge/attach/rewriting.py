"""Changing our key of a stored document, and nothing else of it.

What a search or a get returns may be a filtered view, so it is never written back. An update is made on the shard from
the real document. Where that would respell a number or raise an external version, the whole document is written, as
an empty update returns it: that is the real one too, or else refused.
"""

from mathbridge.attach.documents import Write
from mathbridge.backends.opensearch import OpenSearchBackend, exact_json
from mathbridge.backends.opensearch.cluster import BUSY, TRIES, Json, reason_of
from mathbridge.backends.opensearch.writer import OpenSearchWriter
from mathbridge.mappings.opensearch import ROOT

OVERTAKEN = {"status": 409, "error": "it was written to meanwhile"}
_REMOVE = b'{"script":{"source":"ctx._source.remove(\'%b\')"}}' % ROOT.encode()
# An external version is no guard once the cluster has forgotten a delete, after a minute, so it does not wait long.
_EXTERNAL_TRIES = 5


def action(kind: str, metadata: Json, body: bytes) -> bytes:
    return b"%b\n%b\n" % (exact_json.dumps({kind: metadata}), body)


def _if_unchanged(write: Write) -> Json:
    assert write.stored
    return {**write.address, "if_seq_no": write.stored.seq_no, "if_primary_term": write.stored.primary_term}


def _update(write: Write) -> bytes:
    change = b'{"doc":{"%b":%b},"detect_noop":false}' % (ROOT.encode(), write.body)
    return action("update", _if_unchanged(write), _REMOVE if write.body == b"null" else change)


class Rewriter:
    def __init__(self, backend: OpenSearchBackend, writer: OpenSearchWriter, external_versions: bool) -> None:
        self._backend, self._writer, self._external = backend, writer, external_versions
        # Only an update within a bulk gets past a final pipeline, which would change the document a second time.
        self._piped = {member.name for member in backend.state().members if member.has_final_pipeline}
        self._has_scripts = True

    def _needs_whole(self, write: Write) -> bool:
        if write.address["_index"] in self._piped:
            return False
        return self._external or bool(write.respelled) or (write.body == b"null" and not self._has_scripts)

    def _whole(self, write: Write, real: Json) -> bytes:
        assert write.stored
        ours = exact_json.loads(write.body)
        source = {**real, ROOT: ours} if ours else {name: value for name, value in real.items() if name != ROOT}
        guard = _if_unchanged(write)
        if self._external:
            guard = {**write.address, "version": write.stored.version, "version_type": "external_gte"}
        # It has been through the default pipeline once already.
        return action("index", {**guard, "pipeline": "_none"}, exact_json.dumps(source))

    def _write_whole(self, writes: dict[str, Write], outcomes: dict[str, Json]) -> None:
        empty = b'{"doc":{},"_source":true}'
        reads = b"".join(action("update", _if_unchanged(write), empty) for write in writes.values())
        answer = self._backend.cluster.request("POST", "/_bulk", reads, exact=True)
        lines = {}
        for (key, write), item in zip(writes.items(), answer["items"], strict=True):
            outcome = item["update"]
            if outcome.get("result") == "noop":
                lines[key] = self._whole(write, outcome["get"]["_source"])
            else:
                outcomes[key] = outcome if "error" in outcome and outcome["status"] not in BUSY else OVERTAKEN
        self._writer.settle(lines, outcomes, _EXTERNAL_TRIES if self._external else TRIES)

    def send(self, writes: dict[str, Write]) -> dict[str, Json]:
        """The outcome of each."""
        outcomes: dict[str, Json] = {}
        for key, write in writes.items():
            if write.rounded and write.address["_index"] in self._piped:
                reason = f"the index has a final pipeline, so this needs an update, which would round {write.rounded}"
                outcomes[key] = {"status": 400, "error": reason}
        updates = {key: _update(w) for key, w in writes.items() if key not in outcomes and not self._needs_whole(w)}
        self._writer.settle(updates, outcomes)
        if unscripted := [key for key in updates if "script" in reason_of(outcomes[key].get("error"))]:
            self._has_scripts = False
        pending = [key for key in writes if key not in outcomes or key in unscripted]
        if whole := {key: writes[key] for key in pending if self._needs_whole(writes[key])}:
            self._write_whole(whole, outcomes)
        return outcomes
