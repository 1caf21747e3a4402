"""Zeroing and calibrating a rig's sensors from what they read now."""

from typing import Any

from ....core.errors import InputError
from ....storage.write import bench_calibration as bench
from ....storage.write.editor import Editor
from ..queries import Body, Query


def sensors(query: Query) -> dict[str, Any]:
    query.allow(())
    kinds = bench.calibrated_by_doing(query.log)
    return {"sensors": [_fit(bench.read_fit(query.log, n)) | {"kind": kinds[n]} for n in kinds]}


def zero(body: Body) -> dict[str, Any]:
    editor = Editor(body.log)
    return _done(bench.zero(editor, body.log, _channel(body)), editor)


def add_point(body: Body) -> dict[str, Any]:
    return _fit(bench.add_point(body.log, _channel(body, "known"), body.amount("known") or ""))


def drop_point(body: Body) -> dict[str, Any]:
    return _fit(bench.drop_point(body.log, _channel(body)))


def apply_fit(body: Body) -> dict[str, Any]:
    editor = Editor(body.log)
    return _done(bench.apply_fit(editor, body.log, _channel(body)), editor)


def _channel(body: Body, *others: str) -> str:
    body.allow(("channel", *others))
    if (name := body.text("channel")) is None:
        raise InputError("channel: name the channel.")
    return name


def _done(done: list[str], editor: Editor) -> dict[str, Any]:
    return {"done": done, "id": editor.entry and editor.entry.id}


def _fit(fit: bench.Fit) -> dict[str, Any]:
    residuals = fit.residuals or [None] * len(fit.points)
    return {
        "channel": fit.channel.name,
        "quantity": fit.channel.quantity,
        "unit": fit.channel.unit,
        "known_unit": fit.unit,
        "points": [
            point._asdict() | {"residual": residual}
            for point, residual in zip(fit.points, residuals, strict=True)
        ],
        "line": fit.line(),
        "problem": fit.problem,
    }
