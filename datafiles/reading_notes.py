"""The account of how a dated file was read."""

from ..core.times import local
from .columns.units_and_heights import ChannelMapping
from .dated.readers import ReadContext
from .dated.rows import Rows
from .tables.table_detection import separator_name
from .timestamps.parsing import TYPICAL_YEAR


def format_note(context: ReadContext) -> str:
    document = context.document
    how = (
        ""
        if document.container or document.cut
        else f" separated by {separator_name(context.table.separator)}"
    )
    plain = f"{document.description}{how}"
    return f"{context.facts.format} ({plain})" if context.facts.format else plain


def time_note(rows: Rows, timezone: str, zone_known: bool, shifted: bool) -> str:
    order = f", {rows.order}" if rows.order else ""
    if not rows.has_wall_times:
        clock = f"with its own offset from UTC; days are counted in {timezone}"
    elif zone_known:
        clock = f"in {rows.zone}"
    else:
        clock = f"assumed to be in {rows.zone} (see `timezone=`)"
    end = " Stamps mark each period's end, and were moved to its start." if shifted else ""
    typical = f" This is a typical year, so its rows are dated {TYPICAL_YEAR}." * bool(
        rows.typical_year
    )
    return f"Time is {rows.times.description}{order}, {clock}.{end}{typical}"


def channel_note(mapping: ChannelMapping, statistics: dict[str, int]) -> str:
    channel, unit = mapping.channel, mapping.scales["mean"].unit
    parts = [channel.quantity.replace("_", " ")]
    if unit:
        parts.append(
            f"in {channel.unit if mapping.sensor.across and channel.unit == 'deg' else unit}"
        )
    if channel.height_m is not None:
        parts.append(f"at {channel.height_m:g} m")
    extras = [statistic for statistic in statistics if statistic != "mean"]
    text = " ".join(parts) + (f", with {', '.join(extras)}" if extras else "")
    for calibration in channel.calibrations:
        text += f"; × {calibration.slope:.6g} {calibration.offset:+.3g}"
        text += f" from {local(max(calibration.since, 0))[:10]}"
    return f"  {channel.name}: {text}"
