"""Shows the figures of compare.py beside Approach0's and the project's targets: as text, as data and as a plot."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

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
    "shown_median": Row("Top 10 with snippets, median (ms)", ".1f"),
    "shown_p95": Row("Top 10 with snippets, p95 (ms)", ".1f"),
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
    "documents": {"ndcg": 0.66, "map": 0.52, "p10": 0.24, "ingest_memory": 500, "lost": 0},
}
RATIO_TARGETS = {
    "formulas": {"top10_median": 4, "top10_p95": 2, "top1000_median": 1.5, "ingest_rate": 0.6, "size": 2},
    "documents": {"top10_median": 5, "top10_p95": 3},
}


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
    for part, targets in (("value", VALUE_TARGETS), ("ratio", RATIO_TARGETS)):
        if part in cell and (target := targets[corpus].get(key)) is not None:
            cell["met"] = cell[part] >= target if ROWS[key].higher_is_better else cell[part] <= target
    return cell


def as_text(results: Results) -> str:
    """One Markdown table for each corpus."""
    lines = []
    for corpus, engines in with_ratios(results).items():
        table = [[corpus, *engines, "target"]]
        for key, row in ROWS.items():
            cells = [_shown(figures.get(key), row) for figures in engines.values()]
            if any(cells):
                table.append([row.label, *cells, _target(corpus, key)])
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        table.insert(1, ["-" * width for width in widths])
        lines += [f"| {' | '.join(map(str.ljust, cells, widths))} |" for cells in table]
        lines.append("")
    return "\n".join(lines)


def _shown(cell: dict[str, Any] | None, row: Row) -> str:
    if cell is None:
        return ""
    ratio = f" ({cell['ratio']:.2f}×)" if "ratio" in cell else ""
    return f"{cell['value']:{row.format}}{ratio}{'' if cell.get('met', True) else ' MISSED'}"


def _target(corpus: str, key: str) -> str:
    sign = "≥" if ROWS[key].higher_is_better else "≤"
    if key in VALUE_TARGETS[corpus]:
        return f"{sign} {VALUE_TARGETS[corpus][key]:g}"
    return f"{sign} {RATIO_TARGETS[corpus][key]:g}×" if key in RATIO_TARGETS[corpus] else ""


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
        targets = _target_gains(corpus, results[corpus][PEER])
        panel.scatter(targets.values(), list(map(keys.index, targets)), 220, "black", marker="|", label="target")
        panel.axvline(1, color="grey")
        panel.set_xscale("log", base=2)
        panel.xaxis.set_major_formatter("{x:.4g}×")
        panel.margins(x=0.12)
        panel.tick_params(axis="x", labelsize=7)
        panel.set(title=corpus, xlabel="against Approach0 (right is better)")
    panels[0].set_yticks(range(len(keys)), [ROWS[key].label.split(" (")[0] for key in keys])
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=110)
    return f"the plot is {path.name}"


def _gain(key: str, ratio: float) -> float:
    return ratio if ROWS[key].higher_is_better else 1 / ratio


def _target_gains(corpus: str, theirs: Figures) -> dict[str, float]:
    ratios = {key: value / theirs[key] for key, value in VALUE_TARGETS[corpus].items() if value and theirs.get(key)}
    return {key: _gain(key, ratio) for key, ratio in (ratios | RATIO_TARGETS[corpus]).items()}
