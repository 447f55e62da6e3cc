"""The command of every rule: `python -m pdta.stages RECEIPT`, in the working folder."""

import sys

from pdta.runner.handoff import Handoff
from pdta.stages.preloader import delegate
from pdta.stages.worker import use_one_blas_thread, work

use_one_blas_thread()
handoff, receipt = Handoff.inherited(), sys.argv[1]
status = delegate(handoff, receipt)
sys.exit(work(handoff, receipt) if status is None else status)
