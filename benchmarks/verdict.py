"""The time from stopping a rig's run to its verdict, as the page asks for it."""

import statistics
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import httpx
import uvicorn

from gustflow.app.web.application import create_app
from gustflow.config.station import load_station
from gustflow.daq.logger import open_logger
from gustflow.storage.read.log import Log

from .harness import Row
