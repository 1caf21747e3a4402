"""Joining copies of one station's log, which `collect` and `rescue` both do."""

#: The source of the event that notes samples which were put in before later ones.
EVENT_SOURCE = "collect"
