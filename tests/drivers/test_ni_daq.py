from contextlib import contextmanager

import pytest

from drivers.base import InstrumentError, Missing
from drivers.ni_daq import NiDaq, NiDaqSettings
from sim.instruments.ni_daq import GrpcServer, NiDevice, Terminal, abort


class Recording(NiDevice):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.calls = []

    def CreateAIThrmcplChan(self, request, context):
        kinds = (request.thermocouple_type_raw, request.cjc_source_raw, request.units_raw)
        self.calls.append((request.physical_channel, *kinds))
        return super().CreateAIThrmcplChan(request, context)

    def SetChanAttributeBool(self, request, context):
        self.calls.append((request.channel, request.attribute_raw, request.value))
        return super().SetChanAttributeBool(request, context)


def wiring():
    return {"Dev1/ai0": Terminal(lambda: 353.15, "T"), "Dev1/ai1": Terminal(lambda: 1.25)}


@contextmanager
def opened(device, thermocouple="T", address="Dev1", **keys):
    server = GrpcServer(device)
    inputs = {"ai0": {"thermocouple": thermocouple}, "ai1": {"range": 5.0}}
    settings = NiDaqSettings(
        address=address, server=f"127.0.0.1:{server.port}", inputs=inputs, **keys
    )
    try:
        with NiDaq(settings) as daq:
            yield daq
    finally:
        server.close()


def test_transcript_always_passes_type_and_junction_and_turns_open_detection_on():
    device = Recording(wiring())
    with opened(device):
        # NI's codes for type T, the built-in junction and °C; then open-thermocouple detection.
        assert device.calls == [("Dev1/ai0", 10086, 10200, 10143), ("Dev1/ai0", 0x2F72, True)]


def test_reads_its_simulated_device():
    with opened(NiDevice(wiring())) as daq:
        assert daq.read() == pytest.approx({"ai0": 80.0, "ai1": 1.25}, abs=0.005)


def test_an_ice_bath():
    with opened(NiDevice(wiring(), junction=0.0), cold_junction=0.0) as daq:
        assert daq.read()["ai0"] == pytest.approx(80.0, abs=0.005)


@pytest.mark.parametrize("mistake", [{"thermocouple": "J"}, {"cold_junction": 20.0}])
def test_the_simulated_device_acts_on_a_wrong_setting(mistake):
    with opened(NiDevice(wiring()), **mistake) as daq:
        assert abs(daq.read()["ai0"] - 80.0) > 5


def test_an_open_thermocouple_is_missing_and_the_rest_is_read():
    terminals = wiring()
    with opened(NiDevice(terminals)) as daq:
        terminals["Dev1/ai0"].is_open = True
        assert daq.read() == {"ai0": Missing("open thermocouple"), "ai1": pytest.approx(1.25)}


def test_a_device_without_open_detection_still_works():
    class Plain(NiDevice):
        def SetChanAttributeBool(self, request, context):
            abort(context, -200452, "not supported")

    with opened(Plain(wiring())) as daq:
        assert daq.read()["ai0"] == pytest.approx(80.0, abs=0.005)


def test_a_wrong_device_name_says_where_to_look():
    with pytest.raises(InstrumentError, match="NI MAX"), opened(NiDevice(wiring()), address="Dev7"):
        pass


def test_without_the_runtime_it_says_what_to_install(monkeypatch):
    import nidaqmx

    def absent(**_):
        raise nidaqmx.errors.DaqNotFoundError("no library")

    monkeypatch.setattr(nidaqmx, "Task", absent)
    with pytest.raises(InstrumentError, match="NI-DAQmx runtime is not installed"):
        NiDaq(NiDaqSettings(address="Dev1", inputs={"ai0": {"thermocouple": "T"}})).open()
