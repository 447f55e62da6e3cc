"""What a cluster needs of a study, and the cause and the fix when Slurm will not run it."""

from __future__ import annotations

import re
import sys

from pdta.errors import InputError
from pdta.runner.session import Session

# Snakemake and its executors paste wildcards and paths into the commands that they submit, not always quoted.
_SAFE_NAME = re.compile(r"[\w .+-]*")
_SHELL_QUOTING = re.compile(r"""['"`$\\]""")

_COMMAND = "(sbatch|sinfo|sacct|sacctmgr|squeue)"
_OWN_PROFILE = "copy workflow/profiles/slurm, change it, and give its folder to --profile"
# What Snakemake's output holds, and what to do about it. The first that matches counts.
_FIXES = {
    r"invalid choice: '?slurm": 'The Slurm plugin is not installed. From the clone of pdta: pip install ".[slurm]"',
    rf"Neither 'sacct' nor 'squeue'|{_COMMAND}: (command )?not found|No such file or directory: '{_COMMAND}'": (
        "Slurm's commands are not on the PATH. Run this on a login node, or leave out --profile slurm."
    ),
    r"Unable to contact slurm|Could not establish a configuration source": (
        "Slurm's controller cannot be reached from here. Check that `sinfo` works, or run this on a login node."
    ),
    r"(?i)invalid partition|no partition specified or system default": (
        "Name a partition that `sinfo` lists: add  -- --default-resources slurm_partition=NAME"
    ),
    r"(?i)invalid account|account .*(invalid|not valid)|unable to test the validity": (
        "Name your account: add  -- --default-resources slurm_account=NAME  (or  -- --slurm-no-account)"
    ),
    r"Memory specification|configuration is not available|time limit is invalid|status is: '(OUT_OF_MEMORY|TIMEOUT)": (
        f"A rule's mem_mb or runtime does not suit the partition or the job: {_OWN_PROFILE}."
    ),
    r"(?i)sbatch: error|SLURM (job submission|sbatch) failed": (
        f"To meet your site's rules, add  -- --default-resources KEY=VALUE, or {_OWN_PROFILE}."
    ),
}
_SLURM_SAYS = re.compile(r"(?:sbatch|sinfo): (?:error|fatal): .*|SLURM status is: '\w+'")


def check(session: Session) -> None:
    problems = [
        f"{session.inputs.path}: {text!r} cannot be handed to a cluster safely; "
        "name locations and plans with letters, digits, spaces and . _ + - only"
        for job in session.jobs
        for text in job.wildcards.values()
        if not _SAFE_NAME.fullmatch(text)
    ]
    if _SHELL_QUOTING.search(session.workdir.as_posix()):
        problems.append(f"{session.workdir}: on a cluster, choose a --workdir with no quotes or $")
    if " " in sys.executable:
        problems.append(f"{sys.executable}: Snakemake cannot submit this; install pdta in a path with no space")
    if problems:
        raise InputError(problems)


def diagnose(output: str) -> list[str]:
    """Slurm's own words and the fix, or nothing if Snakemake's output shows no trouble with Slurm."""
    said = [text.removesuffix("'.") for text in dict.fromkeys(_SLURM_SAYS.findall(output))]
    # Slurm's words come first, since the plugin also warns of accounts and partitions when all is well.
    fix = next((fix for sign, fix in _FIXES.items() if re.search(sign, "\n".join(said) or output)), None)
    return [*(f"Slurm says: {text}" for text in said), fix] if fix else []
