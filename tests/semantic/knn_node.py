"""OpenSearch with its k-NN plugin. The plugin is published without native libraries, so only Lucene's engine runs."""

import shutil
import subprocess
import tempfile
import zipfile
from contextlib import contextmanager
from pathlib import Path

from engines.process import artifact, describe_plugin, missing, running_opensearch

from mathbridge.node import MissingToolError
from mathbridge.node.jdk import find_jdk

VERSION = "2.19.1"
_VERSIONS = {"version": VERSION, "opensearch.version": VERSION, "java.version": 17}
# The plugin extends Painless, for scripts that mathbridge does not use.
_STAND_IN = """public class Scripts extends org.opensearch.plugins.Plugin
    implements org.opensearch.plugins.ExtensiblePlugin {}"""


def _jdk():
    """OpenSearch 2 needs Java's security manager, which release 24 took out."""
    try:
        jdk = find_jdk(17)
    except MissingToolError as error:
        missing(str(error))
    if subprocess.run(
        [jdk / "bin" / "java", "-Djava.security.manager=allow", "-version"], capture_output=True
    ).returncode:
        missing(f"the k-NN plugin needs a JDK from 17 to 23, and {jdk} is later: set JAVA_HOME")
    return jdk


def _unpack(scratch, jdk):
    distribution = artifact(f"org.opensearch.distribution.integ-test-zip:opensearch:{VERSION}:zip")
    zipfile.ZipFile(distribution).extractall(scratch)
    home = scratch / f"opensearch-{VERSION}"
    analysis, painless = home / "modules" / "analysis-common", home / "modules" / "lang-painless"
    describe_plugin(analysis, "org.opensearch.analysis.common.CommonAnalysisPlugin", **_VERSIONS)
    shutil.copy(artifact(f"org.opensearch.plugin:analysis-common:{VERSION}:jar"), analysis)
    describe_plugin(painless, "Scripts", **_VERSIONS)
    (scratch / "Scripts.java").write_text(_STAND_IN)
    subprocess.run([jdk / "bin" / "javac", "-proc:none", "-cp", home / "lib/*", scratch / "Scripts.java"], check=True)
    subprocess.run([jdk / "bin" / "jar", "cf", painless / "scripts.jar", "-C", scratch, "Scripts.class"], check=True)
    plugin = artifact(f"org.opensearch.plugin:opensearch-knn:{VERSION}.0:zip")
    zipfile.ZipFile(plugin).extractall(home / "plugins" / "opensearch-knn")
    return home


@contextmanager
def knn_opensearch():
    jdk = _jdk()
    with tempfile.TemporaryDirectory() as folder, running_opensearch(_unpack(Path(folder), jdk), jdk, "512m") as url:
        yield url
