"""Start a probe in a process of its own, so that its threads, ranks and peak memory are its own."""

import json
import os
import shlex
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Figures = dict[str, Any]

OPEN_MPI = "mpiexec -n {ranks} --bind-to none"


@dataclass(frozen=True)
class Launcher:
    template: str | None  # with {ranks} and {threads}; without one, a single rank starts directly
    scratch: Path  # every rank must see it

    def probe(self, name: str, ranks: int = 1, threads: int = 1, **request: Any) -> Figures:
        asked, answered = self.scratch / "request.json", self.scratch / "answer.json"
        asked.write_text(json.dumps(request))
        answered.unlink(missing_ok=True)
        template = self.template or (OPEN_MPI if ranks > 1 else "")
        template = template.replace("{ranks}", str(ranks)).replace("{threads}", str(threads))
        script = Path(__file__).with_name("probes.py")
        command = [*shlex.split(template), sys.executable, script, name, asked, answered]
        counts = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(threads))
        environment = os.environ | counts
        if name != "card" and request.get("given", {}).get("solver", {}).get("engine") != "gpu":
            environment["CUDA_VISIBLE_DEVICES"] = ""  # A large run would take a card unasked.
        print(f"  {name}, on {ranks} × {threads}", file=sys.stderr, flush=True)
        start = time.perf_counter()
        try:
            subprocess.run(command, env=environment, check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise SystemExit(f"the probe {name} failed: {error}") from None
        elapsed = time.perf_counter() - start
        layout = {"ranks": ranks, "threads": threads, "process_seconds": elapsed}
        return layout | json.loads(answered.read_text())
