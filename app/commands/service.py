"""`gustflow service`."""

import getpass
import os
import re
import sys
from typing import Annotated

import typer

from ...core.errors import InputError
from .. import console
from ..options import StationPath
from .log import Web
from .serve import HOST, PORT, Host, Port

_UNIT = """\
[Unit]
Description=gustflow logger: {name}
RequiresMountsFor={folder}
# Never give up restarting.
StartLimitIntervalSec=0

[Service]
Type=notify
ExecStart={command}
User={user}
# The groups that may open serial ports.
SupplementaryGroups={groups}
Restart=always
RestartSec=5
# The logger feeds the watchdog only while its buses and its recorder are all running.
WatchdogSec=120
# Time for a migration, and its backup, on a slow card.
TimeoutStartSec=1h
# The logger ends its session first, and then its dashboard and uplinks.
KillMode=mixed

[Install]
WantedBy=multi-user.target"""


def _quoted(word: str) -> str:
    """Write one word so that systemd neither splits nor expands it."""
    word = word.replace("%", "%%")
    if re.fullmatch(r"[\w./:-]+", word, re.ASCII):
        return word
    escaped = re.sub(r'["\\]', r"\\\g<0>", word)
    return '"' + re.sub(r"[\x00-\x1f\x7f]", lambda c: f"\\x{ord(c[0]):02x}", escaped) + '"'


def _serial_groups() -> list[str]:
    """Return the groups that own serial ports here. A unit that names an unknown one fails."""
    assert sys.platform != "win32"
    import grp

    known = {group.gr_name for group in grp.getgrall()}
    # Arch calls it uucp. Debian has both, and means dialout.
    return [name for name in ("dialout", "uucp") if name in known][:1]


def service(
    path: StationPath,
    user: Annotated[
        str | None, typer.Option(metavar="NAME", help="The account to run as; by default yours.")
    ] = None,
    web: Web = False,
    host: Host = HOST,
    port: Port = PORT,
) -> None:
    """Print a systemd unit that logs from boot, restarts the logger and watches it.

    Example: gustflow service mast.toml | sudo tee /etc/systemd/system/gustflow.service
    """
    from ...config.station import load_station

    if sys.platform == "win32":
        raise InputError(
            "`gustflow service` writes a systemd unit, and Windows has no systemd. To log whenever "
            "you sign in, press Win+R, open shell:startup, and make a shortcut there to: "
            f'"{sys.executable}" -m gustflow.app log "{path.resolve()}"'
        )
    station = load_station(path)
    station.require_devices()
    user = user or os.environ.get("SUDO_USER") or getpass.getuser()
    if not re.fullmatch(r"\w[\w.@-]*", user):
        raise InputError(f'--user: "{user}" is not the name of an account.')
    arguments = ["-P", "-m", "gustflow.app", "log", str(path.resolve()), "--quiet"]
    if web:
        arguments += ["--web", "--host", host, "--port", str(port)]
    words = [sys.executable, *(argument.replace("$", "$$") for argument in arguments)]
    console.say(
        _UNIT.format(
            name=" ".join(station.name.replace("\\", "/").split()).replace("%", "%%"),
            folder=_quoted(str(station.database.resolve().parent)),
            command=" ".join(map(_quoted, words)),
            user=user,
            groups=" ".join(_serial_groups()),
        )
    )
    console.note(
        "Save this as /etc/systemd/system/gustflow.service, then run "
        "`sudo systemctl enable --now gustflow`."
    )
