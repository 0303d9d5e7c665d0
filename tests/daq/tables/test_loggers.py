"""Each logger's quirks in a small made-up file, and then real files where they are at hand."""

from pathlib import Path

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from tests.support.files import shared_log

LVM = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDecimal_Separator\t{mark}\n"
    "X_Columns\t{columns}\n***End_of_Header***\t\n\t\nChannels\t1\nY_Unit_Label\t°C\nX0\t0\n"
    "Delta_X\t0{mark}5\n***End_of_Header***\nX_Value\tWall\tComment\n{rows}"
)
BENCHLINK = (
    "Name:\tTrial\nTotal Channels:\t1\nChannel\tName\tFunction\n104\tWall\tTemp (Type T)\n"
    "Scan\tTime\t104 <Wall> (C)\tAlarm 104\n1\t3/25/2021 09:00:00:250\t20.5\t0\n"
    "2\t3/25/2021 09:00:02:250\t+9.9E+37\t0\n3\t3/25/2021 09:00:04:750\t22.5\t0\n"
)
# The file, its rows and seconds, and one column's name, unit and missing values.
# That column runs from 20.5 to 22.5.
QUIRKS = {
    "date in the header": (
        "%Time (sec)\tTC 1\t\t1/2/2020\t4:30 PM\r\n0\t20.5\t\t\r\n10\t\t\t\r\n20\t22.5\t\t\r\n",
        3,
        20,
        "TC 1",
        "",
        1,
    ),
    "time in six columns": (
        "id,year,month,day,hour,minute,second,T,elapsed\n0,2020,1,31,23,59,58,20.5,111\n1,2020,2,1,0,0,3,22.5,0\n",
        2,
        5,
        "T",
        "",
        0,
    ),
    "ISO time": (
        "time,T0 (C)\n2021-03-01T10:00:00.25,20.5\n2021-03-01T10:00:02.75,22.5\n",
        2,
        2.5,
        "T0",
        "C",
        0,
    ),
    "index columns": (
        ",Unnamed: 0,Time,T1\n0,0,0.0,20.5\n1,1,0.0,21\n2,2,7.0,22.5\n",
        3,
        7,
        "T1",
        "",
        0,
    ),
    "exponents": (
        "Time (sec), Wall 1 (degC)\n0.0000e+00,2.0500e+01\n1.5000e+00,2.2500e+01\n",
        2,
        1.5,
        "Wall 1",
        "degC",
        0,
    ),
    "minutes": ("Time (min);T [K]\n0;20,5\n1,5;22,5\n", 2, 90, "T", "K", 0),
    "units in the cells": ("Time,T\n0,20.5 °C\n4,22.5 °C\n", 2, 4, "T", "°C", 0),
    "wide digits": ("Time,T,\n0,２０．５,\n4,22.5,\n", 2, 4, "T", "", 0),
    "summer time": (
        "Time,T\n2024-03-10 01:30:00 EST,20.5\n2024-03-10 03:20:00 EDT,22.5\n",
        2,
        3000,
        "T",
        "",
        0,
    ),
    "midnight": ("Time,T\n23:59:50,20.5\n00:00:20,22.5\n", 2, 30, "T", "", 0),
    "lvm with comments": (
        LVM.format(mark=".", columns="One", rows="0\t20.5\tbegin\n3\t22.5\n").encode("latin-1"),
        2,
        3,
        "Wall",
        "°C",
        0,
    ),
    "lvm with no time": (
        LVM.format(mark=",", columns="No", rows="\t20,5\n\t21\n\t22,5\n"),
        3,
        1,
        "Wall",
        "°C",
        0,
    ),
    "BenchLink": (BENCHLINK.encode("utf-16"), 3, 4.5, "104 <Wall>", "C", 1),
    "BenchLink saved again": (
        BENCHLINK.replace("\t", ";").replace("Trial", "Trial;;"),
        3,
        4.5,
        "104 <Wall>",
        "C",
        1,
    ),
    "PicoLog": (
        '"","Channel 1 Ave. (C)"\r\n"00:00:00","20.5"\r\n"25:00:01","22.5"\r\n',
        2,
        90_001,
        "Channel 1 Ave.",
        "C",
        0,
    ),
    "HOBO": (
        '\ufeff"Plot Title: Shed"\n"#","Date Time, GMT+01:00",'
        '"Temp, °F (LGR S/N: 1, SEN S/N: 1)","Stopped"\n'
        "1,03/25/21 11:00:00 AM,20.5,\n2,03/25/21 01:00:00 PM,22.5,Logged\n",
        2,
        7200,
        "Temp",
        "°F",
        0,
    ),
    "Keithley buffer": (
        "Style,Standard\nCount,900\nIndex,Reading,Unit,Date,Time,Fractional Seconds\n"
        "7,20.5,Volt DC,03/25/2021,10:00:00,.25\n8,22.5,Volt DC,03/25/2021,10:00:01,.75\n",
        2,
        1.5,
        "Reading",
        "Volt DC",
        0,
    ),
}


