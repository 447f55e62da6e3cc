"""What the rules are written with, and reading a study's jobs back from them. Nothing here changes a file."""

from __future__ import annotations

import os
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from snakemake.io import expand, flag

from pdta.errors import InputError
from pdta.records.inputs import Inputs, load_inputs
from pdta.runner import dag, sources
from pdta.runner.delegation import VARIABLE
from pdta.runner.digests import digest
from pdta.runner.handoff import Handoff
from pdta.runner.jobs import RECEIPT, RESULTS, Job
from pdta.runner.recovery import Layout
from pdta.runner.scope import Scope
from pdta.runner.session import Session, find_config

Values = Mapping[str, Callable[[Scope], Iterable[str]]]  # the values that each wildcard takes


def optional(path: str) -> str:
    """Marks an output that only some studies have."""
    return flag(path, dag.OPTIONAL)


class Pipeline:
    """The rules for one working folder: the current one, or the `prefix` of a module."""

    def __init__(self, workflow: Any, config: Mapping[str, Any], values: Values, prefix: Path) -> None:
        self.workflow, self.config, self.values, self.prefix = workflow, config, values, prefix
        self.is_module = not workflow.modifier.is_main_snakefile()
        self.workdir = prefix.resolve()
        self.stages: dict[str, str] = {}  # by shell command, since a module may rename the rules
        self.session: Session | None = None
        self._inputs: Inputs | None = None
        self._read: dict[object, object] = {}

    @classmethod
    def of(cls, workflow: Any, config: Mapping[str, Any], values: Values) -> Pipeline:
        """Snakemake reads a module again for each `use rule`, and those readings share one."""
        os.environ.setdefault(VARIABLE, "")
        prefix = Path(workflow.modifier.modify_path(RESULTS)).parent
        return dag.pipelines(workflow).setdefault(prefix, cls(workflow, config, values, prefix))

    def each(self, path: str, where: Callable[[Scope], object] = bool) -> Callable[[Any], list[str]]:
        """An input: `path` for every value of the wildcards that the job leaves open, where the condition holds."""

        def paths(known: dict[str, str]) -> Iterator[str]:
            if name := next((name for name in self.values if f"{{{name}}}" in path and name not in known), None):
                for value in self.values[name](self._scope(known)):
                    yield from paths(known | {name: value})
            elif where(self._scope(known)):
                yield from expand(path, **known)

        return lambda wildcards: list(paths(dict(wildcards.items())))

    def scoped(self, read: Callable[[Scope], object]) -> Callable[[Any], object]:
        """A param or a priority that depends on the study. Snakemake asks for each several times."""

        def param(wildcards: Any) -> object:
            if (key := (read, *sorted(wildcards.items()))) not in self._read:
                self._read[key] = read(self._scope(dict(wildcards.items())))
            return self._read[key]

        return param

    def digest(self, read: Callable[[Scope], object]) -> Callable[[Any], object]:
        """A param: the job reruns when what `read` returns has another meaning."""
        return self.scoped(lambda scope: digest(read(scope), scope.inputs))

    def command(self, stage: str) -> str:
        """Runs pdta/stages/STAGE.py with the Python that is running now."""
        start = shlex.join([sys.executable, "-P", "-m", "pdta.runner", stage, self.prefix.as_posix()])
        command = start.replace("{", "{{").replace("}", "}}") + " {output.receipt:q} > {log:q} 2>&1"
        self.stages[command] = stage
        return command

    def exit_if_refused(self) -> None:
        with dag.exit_on_wrong_input():
            if self.session and (problems := self.session.input_problems()):
                raise InputError(problems)

    def study_file(self, given: Path | None) -> Path:
        """`given` is the study of `pdta run`."""
        if self.is_module:
            if "study" not in self.config:
                raise InputError('the pdta module needs its study: give it  config: {"study": "PATH/config.yaml"}')
            return find_config(Path(self.config["study"]))
        files = self.workflow.config_settings.configfiles
        if self.workflow.config_settings.config:
            raise InputError("--config: a study is one config file, so that a run can be repeated; set the key there")
        if given and files:
            raise InputError(f"--configfile: give the study to pdta itself, as in `pdta run {files[0]}`")
        if len(files) > 1:
            raise InputError("--configfile: a study is one config file; put all settings there, and give it alone")
        return given or find_config(files[0] if files else None)

    @property
    def rules(self) -> list[Any]:
        return [rule for rule in self.workflow.rules if rule.shellcmd in self.stages]

    @property
    def layout(self) -> Layout:
        return Layout([self.relative(path) for rule in self.rules for path in rule.output])

    def relative(self, path: str | Path) -> str:
        return Path(os.path.relpath(path, self.prefix)).as_posix()

    def plan(self, config: Path, workdir: Path) -> Session:
        """Loads the study, and follows the rules back from the report."""
        self._inputs, self.workdir, self._read = load_inputs(config), workdir, {}
        rules, source_digest = self.rules, cache(sources.source_digest)
        jobs: dict[str, Job] = {}

        def visit(rule: Any, wildcards: dict[str, str]) -> Job:
            output = rule.expand_output(wildcards)[0]
            if output.receipt in jobs:
                return jobs[output.receipt]
            needed, stage = rule.expand_input(wildcards)[0], self.stages[rule.shellcmd]
            upstream = tuple(dict.fromkeys(job for path in needed for job in producers(path)))
            params = dict(rule.expand_params(wildcards, needed, output, job=None)[0].items())
            title, unread = params.pop("title"), set(params.pop("verdict_on", ()))
            check = next((job for job in upstream if unread & job.parts.keys()), None)
            earlier = [(job.folder, job.digest_without(unread) if job is check else job.digest) for job in upstream]
            parts = {name.replace("_", " "): value for name, value in params.items()} | {
                "source code": source_digest(stage),
                "library versions": digest(sources.library_versions(stage), self.inputs),
                "earlier results": digest(sorted(earlier), self.inputs),
            }
            folder, log = self.relative(Path(output.receipt).parent), self.relative(rule.expand_log(wildcards)[0])
            names = tuple(Path(path).name for path in output)
            jobs[output.receipt] = Job(stage, folder, parts, wildcards, title, log, names, upstream, check)
            return jobs[output.receipt]

        def producers(path: str) -> list[Job]:
            return [visit(rule, rule.get_wildcards(path)) for rule in rules if rule.is_producer(path)]

        if not producers((self.prefix / RESULTS / RECEIPT).as_posix()):
            raise InputError("the pdta module needs all of its rules, under results/: `use rule *`, and only `prefix`")
        self.session = Session.of(workdir, self.inputs, list(jobs.values()), self.layout)
        return self.session

    @property
    def inputs(self) -> Inputs:
        if self._inputs is None:  # on a cluster node, where Snakemake reads the rules again
            self._inputs = Handoff.inherited(self.workdir).study[0]
        return self._inputs

    def _scope(self, wildcards: dict[str, str]) -> Scope:
        return Scope(self.inputs, self.workdir, **wildcards)
