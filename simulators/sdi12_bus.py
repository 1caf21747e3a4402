"""SDI-12 sensors on one line, as seen through an adapter that passes text through."""

import math
import re
from functools import partial

from . import modbus
from .buses import FaultKinds, SimulatedBus
from .lines import Line, Peer
from .loop import Loop
from .scaling import Frame
from .state import SimulatorState
from .streams import StreamEncoder

#: A sensor promises its values in a second, and is ready sooner.
_PROMISED_SECONDS, _MEASURING_TIME = 1, 0.1
_VALUES_PER_REPLY = 3


class Sdi12Bus(SimulatedBus):
    def __init__(self, name: str, line: Line, state: SimulatorState, loop: Loop) -> None:
        super().__init__(name, line, state, loop)
        self._encoders = {who: StreamEncoder(device) for who, device in self._devices.items()}
        #: By address: the replies to D0, D1 and so on, once they are ready.
        self._pages: dict[str, list[Frame]] = {}
        #: Counts the commands, since any command aborts a measurement that `M` began.
        self._commands = 0

    def _respond(self, peer: Peer) -> None:
        end = re.escape((next(iter(self._devices.values())).terminator or "").encode())
        while found := re.search(rb"([0-9A-Za-z])([A-Z0-9]*)!" + end, bytes(peer.heard)):
            del peer.heard[: found.end()]
            self._commands += 1
            self._obey(peer, found[1].decode(), found[2].decode())
        del peer.heard[:-16]

    def _obey(self, peer: Peer, address: str, command: str) -> None:
        here = {who: d for who, d in self._devices.items() if d.sdi12_address == address}
        if not here:
            return
        kinds = {f"{who}.{key}": () for who, device in here.items() for key in device.channels}
        name = next((who for who, device in here.items() if device.command == command), None)
        if command == "I":
            self._say(peer, Frame(f"{address}14GUSTFLOWSIM   100".encode()), kinds)
        elif re.fullmatch(r"D\d", command):
            pages = dict(enumerate(self._pages.get(address, [])))
            self._say(peer, pages.get(int(command[1]), Frame(address.encode())), kinds)
        elif name and command.startswith("R"):
            self._say(peer, self._replies(name, 99)[0][0], kinds)
        elif name:
            pages, count = self._replies(name, _VALUES_PER_REPLY)
            self._pages[address] = []
            digits = f"{_PROMISED_SECONDS:03d}{count:0{2 if command[0] == 'C' else 1}d}"
            self._say(peer, Frame(f"{address}{digits}".encode()), kinds)
            finish = partial(self._finish, peer, name, pages, kinds, self._commands)
            self._loop.at(self._loop.now() + _MEASURING_TIME, finish)

    def _finish(
        self, peer: Peer, name: str, pages: list[Frame], kinds: FaultKinds, commands: int
    ) -> None:
        device = self._devices[name]
        is_concurrent = device.command.startswith("C")
        if is_concurrent or commands == self._commands:
            self._pages[device.sdi12_address] = pages
            if not is_concurrent:
                self._say(peer, Frame(device.sdi12_address.encode()), kinds)

    def _replies(self, name: str, size: int) -> tuple[list[Frame], int]:
        """Measure, and return the replies that hold the values, and how many those are."""
        device, measured = self._devices[name], self._measure(name, self._encoders[name])
        frame = measured[0][0] if measured else Frame(b"")
        texts = re.findall(rb"[-+][^-+]+", frame.data)
        replies = []
        for page in range(max(math.ceil(len(texts) / size), 1)):
            text = device.sdi12_address.encode() + b"".join(texts[page * size :][:size])
            is_last = (page + 1) * size >= len(texts)
            check = _crc(text) if device.command[1:2] == "C" else b""
            replies.append(Frame(text + check, frame.values if is_last else {}))
        return replies, len(texts)

    def _say(self, peer: Peer, frame: Frame, kinds: FaultKinds) -> None:
        self._transmit(Frame(frame.data + b"\r\n", frame.values), kinds, [peer])


def _crc(text: bytes) -> bytes:
    value = int.from_bytes(modbus.crc(text, start=0), "little")
    return bytes([0x40 | value >> 12, 0x40 | (value >> 6) % 64, 0x40 | value % 64])
