"""The example workbook and its macro, in a real LibreOffice Calc."""

import json
import os
import re
import shutil
import signal
import subprocess
from decimal import Decimal
from pathlib import Path
from xml.sax.saxutils import escape

import openpyxl
import pytest

from support.builders import A, B, C, wait_for

EXAMPLES = Path(__file__).parents[2] / "examples"
pytestmark = [
    pytest.mark.only_on("linux", because="Calc is installed only there"),
    pytest.mark.skipif(not shutil.which("localc"), reason="LibreOffice Calc is not installed"),
]

# What a user does: open the workbook, allow its links, add the module, recalculate, and run the macro.
USER = """
Function Setting(name, value)
    Dim made As New com.sun.star.beans.PropertyValue
    made.Name = name : made.Value = value
    Setting = made
End Function

Sub Keep(book, name)
    filter = Setting("FilterName", "Calc MS Excel 2007 XML")
    book.storeToURL(ConvertToURL(Environ("WORK") & "/" & name), Array(filter))
End Sub

Sub Signal(name)
    Open Environ("WORK") & "/" & name For Output As #1 : Close #1
End Sub

Sub Await(name)
    Do While Not FileExists(Environ("WORK") & "/" & name) : Wait 20 : Loop
End Sub

Sub Main
    On Error GoTo Failed
    book = StarDesktop.loadComponentFromURL(ConvertToURL(Environ("WORK") & "/link.xlsx"), "_blank", 0, _
        Array(Setting("MacroExecutionMode", 4), Setting("UpdateDocMode", 3)))
    Open Environ("WORK") & "/link.bas" For Input As #1
    Do While Not EOF(1)
        Line Input #1, part
        code = code & part & Chr(10)
    Loop
    Close #1
    If Not book.BasicLibraries.hasByName("Standard") Then book.BasicLibraries.createLibrary("Standard")
    book.BasicLibraries.getByName("Standard").insertByName("Link", code)
    macro = book.getScriptProvider().getScript( _
        "vnd.sun.star.script:Standard.Link.SendLevels?language=Basic&location=document")
    For turn = 1 To 2
        Await("go " & turn)
        book.calculateAll()
        macro.invoke(Array(), Array(), Array())
        Keep(book, turn & ".xlsx")
        Signal("done " & turn)
    Next
    Await("leave")
Failed:
    Open Environ("WORK") & "/ended" For Output As #2 : Print #2, Erl & ": " & Error : Close #2
    StarDesktop.terminate()
End Sub
"""
LIBRARY = 'xmlns:library="http://openoffice.org/2000/library"'
SETTINGS = """<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Setup/Office"><prop oor:name="ooSetupInstCompleted"><value>true</value></prop></item>
<item oor:path="/org.openoffice.Setup/L10N"><prop oor:name="ooSetupSystemLocale"><value>{}</value></prop></item>
<item oor:path="/org.openoffice.Office.Calc/Content/Update"><prop oor:name="Link"><value>0</value></prop></item>
<item oor:path="/org.openoffice.Office.Common/Security/Scripting">
<prop oor:name="MacroSecurityLevel"><value>0</value></prop></item>
</oor:items>"""


def make_settings(folder, locale):
    (standard := folder / "user/basic/Standard").mkdir(parents=True)
    (folder / "user/registrymodifications.xcu").write_text(SETTINGS.format(locale))
    entry = '<library:library library:name="Standard" library:link="false"/>'
    (standard.parent / "script.xlc").write_text(f"<library:libraries {LIBRARY}>{entry}</library:libraries>")
    entry = '<library:element library:name="User"/>'
    (standard / "script.xlb").write_text(
        f'<library:library {LIBRARY} library:name="Standard">{entry}</library:library>'
    )
    module = 'xmlns:script="http://openoffice.org/2000/script" script:name="User" script:language="StarBasic"'
    (standard / "User.xba").write_text(f"<script:module {module}>{escape(USER)}</script:module>")


def fill_in(desk, path, levels):
    book = openpyxl.load_workbook(EXAMPLES / "link.xlsx")
    link = book["Link"]
    link["B3"], link["B4"], link["B5"] = desk.access.url, desk.access.read_token, str(desk.folder)
    for row, values in enumerate(levels, 5):
        for column, value in enumerate(values, 1):
            book["Levels"].cell(row, column, value).number_format = "0.0"
    manual = (EXAMPLES.parent / "docs/link.md").read_text("utf-8")
    formula = re.search(r"^A3  (=.*)", manual, re.MULTILINE)[1].replace("990990TA1", A)
    lines = book.create_sheet("Manual")
    for value in (desk.access.url, desk.access.read_token, formula.replace("WEBSERVICE", "_xlfn.WEBSERVICE")):
        lines.append([value])
    book.save(path)


def test_formulas_follow_the_positions_and_the_macro_sends_levels_in_a_locale_with_decimal_commas(open_desk, tmp_path):
    desk = open_desk().listening().go_live()
    levels = [(A, "=99.1+0.2+1/256", 75, "100-16+", None), (B, "=1/0", None, 88.75, None), (C, None, None, 95.25, 0)]
    fill_in(desk, tmp_path / "link.xlsx", levels)
    shutil.copy(EXAMPLES / "link.bas", tmp_path)
    make_settings(settings := tmp_path / "calc", "de-DE")
    command = ["soffice", f"-env:UserInstallation={settings.as_uri()}", "--headless", "macro:///Standard.User.Main"]
    environment = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}

    def turn(number):
        (tmp_path / f"go {number}").touch()
        wait_for(lambda: (tmp_path / f"done {number}").exists() or calc.poll() is not None, 90)
        assert calc.poll() is None, (tmp_path / "ended").read_text()
        book = openpyxl.load_workbook(tmp_path / f"{number}.xlsx", data_only=True)
        positions = [row for row in book["Positions"].iter_rows(3, max_col=4, values_only=True) if row[0]]
        assert book["Manual"]["A3"].value == desk.position(A)
        return positions, book["Levels"]["B1"].value

    desk.trade(A, "bid", 40)
    wait_for(lambda: desk.position(A))
    with subprocess.Popen(command, env=environment | {"WORK": str(tmp_path)}, start_new_session=True) as calc:
        try:
            positions, answer = turn(1)
            assert positions == [(A, 40, 99.5, 0)]
            assert "not armed" in answer and desk.rows[A].row.bid.price == Decimal("99.5")

            desk.arm().trade(A, "offer", 10)
            desk.trade(C, "offer", 5)
            wait_for(lambda: desk.position(C))
            positions, answer = turn(2)
        finally:
            os.killpg(calc.pid, signal.SIGKILL)
    assert positions == [(A, 30, 99.5, 100), (C, -5, 95.1, 0)]
    receipt = json.loads(answer)
    assert receipt["taken"] == [A, C] and [(row["line"], row["id"]) for row in receipt["refused"]] == [(3, B)]
    first, second, third = desk.get("/v1/rows").json
    assert (first["bid_price"], first["bid_size"], first["offer_price"]) == ("99.30390625", 75, "100.515625")
    assert (second["offer_price"], third["offer_price"], third["offer_size"]) == ("88.5", "95.25", 0)
