"""A real Dask cluster on the loopback address, whose scheduler lacks the package."""

import os
from contextlib import contextmanager

from distributed import Client

from tests import plain

SCHEDULER = """
import asyncio, sys
from distributed import Scheduler
sys.modules["gpu_dgso"] = None
async def main():
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as own:
        print(own.address, flush=True)
        await own.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, gpu_dgso.studies.study
from distributed import Worker
async def main():
    async with Worker({!r}, host="127.0.0.1", nthreads=1, dashboard_address="127.0.0.1:0") as own:
        await own.finished()
asyncio.run(main())
"""


class Cluster:
    def __init__(self, processes):
        self._processes, self.scheduler = processes, processes[0]
        self.address = self.scheduler.stdout.readline().strip()
        self.client = Client(self.address, set_as_default=False)

    def add(self, count=1):
        wanted = len(self.client.nthreads()) + count
        self._processes += [plain.start(code=WORKER.format(self.address)) for _ in range(count)]
        self.client.wait_for_workers(wanted, timeout=120)

    def pids(self):
        return self.client.run(os.getpid)

    def run(self, worker, code):
        self.client.run(exec, code, {}, workers=[worker])

    def pause(self, worker, status="paused"):
        def change(dask_worker):
            dask_worker.memory_manager.memory_pause_fraction = False
            dask_worker.status = type(dask_worker.status)[status]

        self.client.run(change, workers=[worker])


@contextmanager
def running(workers=2):
    processes = [plain.start(code=SCHEDULER)]
    try:
        with (cluster := Cluster(processes)).client:
            cluster.add(workers)
            yield cluster
    finally:
        for process in processes:
            process.kill()
            process.communicate()
