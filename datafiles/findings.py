"""What can be doubtful in the reading of a file. A caution could change the answer."""

from ..core.findings import FindingType

UNIT_ASSUMED = FindingType(
    "unit_assumed", "caution", "the file states no unit", "Add `unit=` if it is not."
)
UNIT_OVERRULED = FindingType(
    "unit_overruled",
    "note",
    "the unit that was given overrules the file's",
    "Leave out `unit=` if the file is right.",
)
UNIT_UNKNOWN = FindingType(
    "unit_unknown",
    "note",
    "a column has a unit that is not known",
    "Put a known unit in its heading.",
)
COLUMN_ASSUMED = FindingType(
    "column_assumed",
    "caution",
    "no heading says which column holds the measurement",
    "Name the column with `speed=`, `flow=` or `level=`.",
)
COLUMN_NOT_USED = FindingType(
    "column_not_used",
    "note",
    "a column has too little evidence to be taken for a sensor",
    "If it is one, say what it holds with `column=`.",
)
VALUES_DO_NOT_FIT = FindingType(
    "values_do_not_fit",
    "caution",
    "a column's values do not fit what it is said to hold",
    "Check the column, and leave it out with `column=` if it is something else.",
)
MARKER_ASSUMED = FindingType(
    "marker_assumed",
    "note",
    "a round value far above all others was taken to mean no reading",
    "If it is a real reading, change its last digit.",
)
ENCODING_ASSUMED = FindingType(
    "encoding_assumed",
    "note",
    "the file is not UTF-8, so its code page is a guess",
    "If its names look wrong, save it as UTF-8.",
)
ZONE_ASSUMED = FindingType(
    "zone_assumed",
    "note",
    "the name of the file's time zone has several meanings",
    "If another is meant, give `timezone=`.",
)
EXPORTED_TIME_UNSURE = FindingType(
    "exported_time_unsure",
    "caution",
    "nothing vouched for the clock of the log that was exported",
    "Give its sessions their true times with `gustflow clock`, and export it again.",
)
BAROMETER_STUCK = FindingType(
    "barometer_stuck",
    "note",
    "the air pressure does not change, so it is not used",
    "Check the barometer, and give the site's elevation.",
)
ZERO_ASSUMED = FindingType(
    "zero_assumed",
    "note",
    "a code that stands in place of a value was read as zero",
    "If it means no reading, name it with `missing=`.",
)
COLUMN_EMPTY = FindingType(
    "column_empty", "note", "a column has no values", "Check the sensor and the export."
)
HEIGHT_FROM_NAME = FindingType(
    "height_from_name",
    "caution",
    "a number in a heading or a title was taken for the anemometer's height",
    'If it is not, add `speed="NAME@HEIGHT"`.',
)
HEIGHT_CHANGES = FindingType(
    "height_changes",
    "caution",
    "a sensor's height changes within the file",
    'Assess each period by itself, with `start=`, `end=` and its own `speed="NAME@HEIGHT"`.',
)
OPTION_UNUSED = FindingType(
    "option_unused", "note", "an option has no effect on this source", "Leave it out."
)
DATE_ORDER_ASSUMED = FindingType(
    "date_order_assumed",
    "caution",
    "the order of day, month and year is a guess",
    "Settle it with `day_first=True` or `month_first=True`.",
)
STAMPS_ASSUMED = FindingType(
    "stamps_assumed",
    "note",
    "each time is taken to mark the start of its period",
    'If they mark the end, add `stamps="end"`.',
)
CLOCK_UNSETTLED = FindingType(
    "clock_unsettled",
    "note",
    "the file's times do not fit one clock",
    "If the logger ignores daylight saving, give `timezone=` as an offset.",
)
FUTURE_DATES = FindingType(
    "future_dates", "caution", "the file's dates lie in the future", "Check the file's calendar."
)
MIXED_INTERVALS = FindingType(
    "interval_changes",
    "caution",
    "the time between rows changes, and each row counts the same",
    "Split the file where the time between rows changes, and assess each part by itself.",
)
ROWS_SORTED = FindingType(
    "rows_sorted",
    "note",
    "the rows were out of order",
    "Check that the logger's clock was not set back.",
)
ROWS_SKIPPED = FindingType(
    "rows_skipped", "note", "some rows could not be read", "Correct them if they hold data."
)
TIMES_REPEATED = FindingType(
    "times_repeated",
    "note",
    "some rows have the same time and different values",
    "If the clocks went back then, give `timezone=` with the name of the zone.",
)
CELLS_UNREADABLE = FindingType(
    "cells_unreadable",
    "note",
    "some cells are not numbers",
    "Correct them, or name a marker with `missing=`.",
)
THOUSANDS_ASSUMED = FindingType(
    "thousands_assumed",
    "caution",
    "a mark within numbers was taken to separate thousands",
    "If it is a decimal mark, add `decimal=`.",
)
NEGATIVE_VALUES = FindingType(
    "negative_values",
    "note",
    "some speeds or flows are negative",
    "Check the sensor's offset.",
)
TABLE_NOT_READ = FindingType(
    "table_not_read",
    "caution",
    "the file holds another table, which was not read",
    "To use it, save it as a file of its own, or give its header_line in a layout.",
)
