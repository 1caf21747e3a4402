"""One sync, in a single call. The benchmarks use it too."""

from contextlib import closing

from gustflow.uplink.postgres.sync import Destination, Syncer


def sync_log(log, url, *, raw=False, password=None):
    """Send a PostgreSQL database whatever it lacks of a log: its records, and samples if `raw`."""
    with closing(Syncer(log, Destination(url, password, raw))) as syncer:
        return syncer.send()