def described(cli, path, name, *options):
    found = cli("inspect", path, "--json", *options).json
    (column,) = [x for x in found["columns"] if x["name"] == name]
    return found["rows"], found["duration"], column


@pytest.mark.parametrize("quirk", QUIRKS)
def test_each_quirk(cli, quirk):
    content, rows, seconds, name, unit, missing = QUIRKS[quirk]
    Path("log").write_bytes(content if isinstance(content, bytes) else content.encode())
    column = {"name": name, "unit": unit, "first": 20.5, "last": 22.5, "missing": missing}
    assert described(cli, "log", name) == (rows, seconds, column)


def test_tdms_has_its_time_in_properties(cli):
    properties = {"wf_increment": 0.25, "wf_start_offset": 0.0, "unit_string": "Volts"}
    with TdmsWriter("a.tdms") as writer:
        writer.write_segment([ChannelObject("Rig", "Shunt", np.arange(9.0), properties)])
    rows, seconds, column = described(cli, "a.tdms", "Shunt")
    assert (rows, seconds, column["unit"], column["last"]) == (9, 2, "Volts", 8)


def test_a_day_or_a_month_first_is_asked(cli):
    Path("a.csv").write_text("Time,T\n01/02/2024 10:00,1\n01/03/2024 10:00,2\n")
    assert "--dates" in cli("inspect", "a.csv").err
    days = [described(cli, "a.csv", "T", "--dates", order)[1] / 86_400 for order in ("mdy", "dmy")]
    assert days == [1, 29]


@pytest.mark.parametrize(
    ("file", "rows", "seconds", "name", "unit", "first"),
    [
        ("rod_steel_4h.txt", 1455, 14_540, "TC 8 - Near Heater", "", 19.5),
        ("rod_brass.txt", 585, 5840, "TC 1", "", 16.6),
        ("rod_aluminium.txt", 388, 3870, "TC 7", "", 16.7),
        ("rod_noisy_heat_then_cool.csv", 4470, 4505, "temp1", "", 26.13),
        ("boiler_overshoot.csv", 1275, 3111, "T1", "C", 113.61457),
        ("boiler_false_plateau.csv", 703, 1714, "I", "A", 0.3364),
        ("tclab_step.csv", 801, 799, "T1", "", 20.9),
        ("tclab_spikes.csv", 801, 800, "T2", "", 20.898),
        ("tclab_multistep.txt", 599, 598, "Temperature 1", "degC", 20.83),
        ("benchlink_utf16_tab.csv", 1026, 2050, "101 <00>", "C", None),
        ("benchlink_excel_semicolon.csv", 1026, 2050, "101 <00>", "C", None),
        ("picolog6_adc24.csv", 309, 308, "Single-ended 12 Ave.", "V", 0.029847),
        ("hoboware.csv", 1000, 999 * 3600, "Temp", "°F", 31.44),
        ("keithley_buffer.csv", 2902, 2901 * 0.4821, "Reading", "Volt DC", 0.00966835),
        ("labview_decimal_comma.lvm", 10, 9 * 39.06e-6, None, "Newtons", None),
        ("labview_latin1_comments.lvm", 9, None, None, "°C", None),
        ("ni_daqmx_raw.tdms", 2000, 1999 * 20e-6, None, "Volts", None),
        ("annulus_repeats.xlsx", 31, None, "TC inlet", None, None),
    ],
)
def test_real_files(cli, file, rows, seconds, name, unit, first):
    found = cli("inspect", shared_log(file), "--json").json
    column = next(
        x for x in found["columns"] if name in (None, x["name"]) and unit in (None, x["unit"])
    )
    assert found["rows"] == rows
    assert seconds is None or found["duration"] == pytest.approx(seconds, rel=2e-3)
    assert first is None or column["first"] == pytest.approx(first, rel=1e-6)
