"""Dask's scheduler and workers as processes on loopback, started as the manual starts them."""

import json
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from tests.parallel.test_parallel import wait_until

MANUAL = Path(__file__).parents[2] / "docs" / "clusters.md"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Servers(ExitStack):
    """The scheduler has no kingfit, since it must not need it."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.listing = folder, folder / "scheduler.json"

    def start(self, role, *flags, kingfit=True):
        assert re.search(rf"\$ dask {role} .*{' '.join(LOOPBACK)}", MANUAL.read_text())
        code = "" if kingfit else "import sys; sys.modules['kingfit'] = None; "
        code += f"from distributed.cli.dask_{role} import main; main()"
        command = [sys.executable, "-c", code, *LOOPBACK, "--scheduler-file", self.listing, *flags]
        process = subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL)
        self.enter_context(process)
        self.callback(process.kill)
        return process

    def start_scheduler(self):
        self.scheduler = self.start("scheduler", "--port", "0", kingfit=False)
        wait_until(lambda: self.listing.exists() and self.listing.read_text().rstrip()[-1:] == "}")
        return json.loads(self.listing.read_text())["address"]

    def start_worker(self, threads=1, **options):
        flags = "--nthreads", str(threads), "--no-nanny", "--local-directory", self.folder
        return self.start("worker", *flags, **options)
