"""`mathbridge sync`."""

import argparse

from mathbridge.cli.index_options import open_index
from mathbridge.cli.ingest import reading_options
from mathbridge.cli.reports import keep_running, run_and_report
from mathbridge.ingest import IngestReport, OnStored


def run(args: argparse.Namespace) -> int:
    with open_index(args) as index:

        def work(on_stored: OnStored) -> IngestReport:
            options = reading_options(args)
            return index.sync(args.paths, base_url=args.base_url, workers=args.workers, on_stored=on_stored, **options)

        if args.watch:
            keep_running(work, args.json, watching=True)
        return run_and_report(work, args.json)
