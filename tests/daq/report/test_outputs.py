import csv
import re
from html.parser import HTMLParser
from pathlib import Path

import openpyxl
import pytest

from tests.support.files import RIB_RIG, RIB_TABLE

HOSTILE = "=1+1 <script>alert(1)</script> \\input{x} $x^$ \x1b[2J"


def parsed(path):
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda *tag: tags.append(tag), texts.append
    parser.feed(Path(path).read_text(encoding="utf-8"))
    return tags, " ".join(texts)


def test_a_report_from_a_table_holds_everything_it_shows(cli):
    done = cli(
        "report", RIB_RIG, RIB_TABLE, "--out", "a.html", "--figures", "f", "--figure-format", "pdf"
    )
    tags, text = parsed("a.html")
    for part in (
        "Nu = 176 ± 15, or ± 8.3 %",
        "paint calibration",
        "h * D_h / k",
        "Monte Carlo",
        "nusselt 0.",
    ):
        assert part in text
    links = [value for _, attributes in tags for key, value in attributes if key in ("src", "href")]
    assert len(links) > 2
    assert all(link.startswith("data:") for link in links)
    assert Path("f/budget.pdf").read_bytes().startswith(b"%PDF")
    assert re.search(
        r"T\\_s & paint calibration & systematic & 6\.12 & 67\.2", Path("f/budget.tex").read_text()
    )
    assert "a.html" in done.out
    assert cli("report", RIB_RIG, RIB_TABLE, "--out", "a.html").status == 2


def test_names_and_notes_stay_text_everywhere(cli, simulate):
    import json

    simulate("--samples", 3, swap=('"thermocouple"', json.dumps(HOSTILE)))
    cli("exclude", "a.h5", 1, "--reason", HOSTILE)
    shown = cli("reduce", "a.h5")
    assert "=1+1" in shown.out
    assert "\x1b" not in shown.out + shown.err
    assert cli("report", "a.h5", "--figures", "f").status == 0
    tags, text = parsed("a.html")
    assert "script" not in [name for name, _ in tags]
    assert "<script>alert(1)" in text
    assert "SIMULATED" in text
    assert r"\textbackslash{}input\{x\} \$x\textasciicircum{}\$" in Path("f/budget.tex").read_text()
    cli("export", "a.h5", "--out", "a.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook("a.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=1+1")} == {"s"}
    cli("export", "a.h5", "--out", "tables")
    texts = [
        x
        for path in Path("tables").iterdir()
        for row in csv.reader(path.read_text("utf-8-sig").splitlines())
        for x in row
    ]
    assert any(x.startswith("'=1+1") for x in texts)
    assert not any(x.startswith("=") for x in texts)


@pytest.mark.parametrize("out", ["a.csv", "a.xlsx"])
def test_exported_samples_read_back_to_the_same_result(cli, simulate, quick, out):
    simulate("--samples", 4)
    cli("exclude", "a.h5", 2, "--reason", "door; open, 1,234")
    assert cli("export", "a.h5", "--out", out).status == 0
    first, again = (cli("reduce", quick, x, "--json").json["results"]["Nu"] for x in ("a.h5", out))
    assert (again["samples"], again["value"], again["U"]) == pytest.approx(
        (3, first["value"], first["U"]), rel=1e-12
    )


def test_a_run_with_no_samples_still_reports_and_exports(cli, simulate):
    simulate("--duration", "20s")
    assert cli("report", "a.h5").status == cli("export", "a.h5", "--out", "a.xlsx").status == 0
    assert "Nu is undefined: no samples" in parsed("a.html")[1]


def test_a_simulated_export_stays_marked(cli, simulate, quick):
    simulate("--samples", 1)
    cli("export", "a.h5", "--out", "tables")
    cli("report", quick, "tables/samples.csv", "--out", "b.html")
    assert "SIMULATED" in parsed("b.html")[1]
    assert "(simulated)" in cli("replay", quick, "tables/scans.csv", "--out", "b.h5").err
