"""How a station is doing, from its log alone."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa

from ...core.times import DAY, HOUR, MINUTE, duration
from ...core.words import listed
from ..db import schema
from ..db.continuation import log_parts, rescue_advice
from ..db.lock import write_failure
from ..tables.health import HealthReport
from ..tables.sessions import COPIED, Session, campaign
from .findings import clock_remedy, session_numbers
from .log import Log

#: The alarm that is raised for as long as a log is in several files.
DAMAGE_ALARM = "log_damaged"
_FEW_DAYS, _LITTLE_ROOM = 30, 200 * 10**6


@dataclass(frozen=True)
class DeviceStatus:
    name: str
    #: "waiting" for its first reading, "ok", "failing", "stopped" with the logger, or "not
    #: stored" while the logger cannot write.
    state: str
    detail: str
    last_reading: int | None
    #: Since the session began.
    readings: int
    errors: dict[str, int]
    #: Good samples as a share of those expected: in the session, and since logging first began.
    coverage: float | None
    #: It is None while times are unsure, as the logger may have been off for any time unseen.
    campaign_coverage: float | None
    campaign_coverage_at_most: float | None


@dataclass(frozen=True)
class AlarmStatus:
    name: str
    active: bool
    text: str


@dataclass(frozen=True)
class Status:
    """Devices and alarms are as the newest logger last reported them. Times are true times."""

    station: str
    running: bool
    session: int | None
    simulated: bool
    reported: int | None
    devices: list[DeviceStatus]
    alarms: list[AlarmStatus]
    queue_depth: int
    dropped_samples: int
    log_bytes: int
    disk_free_bytes: int
    #: At the log's own mean rate of growth, which is highest before its first packing.
    disk_days_left: float | None
    clock_steps: int
    unsure_sessions: list[int]
    warnings: list[str]
    #: The name of the file that the logger writes to.
    log: str
    #: Why the logger cannot write, while it cannot.
    write_failure: str | None
    #: What vouched for the newest session's clock.
    vouched: str | None
    estimated_sessions: list[int]


@dataclass(frozen=True)
class _Reported:
    """A session's last report, and its recorded time."""

    time: int
    report: HealthReport


def read_status(log: Log) -> Status:
    every, running = log.sessions(), log.running()
    logged = [session for session in every if session.source is None]
    newest = logged[-1] if logged else every[-1] if every else None
    with log.database.read() as connection:
        rows = connection.execute(sa.select(schema.health))
        health = {row.session: _Reported(row.time, row.report) for row in rows}
    last = health.get(newest.id) if newest else None
    path = log.recorded_in()
    parts = log_parts(path)
    files = [path] if path == log.path else parts
    size = sum(_size(Path(f"{file.resolve()}{end}")) for file in files for end in ("", "-wal"))
    free = shutil.disk_usage(path.resolve().parent).free
    recorded = sum(session.ended - session.started for session in logged)
    reports = [(session, health[session.id]) for session in logged if session.id in health]
    failure, counted = write_failure(path), campaign(every)
    watched = last.report.get("alarms", {}) if last else {}
    alarms = [AlarmStatus(name, **alarm) for name, alarm in watched.items()]
    if parts and parts != [path]:
        names = listed(sorted(part.name for part in parts))
        text = f"Damage has split the log into {names}. {rescue_advice(path)} Check the card."
        alarms.append(AlarmStatus(DAMAGE_ALARM, True, text))
    status = Status(
        station=log.site().name,
        running=running is not None or failure is not None,
        session=newest.id if newest else None,
        simulated=bool(newest and newest.simulated),
        reported=last.time + newest.offset if last and newest else None,
        devices=_devices(reports, _state(running, failure)) if last else [],
        alarms=alarms,
        queue_depth=last.report.get("queue_depth", 0) if running and last else 0,
        dropped_samples=sum(row.report["dropped_samples"] for row in health.values()),
        log_bytes=size,
        disk_free_bytes=free,
        disk_days_left=free / size * recorded / DAY if recorded >= HOUR else None,
        clock_steps=sum("step_ms" in event.data for event in log.events(["clock"])),
        unsure_sessions=[session.id for session in counted if session.time_unsure],
        warnings=[],
        log=path.name,
        write_failure=failure,
        vouched=newest.vouched if newest else None,
        estimated_sessions=[session.id for session in counted if session.time_estimated],
    )
    status.warnings.extend(_warnings(status))
    if unsure := [session for session in counted if session.time_unsure]:
        status.warnings.append(
            f"Nothing vouches for the clock in {session_numbers(status.unsure_sessions)}, so times "
            f"and coverage are unsure. {clock_remedy(unsure)}"
        )
    if failure:
        status.warnings.insert(0, f"The logger cannot write to {failure} Samples wait in memory.")
    elif running and last:
        commit = (log.settings(running.id) or {}).get("commit_ms", 0)
        silence = log.now(running) - last.time - running.offset
        if silence > MINUTE + commit:
            text = f"The logger has stored nothing for {duration(silence)}. Is the disk full?"
            status.warnings.append(text)
    elif newest and newest.ending == (None if path == log.path else COPIED):
        status.warnings.append(
            f"Session {newest.id} was cut off, as by a power cut, and no logger has started since."
        )
    return status


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def _state(running: Session | None, failure: str | None) -> str | None:
    """Return the state of all devices, where their last report no longer holds."""
    return "not stored" if failure else None if running else "stopped"


def _devices(reports: Sequence[tuple[Session, _Reported]], state: str | None) -> list[DeviceStatus]:
    newest, last = reports[-1]
    found = []
    for name, now in last.report["devices"].items():
        own = [
            (session, row.time, row.report["devices"][name])
            for session, row in reports
            if session.simulated == newest.simulated and name in row.report["devices"]
        ]
        heard = [d["last_reading"] + s.offset for s, _, d in own if d["last_reading"] is not None]
        span = max(
            last.time + newest.offset - own[0][0].start,
            sum(time - session.started for session, time, _ in own),
        )
        overall = _share(sum(device["covered_ms"] for _, _, device in own), span)
        found.append(
            DeviceStatus(
                name=name,
                state=state or now["state"],
                detail=now["detail"],
                last_reading=heard[-1] if heard else None,
                readings=now["readings"],
                errors=now["errors"],
                coverage=_share(now["covered_ms"], last.time - newest.started),
                campaign_coverage=None
                if any(session.time_unsure for session, _, _ in own)
                else overall,
                campaign_coverage_at_most=overall,
            )
        )
    return found


def _share(part: int, whole: int) -> float | None:
    return min(part / whole, 1.0) if whole > 0 else None


def _warnings(status: Status) -> list[str]:
    warnings = [f"{device.name}: {device.detail}" for device in status.devices if device.detail]
    warnings += [f"Alarm {alarm.name}: {alarm.text}" for alarm in status.alarms if alarm.active]
    days = status.disk_days_left
    if status.disk_free_bytes < _LITTLE_ROOM or (days is not None and days < _FEW_DAYS):
        warnings.append("The disk is nearly full. Make room, or set keep_samples under [storage].")
    if status.dropped_samples:
        warnings.append(f"{status.dropped_samples:,} samples were lost while the disk failed.")
    return warnings
