import sys
from pathlib import Path

from pdta.runner.snakefile import Run

# Checks the study, locks the folder, and works out each job's digest.
RUN = Run(workflow)

# Snakemake ignores a Path among params, so moving the installation reruns nothing.
PYTHON = Path(sys.executable)
COMMAND = "{params.python:q} -P -m pdta.stages {output.receipt:q} > {log:q} 2>&1"


envvars:
    "PDTA_RUN",


wildcard_constraints:
    location="[^/]+",
    plan="[^/]+",


onstart:
    RUN.start()


onerror:
    RUN.fail()
