"""The child process that migrates a log."""

import sys
from pathlib import Path

from ...core.termination import unwinding_on_signals
from ..db.errors import DAMAGE_STATUS, is_damage
from .upgrade import scripts, upgrade

try:
    with unwinding_on_signals():
        backup = upgrade(Path(sys.argv[1]), scripts())
except Exception as error:
    if is_damage(error):
        sys.exit(DAMAGE_STATUS)
    raise
if backup:
    print(f"{sys.argv[1]} is now in the newest format. The old one is {backup}.", file=sys.stderr)
