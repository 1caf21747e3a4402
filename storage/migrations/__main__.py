"""The child process that migrates a log."""

import sys
from pathlib import Path

from ...core.termination import unwinding_on_signals
from .upgrade import scripts, upgrade

with unwinding_on_signals():
    backup = upgrade(Path(sys.argv[1]), scripts())
if backup:
    print(f"{sys.argv[1]} is now in the newest format. The old one is {backup}.", file=sys.stderr)
