"""`mathbridge merge`."""

import argparse

from mathbridge.cli.index_options import open_index
from mathbridge.cli.reports import print_json


def run(args: argparse.Namespace) -> int:
    with open_index(args) as index:
        index.merge()
    if args.json:
        print_json({"merged": index.name})
    else:
        print(f"Merged the index {index.name!r}.")
    return 0
