"""The macros that a folder keeps for its documents: in a package, a file of definitions, or a site's settings."""

import os
import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.analyzers.markup.front_matter import load_yaml
from mathbridge.analyzers.markup.tags import decode
from mathbridge.analyzers.markup.typesetters import learn_from_script, learn_from_settings
from mathbridge.analyzers.tex.macros import Macros
from mathbridge.files.includes import STANDARD
from mathbridge.files.inputs import Input
from mathbridge.files.shelf import Shelf

MAX_SETTINGS = 1_000_000
"""Characters in a file that is searched for macros."""

# Of mdBook, MkDocs, Sphinx, Jupyter Book, Jekyll, MyST, Quarto, bookdown, Hugo, Docusaurus, VS Code and Obsidian.
_SETTINGS = """book.toml mkdocs.yml mkdocs.yaml conf.py _config.yml myst.yml _quarto.yml _quarto.yaml _metadata.yml
    _output.yml metadata.yaml hugo.toml docusaurus.config.js docusaurus.config.ts .vitepress/config.mts
    .vitepress/config.js .vscode/settings.json .obsidian/plugins/obsidian-latex/data.json""".split()  # noqa: SIM905
_THEME_FOLDERS = ("theme", "overrides", "_includes", "_layouts", "_templates", "_static", "layouts/partials")
_ENTRIES = frozenset(path.partition("/")[0] for path in (*_SETTINGS, *_THEME_FOLDERS))
_THEME_SUFFIXES = (".html", ".hbs", ".js")
_NAMED_SUFFIXES = (".tex", ".txt", ".md", ".qmd", ".rst", ".html", ".js", ".json", ".yml", ".yaml")
_TELLING_NAME = re.compile(
    r"macros?(?![a-z])|preamble|mathjax|katex|(?<![a-z])(?:defs|commands|notation|header)\.tex", re.I
)
_FILE_NAME = re.compile(r"(?<![\w./:-])[\w./-]{1,200}?\.(?:tex|sty|txt|js|html|hbs|q?md|ya?ml|json)(?![\w.])")
_PAGE = (".md", ".qmd")
_INCLUDED = re.compile(
    r"""(?:\{\{[<#]\s*+include|\{%\s*+include(?:_relative)?|\{include\}|\.\. include::|--8<--)\s++["']?([\w./-]++)"""
    r"""|\\(?:input|usepackage)\{([\w./-]++)\}"""
)
_PRETEXT_MACROS = re.compile(r"<macros[\s>](?:[^<]|<(?!/?macros))*+</macros>")
_PRETEXT_INCLUDE = re.compile(r"""<xi:include\s[^<>]*?href=["']([^"'<>]++)""")
_MATH_ROLE = re.compile(r"""^default_role\s*+=\s*+["']math["']""", re.M)
_IN_STRING = re.compile(r"\\\\(?:(?:re)?newcommand|def|DeclareMathOperator)")


