"""Telling what a book's tools made from what its author wrote, so that `sync` gives a passage at its source."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from mathbridge.files.inputs import Input, printable
from mathbridge.records import Problem

# The folders that a tool writes to, beside the file that configures it.
_OUTPUTS = {
    "book.toml": ("book",),
    "mkdocs.yml": ("site",),
    "mkdocs.yaml": ("site",),
    "conf.py": ("_build", "../build", "../_build"),
    "_config.yml": ("_build", "_site"),
    "myst.yml": ("_build",),
    "_quarto.yml": ("_book", "_site", "_freeze"),
    "_bookdown.yml": ("_book",),
    "hugo.toml": ("public",),
    "docusaurus.config.js": ("build",),
    "pyvenv.cfg": (".",),
    "project.ptx": ("output", "generated-assets"),
}
_RENDERED = (".html", ".htm", ".xhtml", ".epub", ".docx", ".odt", ".pdf")


def without_builds(items: Sequence[Input], note: Callable[[Problem], None]) -> list[Input]:
    """The inputs outside output folders, with rendered formats last: of equal passages the first is kept."""
    outputs = {
        os.path.join(os.path.normpath(item.path.parent / folder), ""): item
        for item in items
        if item.path
        for folder in _OUTPUTS.get(item.path.name, ())
    }
    built: dict[str, Input] = {}
    kept = []
    for item in items:
        path, root = str(item.path), os.path.join(str(item.root), "")
        output = next((each for each in outputs if path.startswith(each) and not root.startswith(each)), None)
        if output is None:
            kept.append(item)
        else:
            built[output] = outputs[output]
    for output, settings in built.items():
        folder = settings.beside(Path(output)).name
        note(Problem(printable(folder), "skipped: it holds what a tool built; to read it, name it"))
    return sorted(kept, key=lambda item: item.plain_name.suffix.lower() in _RENDERED)
