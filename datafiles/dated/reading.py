"""The facts that decide how a dated file is read, each with its source."""

from collections.abc import Iterator, Sequence

from ...core.reading import Origin, ReadingFact
from ..columns.units_and_heights import ChannelMapping
from .readers import ReadContext
from .rows import Rows

_MAIN = ("wind_speed", "flow", "level")


def reading_facts(
    context: ReadContext, rows: Rows, mappings: Sequence[ChannelMapping], timezone: str
) -> tuple[ReadingFact, ...]:
    wanted = context.options.need or _MAIN
    main = [mapping for mapping in mappings if mapping.channel.quantity in wanted]
    facts = [fact for mapping in main for fact in _of_column(mapping)]
    if rows.order:
        facts.append(ReadingFact("date_order", rows.order, *context.facts.sources["date_order"]))
    facts.append(_zone(context, rows, timezone))
    return tuple(facts)


def _of_column(mapping: ChannelMapping) -> Iterator[ReadingFact]:
    sensor, channel = mapping.sensor, mapping.channel
    name, sources = channel.name, sensor.sources
    yield ReadingFact("column", name, *sources["quantity"], column=name)
    statistic = sensor.main.statistic or "mean"
    yield ReadingFact("statistic", statistic, *sources["statistic"], column=name)
    yield ReadingFact("unit", mapping.scales["mean"].unit, *sources["unit"], column=name)
    if channel.quantity == "wind_speed" and channel.height_m:
        yield ReadingFact("height", f"{channel.height_m:g} m", *sources["height"], column=name)


def _zone(context: ReadContext, rows: Rows, timezone: str) -> ReadingFact:
    facts = context.facts
    source: tuple[Origin, str] = "guess", "none is stated"
    if not rows.has_wall_times:
        return ReadingFact("timezone", timezone, "file", "each time has its offset from UTC")
    if context.options.timezone and not facts.clock:
        source = "user", ""
    elif facts.clock or facts.timezone:
        source = facts.sources.get("clock" if facts.clock else "timezone") or (
            facts.sources.get("timezone") or ("file", facts.format or "")
        )
    return ReadingFact("timezone", str(rows.zone), *source)
