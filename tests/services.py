"""The service as a user runs it."""

import os
import subprocess

import pytest
from indexes import COMMAND


@pytest.fixture(scope="module")
def serve():
    """Starts `mathbridge serve` on a free loopback port, and gives its address. `serve.processes` has them all."""

    def start(*options, key="", read_key=""):
        command = [*COMMAND, "serve", "--port", "0", *options]
        environment = {**os.environ, "MATHBRIDGE_API_KEY": key, "MATHBRIDGE_READ_KEY": read_key}
        start.processes.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment))
        return start.processes[-1].stdout.readline().split()[-1]

    start.processes = []
    yield start
    for process in start.processes:
        process.terminate()
    for process in start.processes:
        process.communicate()