class FolderMacros:
    """Finds the macros for documents that have no preamble. Nearer folders overrule those above."""

    def __init__(self, shelf: Shelf) -> None:
        self._shelf = shelf
        self.sources: set[Path] = set()
        """The files that gave macros, or named a file that did."""

    def around(self, item: Input, *, pretext: bool = False) -> Macros:
        folders = item.folders()
        return self._shelf.remembered((*folders, pretext), partial(self._gathered, item, folders, pretext)).copy()

    def _gathered(self, item: Input, folders: list[Path], pretext: bool) -> Macros:
        macros = Macros()
        for folder in folders:
            work = partial(self._of_book if pretext else self._of_folder, item, folder)
            macros.adopt(self._shelf.remembered(("macros", folder, item.root, pretext), work))
        return macros

    def named_by(self, item: Input, text: str, front_matter: str, macros: Macros) -> None:
        """Learn from the files that a page includes, or that its front matter names."""
        names = [first or second for first, second in _INCLUDED.findall(text)] + _FILE_NAME.findall(front_matter)
        for name in list(dict.fromkeys(names))[:100]:
            places = ((folder, name.lstrip("/") + end) for folder in item.folders() for end in ("", ".tex", ".sty"))
            if path := next(self._existing(item, places), None):
                self._learn(item, path, macros)

    def has_math_role(self, item: Input) -> bool:
        """Whether Sphinx is set to read plain backquotes as math."""
        places = ((folder, "conf.py") for folder in item.folders() if "conf.py" in self._shelf.notable(folder))
        settings = next(self._existing(item, places), None)
        return settings is not None and _MATH_ROLE.search(self._text(item, settings)) is not None

    def _existing(self, item: Input, places: Iterable[tuple[Path, str]]) -> Iterator[Path]:
        for folder, name in places:
            if item.root and (path := self._shelf.find(folder, name, item.root)):
                yield path

    def _of_folder(self, item: Input, folder: Path) -> Macros:
        macros = Macros()
        notable = self._shelf.notable(folder)
        names = sorted(filter(_defines_by_name, notable), key=lambda name: not name.endswith(".sty"))
        for theme in _THEME_FOLDERS:
            if theme.partition("/")[0] in notable:
                names += (
                    f"{theme}/{name}" for end in _THEME_SUFFIXES for name in self._shelf.names(folder / theme, end)
                )
        for path in self._existing(item, ((folder, name) for name in names if ".min." not in name)):
            self._learn(item, path, macros)
        present = (name for name in _SETTINGS if name.partition("/")[0] in notable)
        for path in self._existing(item, ((folder, name) for name in present)):
            text = self._learn(item, path, macros)
            named = [name for name in _FILE_NAME.findall(text) if not name.endswith(_PAGE) or is_named_for_macros(name)]
            places = (
                (folder / below, name) for name in dict.fromkeys(named[:200]) for below in ("", "docs", "_static")
            )
            for other in self._existing(item, places):
                self._learn(item, other, macros)
                if other in self.sources:
                    self.sources.add(path)
        return macros

    def _of_book(self, item: Input, folder: Path) -> Macros:
        """PreTeXt's `<macros>`, from a file in the folder or one that the book's root file includes first."""
        macros = Macros()
        names = [name for suffix in (".ptx", ".xml") for name in self._shelf.names(folder, suffix)]
        needs = set(self._shelf.needs)
        for path in list(self._existing(item, ((folder, name) for name in names))):
            head = self._text(item, path, head=True)
            first = _PRETEXT_INCLUDE.findall(head)[:2] if "<pretext" in head or "<mathbook" in head else []
            for holder in (path, *self._existing(item, ((folder, name) for name in first))):
                if block := _PRETEXT_MACROS.search(head if holder == path else self._text(item, holder, head=True)):
                    macros.learn(decode(block[0]))
                    named = ((holder.parent, name) for name in _PRETEXT_INCLUDE.findall(block[0]))
                    others = list(self._existing(item, named))
                    for other in others:
                        self._learn(item, other, macros)
                    needs |= set(map(str, (path, holder, *others)))
        # With the macros found, an edit of any other file in the folder changes nothing.
        if macros:
            self._shelf.needs = needs
        return macros

    def _text(self, item: Input, path: Path, *, head: bool = False) -> str:
        try:
            return self._shelf.text(item.beside(path), head=head)[:MAX_SETTINGS]
        except MathBridgeError:
            return ""

    def _learn(self, item: Input, path: Path, macros: Macros) -> str:
        text = self._text(item, path)
        defined = len(macros.history)
        if path.suffix in (".yml", ".yaml", ".toml"):
            with suppress(ValueError, RecursionError):
                settings = tomllib.loads(text) if path.suffix == ".toml" else load_yaml(text)
                learn_from_settings(macros, settings)
        elif path.suffix in (".json", ".js") and is_named_for_macros(path.name):
            learn_from_script(macros, f"macros: {text}")
        learn_from_script(macros, text)
        tex = text.replace("\\\\", "\\") if _IN_STRING.search(text) else text
        macros.learn_listed(tex)
        macros.learn(tex)
        if len(macros.history) > defined:
            self.sources.add(path)
        return text


def may_hold_macros(name: str) -> bool:
    return name in _ENTRIES or _defines_by_name(name)


def _defines_by_name(name: str) -> bool:
    if name.endswith(".sty"):
        return not STANDARD.fullmatch(name[:-4])
    return name.endswith(_NAMED_SUFFIXES) and is_named_for_macros(name)


def is_named_for_macros(name: str) -> bool:
    return _TELLING_NAME.search(os.path.basename(name)) is not None
