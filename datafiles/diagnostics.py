"""Notes and findings on how a file was read, and on everything in it that was not used."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import tzinfo

from ..core.arrays import Ints
from ..core.channels import Channel
from ..core.findings import Finding, FindingType
from ..core.times import local
from ..core.words import counted
from .tables.table_detection import separator_name
from .text.document import Document
from .timestamps.parsing import TYPICAL_YEAR

#: A fault in more than this share of the rows could change the answer.
_LARGE_SHARE = 0.05


def weighed(finding: Finding, count: int, total: int) -> Finding:
    """Raise a note to a caution if it concerns a large share of the rows."""
    return replace(finding, severity="caution") if count > _LARGE_SHARE * total else finding


class ColumnNote(str):
    """A note on what a column holds, which need not be shown beside a table of the columns."""


@dataclass
class _Tally:
    first_line: int
    example: str
    count: int = 0


@dataclass
class Diagnostics:
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    _tallies: dict[tuple[str, str, FindingType | None], _Tally] = field(default_factory=dict)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def add(self, finding: Finding) -> None:
        if finding not in self.findings:
            self.findings.append(finding)

    def tally(
        self, noun: str, what: str, lines: Ints, example: str = "", kind: FindingType | None = None
    ) -> None:
        """Count towards a finding of this kind, or a note, such as `3 rows skipped: cut off`."""
        if len(lines):
            fresh = _Tally(int(lines[0]), example[:60])
            self._tallies.setdefault((noun, what, kind), fresh).count += len(lines)

    def count(self, what: str) -> int:
        return sum(tally.count for key, tally in self._tallies.items() if key[1] == what)

    def close(self, rows: int) -> None:
        """Turn the tallies into sentences. `rows` is the number that were read."""
        for (noun, what, kind), tally in self._tallies.items():
            first = "first at " if tally.count > 1 else ""
            example = f': "{tally.example}"' if tally.example else ""
            text = f"{counted(tally.count, noun)} {what} ({first}line {tally.first_line}{example})."
            if kind:
                self.add(weighed(kind(text), tally.count, rows))
            else:
                self.note(text)


def format_note(document: Document, separator: str, known_format: str | None) -> str:
    plain = document.description
    if not (document.container or document.cut):
        plain += f" separated by {separator_name(separator)}"
    return f"{known_format} ({plain})" if known_format else plain


def clock_note(wall_zone: tzinfo | None, timezone: str, *, stated: bool) -> str:
    """`wall_zone` is that of the stamps, and None if each has its own offset."""
    if wall_zone is None:
        return f"with its own offset from UTC; days are counted in {timezone}"
    return f"in {wall_zone}" if stated else f"assumed to be in {wall_zone} (see `timezone=`)"


def time_note(
    columns: str, order: str | None, clock: str, *, shifted: bool, typical_year: bool
) -> str:
    text = f"Time is {columns}, {order}, {clock}." if order else f"Time is {columns}, {clock}."
    if shifted:
        text += " Stamps mark each period's end, and were moved to its start."
    if typical_year:
        text += f" This is a typical year, so its rows are dated {TYPICAL_YEAR}."
    return text


def channel_note(channel: Channel, unit: str, statistics: Iterable[str]) -> str:
    """`unit` is the file's, which may differ from the channel's."""
    text = channel.quantity.replace("_", " ")
    if unit:
        text += f" in {unit}"
    if channel.height_m is not None:
        text += f" at {channel.height_m:g} m"
    if extras := [statistic for statistic in statistics if statistic != "mean"]:
        text += f", with {', '.join(extras)}"
    for calibration in channel.calibrations:
        text += f"; × {calibration.slope:.6g} {calibration.offset:+.3g}"
        text += f" from {local(max(calibration.since, 0))[:10]}"
    return ColumnNote(f"  {channel.name}: {text}")
