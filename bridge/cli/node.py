"""`mathbridge node up | down | status`."""

import argparse
import json
import logging
import sys
from dataclasses import asdict

from mathbridge.cli.terminal import printable
from mathbridge.node import LocalNode, NodeError, NodeStatus


def run(args: argparse.Namespace) -> int:
    """Exits 0, except for the status of a node that is not running, so that scripts can test it."""
    node = LocalNode(args.port, args.data_dir, args.version)
    status = node.status()
    was_running = status.running
    if args.action == "up":
        status = _up(node)
    elif args.port and status.url and not status.url.endswith(f":{args.port}"):
        raise NodeError(f"the node of {status.folder} is at {status.url}, not on port {args.port}: check --data-dir")
    elif args.action == "down":
        node.down()
        status = node.status()
    if args.json:
        print(json.dumps(asdict(status), default=str))
    else:
        for line in _describe(status, was_running):
            print(printable(line))
    return int(args.action == "status" and not status.running)


def _up(node: LocalNode) -> NodeStatus:
    """The first start takes a minute or so, so its steps are shown."""
    logger, handler = logging.getLogger("mathbridge.node"), logging.StreamHandler(sys.stderr)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        return node.up()
    finally:
        logger.removeHandler(handler)


def _describe(status: NodeStatus, was_running: bool) -> list[str]:
    if not status.running:
        stopped = f"Stopped the node; its data stays in {status.folder}"
        return [stopped if was_running else f"No node is running from {status.folder}"]
    running = f"OpenSearch {status.version} is running at {status.url}"
    if status.pid is None:
        return [f"{running} (in Docker)", f"  data  {status.folder}"]
    return [f"{running} (process {status.pid})", f"  data  {status.folder}", f"  log   {status.log}"]
