"""The sectors of a query, and those of a batch of formulas that share its prefix paths."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from mathbridge.analyzers.packing import DEFERRED, Occurrence, PackedFormula, pack_document
from mathbridge.analyzers.prefixes import CODES, MAX_INDEXED_STEPS, STEP_COUNT
from mathbridge.analyzers.terms import path_terms
from mathbridge.analyzers.tree import TOKENS, Node
from mathbridge.rerank.batch import Batch, Documents, Ints, run_lengths, run_starts
from mathbridge.rerank.rarity import Rarity, path_prior

# A long query is matched from its widest nodes only: a match under a narrower one could not score much.
MAX_QUERY_NODES = 48

# In the table of next paths, column 0 is for a step that the query lacks.
_STAY = 1


@dataclass(frozen=True)
class Sectors:
    """Sectors sorted by node and path. Those of sector i are the splits `first_split[i]` onward."""

    node: Ints
    path: Ints
    width: Ints
    first_split: Ints
    split_count: Ints
    split_symbol: Ints
    split_width: Ints
    split_fingerprint: Ints


class PathTrie:
    """The prefix paths of one formula, numbered from 1, as an automaton that climbs from any leaf."""

    def __init__(self, batch: Batch) -> None:
        self.paths = [""]
        numbers: dict[str, int] = {}
        columns: dict[int, int] = {}
        edges = []
        up, step, token = (batch.nodes[name].tolist() for name in ("up", "step", "token"))
        self._start = np.zeros(len(TOKENS), dtype=np.intp)

        def number(path: str) -> int:
            if path not in numbers:
                numbers[path] = len(self.paths)
                self.paths.append(path)
            return numbers[path]

        for node, code in enumerate(token):
            if code >= CODES["WILD"]:
                continue
            self._start[code] = state = number(chr(code))
            while up[node]:
                if not step[node] & DEFERRED:
                    longer = number(self.paths[state] + chr(step[node]))
                    edges.append((state, columns.setdefault(step[node], len(columns) + 2), longer))
                    state = longer
                node -= up[node]

        self._column = np.zeros(DEFERRED + STEP_COUNT, dtype=np.uint16)
        self._column[DEFERRED:] = _STAY
        self._column[list(columns)] = list(columns.values())
        self._next = np.zeros((len(self.paths), len(columns) + 2), dtype=np.intp)
        self._next[:, _STAY] = np.arange(len(self.paths))
        if edges:
            source, column, target = zip(*edges, strict=True)
            self._next[source, column] = target

    def climb(self, batch: Batch) -> tuple[Ints, Ints, Ints]:
        """(leaf, node, path) for each prefix path of the batch that this formula has too."""
        up, step = batch.nodes["up"], batch.nodes["step"]
        path = self._start[batch.nodes["token"]]
        leaf = node = path.nonzero()[0]
        path = path[leaf]
        levels = [(leaf, node, path)]
        while len(node):
            path = self._next[path, self._column[step[node]]]
            alive = path.nonzero()[0]
            leaf, node, path = leaf[alive], node[alive], path[alive]
            node -= up[node]
            levels.append((leaf, node, path))
        leaves, nodes, paths = zip(*levels, strict=True)
        return np.concatenate(leaves), np.concatenate(nodes), np.concatenate(paths)

    def sectors(self, batch: Batch, climbed: tuple[Ints, Ints, Ints] | None = None) -> Sectors:
        leaf, node, path = climbed or self.climb(batch)
        bits = len(self.paths).bit_length()
        # One sort groups leaves into sectors and, within them, into splits.
        keys = ((node << bits | path) << 16 | batch.nodes["symbol"][leaf]) << 8 | batch.nodes["fingerprint"][leaf]
        keys.sort()
        split_starts = run_starts(keys >> 8)
        splits = keys[split_starts]
        first_split = run_starts(splits >> 24)
        sectors = splits[first_split] >> 24
        return Sectors(
            node=sectors >> bits,
            path=sectors & ((1 << bits) - 1),
            width=run_lengths(split_starts[first_split], len(keys)),
            first_split=first_split,
            split_count=run_lengths(first_split, len(splits)),
            split_symbol=splits >> 8 & 0xFFFF,
            split_width=run_lengths(split_starts, len(keys)),
            split_fingerprint=splits & 0xFF,
        )


class QuerySectors:
    """A query's sectors under the nodes a match may start from, which are numbered from 0, widest first."""

    def __init__(self, root: Node, packed: PackedFormula) -> None:
        self.batch = Documents([pack_document([Occurrence(packed)])])
        self.trie = PathTrie(self.batch)
        self.climbed = self.trie.climb(self.batch)
        self.sectors = sectors = self.trie.sectors(self.batch, self.climbed)
        self.tree = tree = list(root.walk())
        widths = np.bincount(sectors.node, sectors.width, len(tree)).astype(np.intp)
        wide = [node for node, width in enumerate(widths.tolist()) if width and (tree[node].children or not node)]
        self.nodes: Ints = np.array(sorted(wide, key=lambda node: -widths[node])[:MAX_QUERY_NODES], dtype=np.intp)
        self.widths: Ints = widths[self.nodes]

        number = np.full(len(tree), -1)
        number[self.nodes] = np.arange(len(self.nodes))
        kept = (number[sectors.node] >= 0).nonzero()[0]
        kept = kept[sectors.path[kept].argsort(kind="stable")]
        self.by_path_node: Ints = number[sectors.node[kept]]
        self.by_path_width: Ints = sectors.width[kept]
        self.path_count: Ints = np.bincount(sectors.path[kept], minlength=len(self.trie.paths))
        self.path_first: Ints = self.path_count.cumsum() - self.path_count
        # The sector of each (node, path), or -1.
        self.at = np.full((len(self.nodes), len(self.trie.paths)), -1)
        self.at[self.by_path_node, sectors.path[kept]] = kept

        codes = self.batch.nodes["symbol"].tolist()
        leaves = [(code, node) for code, node in zip(codes, tree, strict=True) if not node.children]
        counts = Counter(code for code, node in leaves if node.token != "WILD")
        # Mark and cross takes the symbols in this order: most frequent first, then as written.
        self.symbols = [code for code, _ in counts.most_common()]
        rows = {code: row for row, code in enumerate(self.symbols)}
        self.split_row: Ints = np.array([rows[code] for code in sectors.split_symbol.tolist()], dtype=np.intp)
        pinned = {code for code, node in leaves if node.pinned}
        self.pinned = np.array([code in pinned for code in self.symbols], dtype=bool)

    def ipf(self, rarity: Rarity) -> list[float]:
        """Each path's weight. One too long to be indexed takes that of its longest indexed prefix."""
        indexed = [path[: MAX_INDEXED_STEPS + 1] for path in self.trie.paths[1:]]
        return [0.0, *(rarity.of(path_terms(path)[0], path_prior(path)) for path in indexed)]
