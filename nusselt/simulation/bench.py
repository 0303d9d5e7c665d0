"""Serves a rig's simulated instruments on loopback, and points the real drivers at them."""

from contextlib import ExitStack
from functools import partial
from typing import Any, Self

from daq.acquire.session import StandIn
from daq.rig.model import Rig
from drivers.base import Settings
from drivers.visa_link import VisaSettings
from nusselt.simulation.instruments import build_device
from nusselt.simulation.world import simulate
from sim.instruments.ni_daq import GrpcServer, NiDevice
from sim.instruments.server import LOOPBACK, Device, TcpServer
from sim.world import Approach


class Bench:
    """Making one checks the [simulation] section; entering it opens the ports."""

    def __init__(self, rig: Rig, seed: int) -> None:
        self.simulated = simulate(rig, seed)
        self.world = self.simulated.world
        self.addresses: dict[str, dict[str, str]] = {}
        self._rig, self._seed = rig, seed
        self._servers = ExitStack()
        self.devices = {name: self._device(name) for name in rig.instruments}

    def __enter__(self) -> Self:
        for name, device in self.devices.items():
            server = GrpcServer(device) if isinstance(device, NiDevice) else TcpServer(device)
            self._servers.callback(server.close)
            if isinstance(device, NiDevice):
                self.addresses[name] = {"server": f"{LOOPBACK}:{server.port}"}
            elif isinstance(self._rig.instruments[name].settings, VisaSettings):
                address = f"TCPIP::{LOOPBACK}::{server.port}::SOCKET"
                self.addresses[name] = {"address": address, "backend": "@py"}
            else:
                self.addresses[name] = {"address": f"socket://{LOOPBACK}:{server.port}"}
        return self

    def __exit__(self, *_: Any) -> None:
        self._servers.close()

    def stand_in(self) -> StandIn:
        settings: dict[str, Settings] = {
            name: instrument.settings.model_copy(update=self.addresses[name])
            for name, instrument in self._rig.instruments.items()
        }
        return StandIn(settings, self._seed, self.simulated.typed_readings)

    def _device(self, instrument: str) -> Device | NiDevice:
        channels = {
            channel.source.input: name
            for name, channel in self._rig.channels.items()
            if channel.source and channel.source.instrument == instrument
        }
        wired = {key: partial(self.world.sensed, name) for key, name in channels.items()}
        peak = max(map(self._peak, channels.values()), default=0.0)
        with self._rig.file.at("instruments", instrument):
            return build_device(
                self._rig.instruments[instrument], wired, peak, self.simulated.table
            )

    def _peak(self, channel: str) -> float:
        follows = self.simulated.sensors[channel].follows
        end = follows.end if isinstance(follows, Approach) else 0.0
        return max(abs(self.world.true[channel]), abs(end))
