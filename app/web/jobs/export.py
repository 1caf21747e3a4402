"""The process behind `GET /export`: the command itself, with any refusal left in a file.

Its first argument names that file, and the rest are the command's: `export`, the log and its flags.
"""

import sys
from contextlib import ExitStack
from pathlib import Path

from ....core.errors import GustflowError
from ....storage.station_log import with_other_parts
from ...cli import main


def _export(reason_file: Path) -> None:
    def refuse(reason: str) -> None:
        reason_file.write_text(reason, "utf-8", "replace")

    with ExitStack() as stack:
        try:
            sys.argv[2] = str(stack.enter_context(with_other_parts(Path(sys.argv[2]))))
        except GustflowError as error:
            refuse(str(error))
            sys.exit(1)
        main(on_error=refuse)


if __name__ == "__main__":
    _export(Path(sys.argv.pop(1)))
