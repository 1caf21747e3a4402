"""One way in for every assessment: a log, a data file or a DataFrame, as a dataset."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, Union, cast

from ..core.dataset import Dataset, Series
from ..core.errors import InputError, suggest
from ..core.log_file import is_log
from ..core.progress import progress
from ..core.quantities import QUANTITIES
from ..core.times import find_period
from ..core.urls import is_url
from ..core.words import listed
from ..datafiles.columns.sensors import how_to_name, named_by, option_for, split_height
from ..datafiles.columns.units_and_heights import check_one_height
from ..datafiles.dated.averages import make_dataset
from ..datafiles.dated.companions import with_companions
from ..datafiles.dated.dated_file import is_dated, open_dated_file
from ..datafiles.findings import OPTION_UNUSED
from ..datafiles.layouts.model import STATISTICS
from ..datafiles.options import SourceOptions
from ..datafiles.tables.opening import OpenTable, Readable, open_table
from ..datafiles.text.dataframes import is_frame
from ..storage.db.errors import lost_its_header

# A file needs none of the database's machinery, which takes longer to load than most files do.
if TYPE_CHECKING:
    from ..storage.read.source import LogReader

_PLAIN = SourceOptions()
_FOR_FILES = (
    "unit",
    "metadata",
    "stamps",
    "sheet",
    "missing",
    "time_column",
    "catchment",
    "layout",
    "column",
    "only",
)

#: A path or a URL, an open log, a DataFrame, an open table, or a dataset that is loaded already.
Source: TypeAlias = Union[Readable, "LogReader", Dataset]


def is_station(source: Source) -> bool:
    """Tell a station's own data from another program's file."""
    if isinstance(source, str | PathLike):
        return is_url(fspath(source)) or is_log(source) or lost_its_header(Path(source))
    return not is_frame(source) and hasattr(source, "sessions")


def open_source(
    source: Source, on_damage: Callable[[str], None] | None = None
) -> AbstractContextManager["LogReader"]:
    """Open a log or a central database. One that is open already is left open."""
    if not isinstance(source, str | PathLike):
        return nullcontext(cast("LogReader", source))
    if is_url(fspath(source)):
        from ..uplink.postgres.reader import CentralLog

        return CentralLog(str(source))
    from ..storage.read.log import Log

    return Log(source, on_damage=on_damage)


def open_once(source: Source, options: SourceOptions = _PLAIN) -> AbstractContextManager[Source]:
    """Open a file or a DataFrame for a caller that looks at it more than once.

    What this gives stands for the source, with the same options. Other sources pass through.
    """
    if isinstance(source, Dataset) or is_station(source):
        return nullcontext(source)
    return open_table(cast("Readable", source), options)


def has_time_axis(source: Source, options: SourceOptions = _PLAIN) -> bool:
    """Tell dated rows from a table such as monthly figures or a duration curve."""
    if isinstance(source, Dataset) or is_station(source):
        return True
    return is_dated(cast("Readable", source), options)


def load_dataset(source: Source, options: SourceOptions = _PLAIN) -> Dataset:
    """Read a log's good records, or a table's rows averaged to ten minutes if they are faster."""
    with progress("Reading") as advance:
        if is_station(source):
            with open_source(source) as station:
                dataset = _from_station(station, options)
        elif options.session is not None:
            raise InputError(f"`session=`: {_name_of(source)} is not a log, so it has no sessions.")
        elif isinstance(source, Dataset):
            dataset = _apply_options(_within_period(source, options), options)
        else:
            with open_dated_file(cast("Readable", source), options, advance) as dated:
                period = find_period(options.start, options.end, dated.timezone)
                dataset = with_companions(make_dataset(dated, *period), dated.walk.opened, period)
    if not len(dataset.time):
        remedy = (
            "Check `start=` and `end=`." if options.start or options.end else "Record some first."
        )
        raise InputError(f"{dataset.name} has no records to use. {remedy}")
    return dataset


def _name_of(source: Source) -> str:
    if isinstance(source, OpenTable) and not source.document.from_frame:
        return str(source.document.path)
    return str(source) if isinstance(source, str | PathLike) else "this source"


def _from_station(station: "LogReader", options: SourceOptions) -> Dataset:
    from ..storage.read.source import find_sessions

    timezone = options.timezone or station.site().timezone
    sessions = find_sessions(station, [] if options.session is None else [options.session])
    dataset = station.dataset(*find_period(options.start, options.end, timezone), sessions)
    return _apply_options(replace(dataset, timezone=timezone), options)


def _within_period(dataset: Dataset, options: SourceOptions) -> Dataset:
    timezone = options.timezone or dataset.timezone
    rows = slice(*dataset.time.searchsorted(find_period(options.start, options.end, timezone)))

    def cut(series: Series) -> Series:
        columns = ((name, getattr(series, name)) for name in STATISTICS)
        return replace(series, **{name: part[rows] for name, part in columns if part is not None})

    series = tuple(map(cut, dataset.series))
    return replace(dataset, time=dataset.time[rows], series=series, timezone=timezone)


def _apply_options(dataset: Dataset, options: SourceOptions) -> Dataset:
    unused = [
        OPTION_UNUSED(f"`{name}=` is for data files, and has no effect on a log.")
        for name in _FOR_FILES
        if getattr(options, name)
    ]
    series = _choose(dataset, options) if len(dataset.time) else ()
    return replace(dataset, series=series, findings=(*dataset.findings, *unused))


def _choose(dataset: Dataset, options: SourceOptions) -> tuple[Series, ...]:
    named = named_by(options)
    chosen = [_pick(dataset, quantity, text) for quantity, texts in named.items() for text in texts]
    chosen = list({series.channel.name: series for series in chosen}.values())
    taken = [series.channel.name for series in chosen]
    chosen += [
        s for s in dataset.series if s.channel.quantity not in named and s.channel.name not in taken
    ]
    anemometers = [series.channel for series in chosen if series.channel.quantity == "wind_speed"]
    if options.height and len(anemometers) > 1:
        heights = {channel.name: channel.height_m for channel in anemometers}
        check_one_height(dataset.name, heights, options)
    for place, series in enumerate(chosen):
        if (
            options.height
            and series.channel in anemometers
            and (len(anemometers) == 1 or not series.channel.height_m)
        ):
            chosen[place] = replace(
                series, channel=replace(series.channel, height_m=options.height)
            )
    if not options.need:
        return tuple(chosen)
    present = {series.channel.quantity for series in chosen}
    wanted = next((q for among in (named, present) for q in options.need if q in among), None)
    if wanted is None:
        raise InputError(
            f"{dataset.name} has no channel of {options.need[0].replace('_', ' ')}, only "
            f"{listed([series.channel.name for series in chosen], 8)}. "
            f"If one of them is, name it with {how_to_name(options.need[0])}.",
            option=option_for(options.need[0]),
        )
    main = [series.channel.name for series in chosen if series.channel.quantity == wanted]
    if len(main) > 1 and wanted != "wind_speed":
        raise InputError(
            f"{dataset.name} has several channels of {wanted}: {listed(main, 8)}. "
            f"Choose one with {how_to_name(wanted)}.",
            option=option_for(wanted),
        )
    rivals = set(options.need) - {wanted}
    return tuple(series for series in chosen if series.channel.quantity not in rivals)


def _pick(dataset: Dataset, quantity: str, text: str) -> Series:
    known = {series.channel.name: series for series in dataset.series}
    option = option_for(quantity)
    name, height = split_height(option, text, list(known))
    if name not in known:
        raise InputError(
            f'`{option}=`: {dataset.name} has no channel "{name}". {suggest(name, known)}',
            option=option,
        )
    channel, unit = known[name].channel, QUANTITIES[quantity].unit
    if channel.quantity not in (quantity, "other", "distance") or channel.unit not in (unit, ""):
        held = f"{channel.quantity.replace('_', ' ')} in {channel.unit}"
        raise InputError(
            f'`{option}=`: "{name}" holds {held}, not {quantity.replace("_", " ")}.', option=option
        )
    channel = replace(channel, quantity=quantity, unit=unit, height_m=height or channel.height_m)
    return replace(known[name], channel=channel)
