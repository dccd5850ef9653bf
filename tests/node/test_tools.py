"""Finding a JDK and fetching jars, on machines laid out by the test."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from mathbridge.node import LocalNode, MissingToolError, NodeError, jdk
from mathbridge.node.jars import cached_jars

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in programs are shell scripts")


def program(path, script=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\nPATH=/usr/bin:/bin\n{script}\n")
    path.chmod(0o755)


def install_java(home, version, programs=("java", "javac")):
    for name in programs:
        program(home / "bin" / name)
    (home / "release").write_text(f'JAVA_VERSION="{version}"\n')
    return home


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A machine with no Docker, Java or Maven."""
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/absent.sock")
    monkeypatch.setenv("MATHBRIDGE_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("JAVA_HOME", raising=False)
    monkeypatch.delenv("MATHBRIDGE_NODE_RUNTIME", raising=False)
    monkeypatch.setattr(jdk, "USUAL_FOLDERS", [str(tmp_path / "jvm" / "*")])
    return tmp_path


def test_the_default_jdk_is_used_unless_it_is_too_old(machine, monkeypatch):
    default = install_java(machine / "default", "17.0.2")
    monkeypatch.setenv("JAVA_HOME", str(default))
    install_java(machine / "jvm" / "a", "1.8.0_402")
    install_java(machine / "jvm" / "b", "25", programs=["java"])
    newer = install_java(machine / "jvm" / "c", "21.0.1")
    assert (jdk.find_jdk(11), jdk.find_jdk(21)) == (default, newer)
    with pytest.raises(MissingToolError, match=r"JDK 25 or later \(found only 8, 17, 21\)"):
        jdk.find_jdk(25)


def test_a_jdk_behind_a_version_manager(machine):
    home = install_java(machine / "managed", "21")
    program(machine / "bin" / "java", f"echo '    java.home = {home}' >&2")
    assert jdk.find_jdk(21) == home


def test_what_to_install_is_said(machine):
    with pytest.raises(MissingToolError, match="needs Docker, or a JDK 21 or later with Maven"):
        LocalNode(0, machine / "data", "3.9.0").up()
    install_java(machine / "jvm" / "a", "21")
    with pytest.raises(MissingToolError, match="install Maven"):
        LocalNode(0, machine / "data", "3.9.0").up()


def test_jars_are_fetched_once_and_a_broken_fetch_leaves_none(machine):
    maven = machine / "bin" / "mvn"
    program(maven, "mkdir lib; touch lib/opensearch-2.1.0.jar; echo '[ERROR] the network is down'; exit 1")
    with pytest.raises(NodeError, match=r"could not fetch OpenSearch 2\.1\.0: the network is down"):
        cached_jars("2.1.0", machine)

    program(
        maven, f"echo run >> '{machine}/runs'; mkdir lib; touch lib/opensearch-2.1.0.jar; sleep .2; touch lib/b.jar"
    )
    with ThreadPoolExecutor() as pool:
        counts = list(pool.map(lambda _: len(list(cached_jars("2.1.0", machine).iterdir())), range(3)))
    assert (counts, (machine / "runs").read_text()) == ([2, 2, 2], "run\n")

    maven.unlink()
    assert (cached_jars("2.1.0", machine) / "b.jar").exists()
