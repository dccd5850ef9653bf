"""What can be checked of the image and the compose file without a Docker engine."""

import json
import os
import re
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import pytest
import yaml
from proxy import Proxy, answer

from mathbridge.node import DEFAULT_VERSION
from mathbridge.node.container import IMAGE
from mathbridge.node.launch import free_port

ROOT = Path(__file__).parents[2]
INSTRUCTIONS = re.findall(r"^([A-Z]+) (.*)", (ROOT / "docker/Dockerfile").read_text().replace("\\\n", ""), re.MULTILINE)
LAST = dict(INSTRUCTIONS)
SERVICES = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]


def is_healthy(port):
    python, option, program = json.loads(LAST["HEALTHCHECK"].partition("CMD ")[2])
    assert python == "python" and LAST["EXPOSE"] in program
    command = [sys.executable, option, program.replace(LAST["EXPOSE"], str(port))]
    return subprocess.run(command, capture_output=True).returncode == 0


def test_the_build_is_given_all_that_the_package_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = {"pyproject.toml", project["project"]["readme"], *project["tool"]["setuptools"]["package-dir"].values()}
    copies = [text.split()[:-1] for name, text in INSTRUCTIONS if name == "COPY" and "--from" not in text]
    copied = {source for sources in copies for source in sources}
    assert needed <= copied
    assert all((ROOT / source).exists() for source in copied)
    assert copied == set(re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))


def test_the_service_is_not_root():
    assert int(LAST["USER"]) > 0
    assert f"useradd --uid {LAST['USER']} " in LAST["RUN"]


def test_compose_publishes_on_loopback_and_needs_a_key():
    assert [port.split(":")[0] for service in SERVICES.values() for port in service["ports"]] == ["127.0.0.1"] * 2
    assert SERVICES["opensearch"]["image"] == f"{IMAGE}:{DEFAULT_VERSION}"
    service = SERVICES["mathbridge"]
    assert service["environment"]["MATHBRIDGE_API_KEY"].startswith("${MATHBRIDGE_API_KEY:?")
    assert service["ports"][0].endswith(f":{LAST['EXPOSE']}")
    assert (ROOT / "docker" / service["build"]["context"] / service["build"]["dockerfile"]).is_file()


@pytest.mark.parametrize(("status", "healthy"), [(200, True), (503, False)])
def test_the_health_check_follows_the_status(status, healthy):
    with Proxy("", lambda request: answer(status)) as service:
        assert is_healthy(service.url.rpartition(":")[2]) == healthy
    assert [request.path for request in service.requests] == ["/health"]


def test_the_compose_command_becomes_healthy_on_an_empty_cluster(node_url, index_name):
    command = SERVICES["mathbridge"]["command"]
    assert command[:-2] == json.loads(LAST["CMD"])
    port = free_port()
    local = {"0.0.0.0": "127.0.0.1", LAST["EXPOSE"]: str(port), command[-1]: index_name}
    program = [sys.executable, "-c", "import sys; from mathbridge.cli import main; sys.exit(main())"]
    environment = {**os.environ, "MATHBRIDGE_URL": node_url, "MATHBRIDGE_API_KEY": "a key for the test"}
    with subprocess.Popen([*program, *(local.get(word, word) for word in command)], env=environment) as service:
        try:
            deadline = time.monotonic() + 60
            while not is_healthy(port):
                assert service.poll() is None and time.monotonic() < deadline
                time.sleep(0.2)
        finally:
            service.terminate()
