"""`/metrics`, in the Prometheus text format, version 0.0.4."""

from collections.abc import Iterable, Iterator, Mapping

from ....core.flags import UNUSABLE
from ....core.times import DAY, SECOND
from ....storage.read.log import Log
from ....storage.read.status import Status, read_status
from ....storage.tables.sessions import Session
from .values import Values

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

#: Each metric's type and meaning.
METRICS = {
    "station_info": ("gauge", "Always 1. The labels name the station, and mark simulated data."),
    "logger_up": ("gauge", "1 while a logger is recording."),
    "value": ("gauge", "A channel's newest value. Absent while it is stale or flagged."),
    "sample_age_seconds": ("gauge", "Time since a channel's newest stored sample."),
    "device_up": ("gauge", "1 while a device is answering."),
    "device_readings_total": ("counter", "A device's readings in this session."),
    "poll_errors_total": ("counter", "A device's failed polls in this session."),
    "device_faults_total": ("counter", "Those failed polls, by kind."),
    "device_coverage_ratio": ("gauge", "Good samples as a share of those due in this session."),
    "alarm_active": ("gauge", "1 while an alarm is raised."),
    "queue_depth": ("gauge", "Samples that are waiting to be stored."),
    "dropped_samples_total": ("counter", "Samples lost while the disk failed."),
    "clock_steps_total": ("counter", "Steps of the computer's clock."),
    "log_bytes": ("gauge", "The size of the log."),
    "disk_free_bytes": ("gauge", "Free room on the log's disk."),
    "disk_remaining_seconds": ("gauge", "Time until the disk is full, at the log's mean growth."),
}

_Sample = tuple[str, Mapping[str, str], float | None]


def metrics(log: Log, values: Values) -> str:
    status = read_status(log)
    samples = [*_of_station(status), *_of_devices(status)]
    if status.session is not None:
        samples += _of_channels(log, values, log.session(status.session), status)
    return "".join(f"{line}\n" for name in METRICS for line in _family(name, samples))


def _of_station(status: Status) -> Iterator[_Sample]:
    yield "station_info", {"station": status.station, "simulated": str(status.simulated).lower()}, 1
    yield "logger_up", {}, status.running
    yield "queue_depth", {}, status.queue_depth
    yield "dropped_samples_total", {}, status.dropped_samples
    yield "clock_steps_total", {}, status.clock_steps
    yield "log_bytes", {}, status.log_bytes
    yield "disk_free_bytes", {}, status.disk_free_bytes
    days = status.disk_days_left
    yield "disk_remaining_seconds", {}, days and round(days * DAY / SECOND)
    for alarm in status.alarms:
        yield "alarm_active", {"alarm": alarm.name}, alarm.active


def _of_devices(status: Status) -> Iterator[_Sample]:
    for device in status.devices:
        labels = {"device": device.name}
        yield "device_up", labels, device.state == "ok"
        yield "device_readings_total", labels, device.readings
        yield "poll_errors_total", labels, sum(device.errors.values())
        yield "device_coverage_ratio", labels, device.coverage
        for kind, count in device.errors.items():
            yield "device_faults_total", labels | {"kind": kind}, count


def _of_channels(log: Log, values: Values, session: Session, status: Status) -> Iterator[_Sample]:
    snapshot, channels = values.snapshot(session), log.channels()
    heard = {device.name: device.last_reading for device in status.devices}
    for name in log.rates(session.id):
        reading = snapshot.latest.get(name)
        # A long silence must keep its age, or an alert on it would clear by itself.
        last = reading.time if reading else heard.get(name.partition(".")[0]) or session.start
        yield "sample_age_seconds", {"channel": name}, max(snapshot.now - last, 0) / SECOND
        if reading and name not in snapshot.stale and not reading.flags & UNUSABLE:
            labels = {"channel": name, "quantity": channels[name].quantity}
            yield "value", labels | {"unit": channels[name].unit}, reading.value


def _family(name: str, samples: Iterable[_Sample]) -> Iterator[str]:
    kind, meaning = METRICS[name]
    yield f"# HELP gustflow_{name} {meaning}"
    yield f"# TYPE gustflow_{name} {kind}"
    for owner, labels, value in samples:
        if owner == name and value is not None:
            pairs = ",".join(f'{key}="{_escaped(text)}"' for key, text in labels.items())
            yield f"gustflow_{name}{f'{{{pairs}}}' if pairs else ''} {value:.15g}"


def _escaped(text: str) -> str:
    return text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
