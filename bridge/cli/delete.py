"""`mathbridge delete`."""

import argparse

from mathbridge.cli.index_options import open_index
from mathbridge.cli.reports import counted, print_json


def run(args: argparse.Namespace) -> int:
    with open_index(args) as index:
        if args.drop_index:
            deleted, missing = index.count(), 0
            index.drop()
        else:
            deleted = index.delete(args.ids)
            missing = len(set(args.ids)) - deleted
    if args.json:
        print_json({"deleted": deleted, "not_found": missing})
    else:
        what = f"index {index.name!r} with its " if args.drop_index else ""
        print(f"Deleted {what}{counted(deleted, 'record')}{f'; {missing:,} not found' if missing else ''}.")
    return 0
