"""A session's settings as its log stores them.

The keys are part of the log's format, so each is spelt out here and none follows a Python name.
Those of the rig are the keys of a station file's `[rig]`, which never change either.
"""

from typing import Any

from ..analysis.rolling import SpeedSums
from ..analysis.rules import Rules
from ..config.rig import RigConfig
from ..core.channels import Calibration, Channel, Exclusion
from .settings import Settings


def settings_to_json(settings: Settings) -> dict[str, Any]:
    corrections = [[time, _channel_to_json(channel)] for time, channel in settings.corrections]
    return {
        "window_ms": settings.window,
        "step_ms": settings.step,
        "commit_ms": settings.commit_every,
        "channels": [_channel_to_json(channel) for channel in settings.channels],
        "rig": settings.rig and settings.rig.model_dump(mode="json", by_alias=True),
        "campaign": {
            name: {"count": sums.count, "total": sums.total, "squares": sums.squares}
            for name, sums in settings.campaign.items()
        },
        "runs": [[time, run] for time, run in settings.runs],
        "rules": settings.rules.to_json(),
        **({"corrections": corrections} if corrections else {}),
    }


def settings_from_json(stored: dict[str, Any]) -> Settings:
    return Settings(
        window=stored["window_ms"],
        step=stored["step_ms"],
        commit_every=stored["commit_ms"],
        channels=tuple(map(_channel_from_json, stored["channels"])),
        rig=stored["rig"] and RigConfig.model_validate(stored["rig"]),
        campaign={
            name: SpeedSums(count=sums["count"], total=sums["total"], squares=sums["squares"])
            for name, sums in stored["campaign"].items()
        },
        rules=Rules.from_json(stored.get("rules")),
        runs=[(time, run) for time, run in stored["runs"]],
        corrections=[(time, _channel_from_json(c)) for time, c in stored.get("corrections", ())],
    )


def _channel_to_json(channel: Channel) -> dict[str, Any]:
    return {
        "name": channel.name,
        "quantity": channel.quantity,
        "unit": channel.unit,
        "height_m": channel.height_m,
        "bearing_deg": channel.bearing_deg,
        "low": channel.low,
        "high": channel.high,
        "per_count": channel.per_count,
        "calibrations": [
            {"since": calibration.since, "slope": calibration.slope, "offset": calibration.offset}
            for calibration in channel.calibrations
        ],
        "exclusions": [
            {"since": period.since, "until": period.until, "reason": period.reason}
            for period in channel.exclusions
        ],
    }


def _channel_from_json(stored: dict[str, Any]) -> Channel:
    return Channel(
        name=stored["name"],
        quantity=stored["quantity"],
        unit=stored["unit"],
        height_m=stored["height_m"],
        bearing_deg=stored["bearing_deg"],
        low=stored["low"],
        high=stored["high"],
        per_count=stored.get("per_count"),
        calibrations=tuple(
            Calibration(since=row["since"], slope=row["slope"], offset=row["offset"])
            for row in stored["calibrations"]
        ),
        exclusions=tuple(
            Exclusion(since=row["since"], until=row["until"], reason=row["reason"])
            for row in stored["exclusions"]
        ),
    )
