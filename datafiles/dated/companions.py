"""The vane and the air's readings, from a table that has a row for each quantity."""

from dataclasses import replace

import numpy as np

from ...core.dataset import Dataset, Series
from ...core.errors import InputError
from ..columns.sensors import ALSO_USED
from ..tables.opening import OpenTable
from .averages import make_dataset
from .dated_file import open_dated_file
from .long_tables import other_quantities


def with_companions(dataset: Dataset, opened: OpenTable, period: tuple[int, int]) -> Dataset:
    """Add the other quantities that an assessment uses, where they can be read without doubt."""
    wanted = [other for quantity in opened.options.need for other in ALSO_USED.get(quantity, ())]
    for table in other_quantities(opened, wanted) if wanted else ():
        name = table.only[-1][1]
        try:
            with open_dated_file(table, table.options) as dated:
                other = make_dataset(dated, *period)
        except InputError:
            other = None
        if (
            other is None
            or other.interval != dataset.interval
            or any(found.severity != "note" for found in other.findings)
        ):
            note = f'The rows of "{name}" are not used, as their unit, times or values are unclear.'
            dataset = replace(dataset, notes=(*dataset.notes, note))
            continue
        _, here, there = np.intersect1d(dataset.time, other.time, return_indices=True)
        mean = np.full(len(dataset.time), np.nan)
        mean[here] = other.series[0].mean[there]
        dataset = replace(
            dataset,
            series=(*dataset.series, Series(replace(other.series[0].channel, name=name), mean)),
            notes=(*dataset.notes, f'The rows of "{name}" are used too.'),
        )
    return dataset
