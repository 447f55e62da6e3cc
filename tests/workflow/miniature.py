"""A small study in a folder, and ways to edit it, run it and look at its results."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import forked
import yaml

from pdta.runner.launch import preview
from pdta.runner.worker import execute

CHECKOUT = Path(__file__).resolve().parents[2]
PDTA = [sys.executable, "-m", "pdta"]
TIMEOUT = 900

# Nothing is uncertain here, so it is quick.
RIB = {
    "life": 20000,
    "step": 2000,
    "initial_crack": {"dist": "lognormal", "mu": -6.5, "sigma": 0.5},
    "growth": {"model": "exponential", "rate": 1.5e-4},
    "critical_crack": 0.3,
    "plans": {"basic": {"inspections": [{"method": "probe", "at": [16000]}]}},
}
PROBE = {"pod": {"model": "loglogistic", "a50": 0.05, "q": 0.3}, "cost": 1}


def write_miniature(path):
    """The released example of `pdta init`, which is quicker than today's, with a second location."""
    shutil.copytree(CHECKOUT / "tests/compatibility/released/init", path, dirs_exist_ok=True)
    folder = Folder(path)
    folder.set("locations.rib", RIB)
    folder.set("methods.probe", PROBE)
    return folder


def write_smallest(path, location="rib", plan="basic"):
    """One location with one plan, and no fleet."""
    path.mkdir(parents=True, exist_ok=True)
    detail = RIB | {"plans": {plan: RIB["plans"]["basic"]}}
    folder = Folder(path)
    folder.write_config({"units": "us", "methods": {"probe": PROBE}, "locations": {location: detail}})
    return folder


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.02)


class Folder:
    def __init__(self, path):
        self.path = Path(path)
        self.config = self.path / "config.yaml"
        self.results = self.path / "results"
        self.report = self.results / "report.html"

    def read_config(self):
        return yaml.safe_load(self.config.read_text("utf-8"))

    def write_config(self, config, **options):
        self.config.write_text(yaml.safe_dump(config, **{"sort_keys": False} | options), "utf-8")

    def set(self, key, value):
        """Sets a dotted key of the config, or removes it if the value is None."""
        config = node = self.read_config()
        *parents, last = key.split(".")
        for name in parents:
            node = node[name]
        node[last] = value
        if value is None:
            del node[last]
        self.write_config(config)

    def append(self, name, line):
        with (self.path / name).open("a", encoding="utf-8") as file:
            file.write(line + "\n")

    def add_aircraft(self, count):
        """Copies of the first, which are quick since like aircraft are worked out once."""
        first = (self.path / "aircraft.csv").read_text("utf-8").splitlines()[1].partition(",")[2]
        self.append("aircraft.csv", "\n".join(f"copy{number},{first}" for number in range(count)))

    def replace(self, name, old, new):
        text = (self.path / name).read_text("utf-8")
        assert old in text
        (self.path / name).write_text(text.replace(old, new), "utf-8")

    def start(self, *arguments, command=(*PDTA, "run"), env=None, **options):
        return subprocess.Popen(
            [*command, *map(str, arguments)],
            cwd=self.path,
            env=os.environ | {"PYTHONUTF8": "1"} | (env or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            **options,
        )

    def run(self, *arguments, status=0, fresh=False, command=(*PDTA, "run"), **options):
        """Returns what was printed. `fresh` starts a new Python, as any option of `start` does."""
        if forked.AVAILABLE and not (fresh or options) and [*command[:2]] == [sys.executable, "-m"]:
            ended, output = forked.run(command[2], [*command[3:], *map(str, arguments)], self.path, TIMEOUT)
        else:
            process = self.start(*arguments, command=command, **options)
            output, ended = process.communicate(timeout=TIMEOUT)[0], process.returncode
        assert ended == status, output
        assert "Traceback" not in output, output
        return output

    def run_in_process(self):
        """A first run, without the seconds that Snakemake takes to start."""
        session = preview(self.config, self.path)
        for job in session.jobs:
            execute(job, session.inputs, self.path, lambda text: None)

    def snakemake(self, *arguments, snakefile=CHECKOUT / "Snakefile", **options):
        command = [sys.executable, "-m", "snakemake", "--snakefile", str(snakefile)]
        return self.run(*arguments, command=command, **options)

    def stale(self):
        """The labels of the jobs that a run would start."""
        return {job.label for job in preview(self.config, self.path).stale}

    def finish_times(self):
        jobs = preview(self.config, self.path).jobs
        receipts = {job.label: self.path / job.receipt for job in jobs}
        return {label: path.stat().st_mtime_ns for label, path in receipts.items() if path.exists()}

    def rerun_since(self, finish_times):
        return {label for label, time in self.finish_times().items() if time != finish_times.get(label)}

    def tables(self):
        paths = [*self.results.rglob("*.csv"), *self.results.rglob("notes.json")]
        assert paths
        return {path.relative_to(self.results).as_posix(): path.read_bytes() for path in paths}

    def inputs_only(self, path):
        path.mkdir()
        for file in self.path.glob("*.*"):
            if file.is_file():
                shutil.copy(file, path)
        return Folder(path)
