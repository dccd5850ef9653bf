"""`mathbridge reindex`."""

import argparse
from contextlib import ExitStack

from mathbridge.cli.index_options import make_index, urls
from mathbridge.cli.reports import run_and_report


def run(args: argparse.Namespace) -> int:
    copying = bool(args.to_url or args.to_data_dir or args.to_index)
    with ExitStack() as stack:
        source = stack.enter_context(make_index(args, args.index, urls(args), args.data_dir, layout=not copying))
        target = None
        if copying:
            url = args.to_url or ([] if args.to_data_dir else urls(args))
            name, folder = args.to_index or args.index, args.to_data_dir or args.data_dir
            target = stack.enter_context(make_index(args, name, url, folder, layout=True))
        return run_and_report(lambda on_stored: source.reindex(target, on_stored=on_stored), args.json)
