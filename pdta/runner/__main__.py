"""The command of every rule: `python -m pdta.runner STAGE WORKDIR RECEIPT`."""

import os
import sys

from pdta.runner.delegation import delegate

_, workdir, receipt = sys.argv[1:]
receipt = os.path.relpath(receipt, workdir)
os.chdir(workdir)
if (status := delegate(receipt)) is not None:
    os._exit(status)  # there is nothing to tidy, and the next job is waiting
else:
    from pathlib import Path

    from pdta.runner.handoff import Handoff
    from pdta.runner.worker import use_one_blas_thread, work

    use_one_blas_thread()
    sys.exit(work(Handoff.inherited(Path.cwd()), receipt))
