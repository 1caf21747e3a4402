"""The runs of any source: a log or a sheet."""

from os import PathLike
from typing import TypeAlias

from ...core.displayed_path import as_path
from ...core.errors import InputError
from ...core.log_file import is_log
from ...datafiles.sheets.sheet import read_table
from ...datafiles.text.dataframes import TableSource, is_frame
from ...storage.read.log import Log
from ...storage.read.source import LogReader
from .logged import read_log
from .options import RigOptions
from .result import RigInputs
from .sheet import read_sheet

Source: TypeAlias = TableSource | LogReader


def read_runs(source: Source, options: RigOptions) -> RigInputs:
    if isinstance(source, LogReader):
        return read_log(source, options)
    if isinstance(source, str | PathLike):
        source = as_path(source)
        if source.suffix.lower() == ".toml":
            raise InputError(f"{source} is a station file. Give its log, or a sheet of runs.")
        if is_log(source):
            with Log(source) as log:
                return read_log(log, options)
    elif not is_frame(source):
        raise InputError("Give the path of a log or a sheet, an open log, or a DataFrame of runs.")
    if options.session is not None:
        raise InputError("`session=`: the source is not a log, so it has no sessions.")
    return read_sheet(read_table(source, options), options.geometry, options.station)
