"""Types into the sheet Classify in LibreOffice: typist.py FOLDER, with its jobs as JSON on standard input.

It needs the Python that has LibreOffice's `uno`. It prints the cluster of each row, for each way of entering it.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException
from com.sun.star.lang import Locale


def connected(pipe):
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
    for _ in range(600):
        try:
            return resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
        except NoConnectException:
            time.sleep(0.2)
    raise TimeoutError("LibreOffice did not start")


def entered(context, path, job):
    services = context.ServiceManager
    desktop = services.createInstanceWithContext("com.sun.star.frame.Desktop", context)
    keyboard = services.createInstanceWithContext("com.sun.star.frame.DispatchHelper", context)
    book = desktop.loadComponentFromURL(path.as_uri(), "_blank", 0, ())
    sheet = book.Sheets.getByName("Classify")
    view = book.CurrentController
    view.setActiveSheet(sheet)
    headings = [sheet.getCellByPosition(column, job["header"]).String for column in range(20)]
    name = job["column"]

    clusters = {}
    for way, locale in job["ways"].items():
        clusters[way] = []
        for row, text in enumerate(job["cells"], start=job["header"] + 1):
            cell = sheet.getCellByPosition(headings.index(name), row)
            if locale:  # a pasted cell brings the format of its own sheet, which has converted it
                cell.NumberFormat = book.NumberFormats.getStandardIndex(Locale(*locale, ""))
            view.select(cell)
            keyboard.executeDispatch(view.Frame, ".uno:EnterString", "", 0, (PropertyValue("StringName", 0, text, 0),))
            clusters[way].append(sheet.getCellByPosition(headings.index("Cluster"), row).String)
    book.close(True)
    return clusters


def main():
    folder = Path(sys.argv[1]).resolve()
    pipe = f"cubt{time.time_ns()}"
    profile = f"-env:UserInstallation={(folder / 'office').as_uri()}"
    office = subprocess.Popen(["soffice", profile, "--headless", "--norestore", f"--accept=pipe,name={pipe};urp;"])
    context = connected(pipe)
    try:
        print(json.dumps([entered(context, folder / job["book"], job) for job in json.load(sys.stdin)]))
    finally:
        context.ServiceManager.createInstanceWithContext("com.sun.star.frame.Desktop", context).terminate()
        office.wait(60)


main()
