"""Fetching an engine's artifacts, and running it for as long as the tests need it."""

import json
import os
import shutil
import socket
import subprocess
import time
import urllib.error
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import platformdirs
import pytest

from mathbridge.node import MissingToolError
from mathbridge.node.jdk import find_jdk

CACHE = Path(os.environ.get("MATHBRIDGE_CACHE_DIR") or platformdirs.user_cache_dir("mathbridge")) / "test-engines"
START_SECONDS = 300


def missing(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def tool(name):
    """A program of a JDK 21 or later."""
    try:
        if not shutil.which("mvn"):
            raise MissingToolError("Maven is not installed")
        return find_jdk(21) / "bin" / name
    except MissingToolError as error:
        missing(f"this engine needs a JDK 21 and Maven: {error}")


def maven(folder, *arguments):
    done = subprocess.run(["mvn", "--batch-mode", "--quiet", *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:]


def artifact(coordinates):
    """The file of `group:name:version:type`, fetched once."""
    _, name, version, kind = coordinates.split(":")
    path = CACHE / f"{name}-{version}.{kind}"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        maven(CACHE, "dependency:copy", f"-Dartifact={coordinates}", "-DoutputDirectory=.")
    return path


def describe_plugin(folder, classname, **more):
    folder.mkdir(parents=True, exist_ok=True)
    facts = {"name": folder.name, "classname": classname, "description": folder.name, "java.version": 21, **more}
    (folder / "plugin-descriptor.properties").write_text("".join(f"{key}={value}\n" for key, value in facts.items()))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def _is_ready(url):
    try:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{url}/_cluster/health", timeout=5).close()
    except urllib.error.HTTPError as error:
        return error.code == 401
    except OSError:
        return False
    return True


@contextmanager
def running(command, port, log, **options):
    url, deadline = f"http://127.0.0.1:{port}", time.monotonic() + START_SECONDS
    with log.open("wb") as output, subprocess.Popen(command, stdout=output, stderr=output, **options) as process:
        try:
            while not _is_ready(url):
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()[-3000:]
                time.sleep(0.3)
            yield url
        finally:
            process.kill()


@contextmanager
def running_opensearch(home, jdk, heap, settings=None):
    """The distribution at `home`, whose parent is a temporary folder: another user cannot enter those of pytest."""
    scratch, port = home.parent, free_port()
    common = {
        "discovery.type": "single-node",
        "network.host": "127.0.0.1",
        "http.port": port,
        "transport.port": 0,
        "cluster.routing.allocation.disk.threshold_enabled": False,
    }
    (home / "config" / "opensearch.yml").write_text(json.dumps(common | (settings or {})))
    (home / "logs").mkdir(exist_ok=True)
    # It refuses to run as root.
    user = {"user": "nobody"} if os.geteuid() == 0 else {}
    for path in [scratch, *scratch.rglob("*")] if user else []:
        shutil.chown(path, **user)
    for script in (home / "bin").iterdir():
        script.chmod(0o755)
    environment = {
        "PATH": os.defpath,
        "OPENSEARCH_JAVA_HOME": str(jdk),
        "OPENSEARCH_JAVA_OPTS": f"-Xms{heap} -Xmx{heap} -XX:TieredStopAtLevel=1",
        "OPENSEARCH_TMPDIR": str(scratch),
    }
    with running([home / "bin" / "opensearch"], port, scratch / "node.log", env=environment, cwd=home, **user) as url:
        yield url
