"""OpenSearch 3 with its security plugin, and one user, `admin`, who may make others."""

import json
import secrets
import shutil
import subprocess
import tempfile
import zipfile
from contextlib import contextmanager
from pathlib import Path

import bcrypt
import trustme
from cryptography.hazmat.primitives import serialization

from engines.process import artifact, describe_plugin, running_opensearch, tool

VERSION = "3.4.0"
_VERSIONS = {"version": VERSION, "opensearch.version": VERSION}
# The security plugin extends a module that is not published, and uses nothing of it but a library.
_STAND_IN = """public class Rules extends org.opensearch.plugins.Plugin
    implements org.opensearch.plugins.ExtensiblePlugin {}"""


def _unpack(scratch):
    zipfile.ZipFile(artifact(f"org.opensearch.distribution.integ-test-zip:opensearch:{VERSION}:zip")).extractall(
        scratch
    )
    home = scratch / f"opensearch-{VERSION}"
    analysis, rules = home / "modules" / "analysis-common", home / "modules" / "rule-framework"
    shutil.rmtree(home / "modules" / "transport-grpc")
    describe_plugin(analysis, "org.opensearch.analysis.common.CommonAnalysisModulePlugin", **_VERSIONS)
    shutil.copy(artifact(f"org.opensearch.plugin:analysis-common:{VERSION}:jar"), analysis)
    describe_plugin(rules, "Rules", **_VERSIONS)
    shutil.copy(artifact("org.apache.commons:commons-collections4:4.4:jar"), rules)
    (scratch / "Rules.java").write_text(_STAND_IN)
    subprocess.run([tool("javac"), "-proc:none", "-cp", home / "lib/*", scratch / "Rules.java"], check=True)
    subprocess.run([tool("jar"), "cf", rules / "rules.jar", "-C", scratch, "Rules.class"], check=True)
    security = home / "plugins" / "opensearch-security"
    zipfile.ZipFile(artifact(f"org.opensearch.plugin:opensearch-security:{VERSION}.0:zip")).extractall(security)
    shutil.move(security / "config", home / "config" / "opensearch-security")
    return home


def _configure(config, password):
    """Writes the certificates and users, and gives the settings that go with them."""
    authority = trustme.CA(key_type=trustme.KeyType.RSA)
    node = authority.issue_cert("localhost", "127.0.0.1", key_type=trustme.KeyType.RSA)
    authority.cert_pem.write_to_path(config / "ca.pem")
    node.cert_chain_pems[0].write_to_path(config / "node.pem")
    key = serialization.load_pem_private_key(node.private_key_pem.bytes(), None)
    pkcs8 = (serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (config / "node.key").write_bytes(key.private_bytes(*pkcs8))
    admin = {"hash": bcrypt.hashpw(password.encode(), bcrypt.gensalt(4)).decode(), "backend_roles": ["admin"]}
    users = {"_meta": {"type": "internalusers", "config_version": 2}, "admin": admin}
    (config / "opensearch-security" / "internal_users.yml").write_text(json.dumps(users))
    # The default gives every user some permissions, which would hide the need for them.
    roles = {"_meta": {"type": "rolesmapping", "config_version": 2}, "all_access": {"backend_roles": ["admin"]}}
    (config / "opensearch-security" / "roles_mapping.yml").write_text(json.dumps(roles))
    security = {
        "ssl.transport.pemcert_filepath": "node.pem",
        "ssl.transport.pemkey_filepath": "node.key",
        "ssl.transport.pemtrustedcas_filepath": "ca.pem",
        "allow_default_init_securityindex": True,
        "restapi.roles_enabled": ["all_access"],
        "password.hashing.bcrypt.rounds": 4,
    }
    return {f"plugins.security.{name}": value for name, value in security.items()}


@contextmanager
def secured_opensearch():
    """Its URL, with the administrator's credentials in it."""
    jdk, password = tool("java").parents[1], secrets.token_hex(12)
    with tempfile.TemporaryDirectory() as folder:
        home = _unpack(Path(folder))
        with running_opensearch(home, jdk, "768m", _configure(home / "config", password)) as url:
            yield url.replace("//", f"//admin:{password}@")
