"""The process behind `GET /export`: the command itself, with any refusal left in a file.

Its first argument names that file, and the rest are the command's.
"""

import sys
from pathlib import Path

from ...cli import main

if __name__ == "__main__":
    reason_file = Path(sys.argv.pop(1))
    main(on_error=lambda reason: reason_file.write_text(reason, "utf-8", "replace"))
