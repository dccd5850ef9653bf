"""What `/metrics` reports. Several workers count in files of one folder, so that each can answer for all."""

import os
from collections.abc import Iterator
from contextlib import suppress

import psutil
from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

# prometheus_client reads it when it is imported.
FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"


class _Family(Collector):
    """The usual figures of a process, summed over this worker's parent and all its workers."""

    def collect(self) -> Iterator[Metric]:
        parent = psutil.Process(os.getppid())
        seconds, memory = 0.0, 0
        for process in (parent, *parent.children()):
            with suppress(psutil.Error):
                # With the time of children that have ended, the count never falls.
                seconds += sum(process.cpu_times()[:4])
                memory += process.memory_info().rss
        yield CounterMetricFamily("process_cpu_seconds", "CPU time of all the service's processes", seconds)
        yield GaugeMetricFamily("process_resident_memory_bytes", "Memory of all the service's processes", memory)
        yield GaugeMetricFamily("process_start_time_seconds", "When the service started", parent.create_time())


def registries(shared_folder: str | None) -> tuple[CollectorRegistry, CollectorRegistry]:
    """The one to count in, and the one to report."""
    counted = CollectorRegistry()
    if shared_folder is None:
        ProcessCollector(registry=counted)
        return counted, counted
    reported = CollectorRegistry()
    MultiProcessCollector(reported, shared_folder)  # type: ignore[no-untyped-call]
    reported.register(_Family())
    return counted, reported
