"""A node's life, as its user sees it. Nodes take seconds to start, so one test follows one from end to end."""

import json
import socket
import subprocess
import sys

import psutil
import pytest
from nodes import TEST_VERSION, start_node
from opensearchpy import OpenSearch

from mathbridge.node import LocalNode, NodeError


def command(*arguments):
    program = "import sys; from mathbridge.cli import main; sys.exit(main())"
    return subprocess.run([sys.executable, "-c", program, "node", *arguments], capture_output=True, text=True)


def remember(data_dir, **state):
    (data_dir / "node").mkdir()
    (data_dir / "node" / "state.json").write_text(json.dumps(state))


def test_a_node_keeps_its_data_and_outlives_the_command(tmp_path, monkeypatch):
    data_dir = tmp_path / "données & co"
    monkeypatch.setenv("MATHBRIDGE_DATA_DIR", str(data_dir))
    node = start_node(data_dir, runtimes=["java"], heap="256m")
    try:
        first = node.status()
        assert node.up() == first
        assert OpenSearch(node.url).info()["version"]["number"] == TEST_VERSION
        listening = [c.laddr.ip for c in psutil.Process(first.pid).net_connections() if c.status == "LISTEN"]
        assert {address.removeprefix("::ffff:") for address in listening} == {"127.0.0.1"}
        with pytest.raises(NodeError, match="already runs"):
            LocalNode(0, data_dir, "2.0.0").up()
        OpenSearch(node.url).index(index="notes", id="1", body={"text": "kept"})

        psutil.Process(first.pid).kill()
        psutil.Process(first.pid).wait()
        assert command("status").returncode == 1

        started = command("up", "--port", "0", "--json")
        assert started.returncode == 0, started.stderr
        status = json.loads(started.stdout)
        assert status["version"] == TEST_VERSION
        assert OpenSearch(status["url"]).get(index="notes", id="1")["_source"] == {"text": "kept"}
        assert "not on port 1" in command("down", "--port", "1").stderr
        assert status["url"] in command("status", "--data-dir", str(data_dir)).stdout
        assert "Stopped" in command("down").stdout
        assert not node.status().running
        assert "Node closed" in node.status().log.read_text()
        assert [path.name for path in data_dir.iterdir()] == ["node"]
    finally:
        node.down()


def test_a_node_that_dies_says_why(tmp_path):
    with pytest.raises(NodeError, match=r"died on start: .*unknown setting \[no\.such\].*node\.log\)$"):
        start_node(tmp_path, runtimes=["java"], heap="256m", settings={"no.such": "1"})
    assert not LocalNode(data_dir=tmp_path).status().running


def test_down_spares_a_process_that_has_the_old_id(tmp_path):
    with subprocess.Popen([sys.executable, "-c", "import sys; sys.stdin.read()"], stdin=subprocess.PIPE) as other:
        remember(tmp_path, runtime="java", handle=str(other.pid), port=1, version=TEST_VERSION)
        node = LocalNode(data_dir=tmp_path)
        assert not node.status().running
        assert node.down() is False
        assert other.poll() is None


def test_down_and_status_create_nothing(tmp_path):
    node = LocalNode(data_dir=tmp_path / "unused")
    assert (node.down(), node.status().running, list(tmp_path.iterdir())) == (False, False, [])


def test_a_taken_port(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        with pytest.raises(NodeError, match=f"port {port} is taken"):
            LocalNode(port, tmp_path, runtime="java").up()


def test_data_of_a_newer_version(tmp_path):
    remember(tmp_path, data_version="2.19.6")
    with pytest.raises(NodeError, match=r"written by OpenSearch 2\.19\.6, which 2\.9\.0 cannot read"):
        LocalNode(0, tmp_path, "2.9.0", runtime="java").up()


def test_a_data_dir_that_is_a_file(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(NodeError, match=r"cannot use .*file"):
        LocalNode(0, tmp_path / "file", runtime="java").up()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"port": 70000}, "0 to 65535"),
        ({"version": "latest"}, "not an OpenSearch 2 or 3 version"),
        ({"version": "1.3.20"}, "not an OpenSearch 2 or 3 version"),
        ({"heap": "1 GB"}, "such as 512m"),
        ({"runtime": "podman"}, "docker or java"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(NodeError, match=message):
        LocalNode(**options)
