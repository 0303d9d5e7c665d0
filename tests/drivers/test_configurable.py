import pytest

from drivers.base import InstrumentError, Missing
from sim.instruments.scpi import DescribedScpi
from sim.instruments.text import Slot, TextInstrument
from tests.support.transcript import scpi, served, transcript

BAROMETER = {
    "query": "SEND",
    "setup": ["ECHO OFF"],
    "pattern": r"pressure = (\S+) hPa",
    "inputs": {"p": {"unit": "hPa"}},
}
SUPPLY = {
    "identity": "PS-9",
    "setup": ["SENS:AVER 4"],
    "verify": {"SENS:AVER?": "4"},
    "inputs": {"I": {"query": "MEAS:CURR?", "unit": "A"}},
}
SUPPLY_OPENING = ("*IDN? -> ACME,PS-9,0,1", "*OPC? -> 1", "*CLS", "SENS:AVER 4")


def test_serial_text_transcript():
    steps = [
        ("ECHO OFF\r", "ECHO OFF\r\n"),
        ("SEND\r", "pressure = 1000.00 hPa\r\n"),
        ("SEND\r", "SEND\r\npressure = 1013.02 hPa\r\n"),
        ("SEND\r", "pressure = ****.** hPa\r\n"),
        ("SEND\r", "13.02 hPa\r\n"),
    ]
    with transcript("serial-text", steps, **BAROMETER) as gauge:
        gauge.open()
        assert gauge.read() == {"p": 1013.02}
        assert isinstance(gauge.read()["p"], Missing)
        with pytest.raises(InstrumentError, match="does not match"):
            gauge.read()


@pytest.mark.parametrize("query", [None, "R"])
def test_serial_text_reads_its_simulated_instrument(query):
    reply = ["T=", Slot(lambda: 21.46, 1), ",H=", Slot(lambda: 40.2, 0), "\r\n"]
    keys = {
        "pattern": r"T=(?P<T>\S+),H=(?P<H>\S+)",
        "inputs": {"T": {"unit": "degC"}, "H": {"unit": "%"}},
    }
    with served("serial-text", TextInstrument(query, "\r", reply), query=query, **keys) as probe:
        probe.open()
        assert probe.read() == {"T": 21.5, "H": 40.0}


def test_scpi_transcript():
    lines = ('SYST:ERR? -> 0,"No error"', "SENS:AVER? -> +4", "MEAS:CURR? -> 2.503", "*ESR? -> 0")
    with transcript("scpi", scpi(*SUPPLY_OPENING, *lines), **SUPPLY) as supply:
        supply.open()
        assert supply.read() == {"I": 2.503}


def test_scpi_reports_a_refused_setting():
    lines = ('SYST:ERR? -> -113,"Undefined header"', 'SYST:ERR? -> 0,"No error"')
    with (
        transcript("scpi", scpi(*SUPPLY_OPENING, *lines), **SUPPLY) as supply,
        pytest.raises(InstrumentError, match="Undefined header"),
    ):
        supply.open()


def test_scpi_reads_its_simulated_instrument():
    device = DescribedScpi("PS-9", SUPPLY["setup"], SUPPLY["verify"], {"MEAS:CURR?": lambda: 2.5})
    with served("scpi", device, **SUPPLY) as supply:
        supply.open()
        assert supply.read() == {"I": 2.5}
