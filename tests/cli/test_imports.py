"""What each layer may load."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import mathbridge

HTTP = {"opensearchpy", "urllib3", "requests", "httpx", "http", "docker", "fastapi"}


def loaded_by(code):
    program = f"import sys\nbefore = set(sys.modules)\ntry:\n {code}\nfinally:\n print(*set(sys.modules) - before)"
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    return {name.partition(".")[0] for name in output.splitlines()[-1].split()}


@pytest.mark.parametrize("arguments", [["--help"], ["ingest", "--help"], []])
def test_help_loads_only_the_standard_library(arguments):
    assert loaded_by(f"from mathbridge.cli import main; main({arguments})") - sys.stdlib_module_names == {"mathbridge"}


@pytest.mark.parametrize(
    "code",
    [
        "import mathbridge; mathbridge.parse('x^2'); mathbridge.similarity('a+b', 'x+y')",
        "from mathbridge.cli import main; main(['parse', 'x^2 + 1 = y'])",
    ],
)
def test_parsing_loads_no_client(code):
    loaded = loaded_by(code)
    assert "lark" in loaded and not loaded & {*HTTP, "tantivy"}


@pytest.mark.parametrize("layer", ["analyzers", "rerank", "mappings"])
def test_a_layer_imports_only_itself_and_the_analyzers(layer):
    imported = set()
    for path in Path(import_module(f"mathbridge.{layer}").__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                imported.update(f"{node.module}.{alias.name}" for alias in node.names)
    ours = {name.partition(".")[2].partition(".")[0] for name in imported if name.partition(".")[0] == "mathbridge"}
    assert ours == {layer, "analyzers"}


def test_every_public_name_loads():
    assert all(getattr(mathbridge, name).__name__ == name for name in mathbridge.__all__)
