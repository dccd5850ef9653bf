"""`mathbridge detach`."""

import argparse

from mathbridge.cli.index_options import open_index
from mathbridge.cli.reports import run_and_report


def run(args: argparse.Namespace) -> int:
    with open_index(args) as index:
        return run_and_report(lambda on_stored: index.detach(on_stored=on_stored), args.json, "Took the math out of")
