"""`mathbridge stats`."""

import argparse
import sys

from mathbridge.cli.index_options import open_index
from mathbridge.cli.reports import print_json
from mathbridge.cli.terminal import one_line


def run(args: argparse.Namespace) -> int:
    with open_index(args) as index:
        stats = index.stats()
    if args.json:
        print_json(stats)
        return 0
    for warning in stats.pop("warnings"):
        print(f"warning: {one_line(warning)}", file=sys.stderr)
    for name, value in stats.items():
        shown = f"{value:,}" if type(value) is int else one_line(str(value))
        print(f"{name.replace('_', ' '):<16}{shown}")
    return 0
