import os
import subprocess

import pytest
from indexes import COMMAND


@pytest.fixture(scope="module")
def serve():
    """Starts `mathbridge serve` on a free loopback port, and gives its address."""
    processes = []

    def start(*options, key=""):
        command = [*COMMAND, "serve", "--port", "0", *options]
        environment = {**os.environ, "MATHBRIDGE_API_KEY": key}
        processes.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment))
        return processes[-1].stdout.readline().split()[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()
