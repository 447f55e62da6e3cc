"""The command of every rule: `python -m pdta.runner STAGE WORKDIR RECEIPT`."""

import os
import sys
from pathlib import Path

from pdta.runner.handoff import Handoff
from pdta.runner.preloader import delegate
from pdta.runner.worker import use_one_blas_thread, work

use_one_blas_thread()
_, workdir, receipt = sys.argv[1:]
receipt = os.path.relpath(receipt, workdir)
os.chdir(workdir)
handoff = Handoff.inherited(Path.cwd())
status = delegate(handoff, receipt)
sys.exit(work(handoff, receipt) if status is None else status)
