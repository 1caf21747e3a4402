"""The runs of any source: a log or a sheet."""

from os import PathLike
from typing import TypeAlias

from ...core.displayed_path import as_path
from ...core.errors import InputError
from ...core.log_file import is_log
from ...datafiles.options import SourceOptions
from ...datafiles.sheets.sheet import read_table
from ...datafiles.tables.opening import find_table, open_text
from ...datafiles.text.dataframes import TableSource, is_frame
from ...storage.read.log import Log
from ...storage.read.source import LogReader
from ...storage.station_log import as_one_log, is_station_file, named_parts
from .logged import read_log
from .options import RigOptions
from .result import RigInputs
from .sheet import read_sheet
from .transposed import runs_as_rows

Source: TypeAlias = TableSource | LogReader


def read_runs(source: Source, options: RigOptions) -> RigInputs:
    if isinstance(source, LogReader):
        return read_log(source, options)
    if isinstance(source, str | PathLike):
        source = as_path(source)
        if is_station_file(source):
            with as_one_log(named_parts(source)) as path, Log(path) as log:
                return read_log(log, options)
        if is_log(source):
            with Log(source) as log:
                return read_log(log, options)
    elif not is_frame(source):
        raise InputError("Give the path of a log or a sheet, an open log, or a DataFrame of runs.")
    if options.session is not None:
        raise InputError("`session=`: the source is not a log, so it has no sessions.")
    reading = SourceOptions.within(options)
    with open_text(source, reading) as document:
        table = read_table(find_table(runs_as_rows(document), reading, dated=False), options)
    return read_sheet(table, options.geometry, options.station)
