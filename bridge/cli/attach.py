"""`mathbridge attach`."""

import argparse
from functools import partial

from mathbridge.cli.index_options import open_index
from mathbridge.cli.reports import run_and_report


def run(args: argparse.Namespace) -> int:
    with open_index(args) as index:
        attach = partial(index.attach, args.field or (), title_field=args.title_field, format=args.format)
        return run_and_report(lambda on_stored: attach(on_stored=on_stored), args.json)
