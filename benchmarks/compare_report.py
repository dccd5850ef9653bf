"""Shows the figures of compare.py beside Approach0's and the project's targets: as text, as data and as a plot."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tables import table

Figures = dict[str, float]
Results = dict[str, dict[str, Figures]]
"""Figures by corpus and engine."""

PEER = "approach0"


@dataclass(frozen=True)
class Row:
    label: str
    format: str
    higher_is_better: bool = False


ROWS = {
    "ndcg": Row("nDCG′", ".3f", True),
    "map": Row("MAP′", ".3f", True),
    "p10": Row("P′@10", ".3f", True),
    "bpref": Row("bpref", ".3f", True),
    "top10_median": Row("Top 10, median (ms)", ".1f"),
    "top10_p95": Row("Top 10, p95 (ms)", ".1f"),
    "sample_median": Row("Top 10, sampled queries, median (ms)", ".1f"),
    "sample_p95": Row("Top 10, sampled queries, p95 (ms)", ".1f"),
    "top1000_median": Row("Top 1,000, median (ms)", ".1f"),
    "ingest_rate": Row("Ingest (records a second)", ",.0f", True),
    "size": Row("Index after merging (MB)", ",.0f"),
    "ingest_memory": Row("Ingest, largest process (MB)", ",.0f"),
    "search_memory": Row("Search process (MB)", ",.0f"),
    "server_memory": Row("Node process (MB)", ",.0f"),
    "lost": Row("Records not stored", ",.0f"),
    "refused": Row("Timed queries refused or crashed on", ",.0f"),
}
# A target bounds the figure itself, or its ratio to Approach0's.
VALUE_TARGETS = {
    "formulas": {"ndcg": 0.80, "map": 0.58, "p10": 0.55, "ingest_memory": 500, "lost": 0},
    "documents": {"ndcg": 0.66, "map": 0.52, "ingest_memory": 500, "lost": 0},
}
RATIO_TARGETS = {
    ("formulas", "opensearch"): {"top10_median": 2, "top10_p95": 1, "top1000_median": 1, "size": 1.5},
    ("formulas", "embedded"): {"top10_median": 1.5, "top10_p95": 1, "top1000_median": 1, "size": 1.5},
    ("documents", "opensearch"): {"top10_median": 2.5, "top10_p95": 1.5, "top1000_median": 1, "size": 1.5},
    ("documents", "embedded"): {"top10_median": 2, "top10_p95": 1.25, "top1000_median": 1, "size": 1.5},
}
NAMES = {PEER: "Approach0", "opensearch": "On OpenSearch", "embedded": "Embedded"}


def with_ratios(results: Results) -> dict[str, dict[str, dict[str, dict[str, Any]]]]:
    """Each figure as its `value`, its `ratio` to Approach0's and whether its target is `met`, where there are such."""
    return {
        corpus: {
            engine: {key: _cell(corpus, engines, engine, key) for key in ROWS if key in figures}
            for engine, figures in engines.items()
        }
        for corpus, engines in results.items()
    }


def _cell(corpus: str, engines: dict[str, Figures], engine: str, key: str) -> dict[str, Any]:
    cell: dict[str, Any] = {"value": engines[engine][key]}
    if engine == PEER:
        return cell
    if theirs := engines.get(PEER, {}).get(key):
        cell["ratio"] = cell["value"] / theirs
    for part, targets in (("value", VALUE_TARGETS[corpus]), ("ratio", RATIO_TARGETS[corpus, engine])):
        if part in cell and (target := targets.get(key)) is not None:
            cell["met"] = cell[part] >= target if ROWS[key].higher_is_better else cell[part] <= target
            cell["target"] = f"{target:g}{'×' if part == 'ratio' else ''}"
    return cell


def as_table(corpus: str, results: Results) -> str:
    engines = with_ratios(results)[corpus]
    rows = [[row.label, *(_shown(cells.get(key), row) for cells in engines.values())] for key, row in ROWS.items()]
    return table([corpus.capitalize(), *map(NAMES.get, engines)], [row for row in rows if any(row[1:])])


def _shown(cell: dict[str, Any] | None, row: Row) -> str:
    if cell is None:
        return ""
    notes = [f"{cell['ratio']:.2f}×"] if "ratio" in cell else []
    notes += [] if cell.get("met", True) else [f"misses {cell['target']}"]
    return f"{cell['value']:{row.format}}" + (f" ({', '.join(notes)})" if notes else "")


def plot(results: Results, path: Path) -> str:
    """Draw how many times better than Approach0 each figure is, and say what was done."""
    if not all(PEER in engines and len(engines) > 1 for engines in results.values()):
        return "a plot needs Approach0 and another engine"
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return "a plot needs matplotlib"
    figure = Figure(figsize=(3 + 4.5 * len(results), 6.5), layout="constrained")
    panels = figure.subplots(1, len(results), sharex=True, sharey=True, squeeze=False)[0]
    keys = [key for key in ROWS if key not in ("server_memory", "lost", "refused")]
    for panel, (corpus, engines) in zip(panels, with_ratios(results).items(), strict=True):
        ours = {engine: cells for engine, cells in engines.items() if engine != PEER}
        height = 0.8 / len(ours)
        for number, (engine, cells) in enumerate(ours.items()):
            gains = {
                at: _gain(key, cells[key]["ratio"]) for at, key in enumerate(keys) if cells.get(key, {}).get("ratio")
            }
            places = [at - 0.4 + height * (number + 0.5) for at in gains]
            bars = panel.barh(
                places, [gain - 1 for gain in gains.values()], height, left=1, label=f"mathbridge, {engine}"
            )
            panel.bar_label(bars, [f"{gain:.2f}" for gain in gains.values()], padding=2, fontsize=7)
        panel.axvline(1, color="grey")
        panel.set_xscale("log", base=2)
        panel.xaxis.set_major_formatter("{x:.4g}×")
        panel.margins(x=0.12)
        panel.tick_params(axis="x", labelsize=7)
        panel.set(title=corpus, xlabel="against Approach0 (right is better)")
    panels[0].set_yticks(range(len(keys)), [ROWS[key].label.split(" (")[0] for key in keys])
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=110)
    return f"the plot is {path.name}"


def _gain(key: str, ratio: float) -> float:
    return ratio if ROWS[key].higher_is_better else 1 / ratio
