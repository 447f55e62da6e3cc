"""A synthetic fatigue tracker for an invented patrol fleet, laid out as a structures office keeps one.

It was written without regard to what the reader accepts. When a test of it fails, change the reader.
Run `python heron_tracker.py FILE.xlsx` to look at it.
"""

import datetime as dt
import math
import sys

from openpyxl import Workbook
from openpyxl.styles import Font

# A/C No., squadron, status, airframe hours, sorties, equivalent hours, planned hours a year, remarks
FLEET = [
    ("ZH101", "14 Sqn", "Active", 6120.4, 3050, 6735.0, 420, None),
    ("ZH102", "14 Sqn", "Active", 5874.0, 2988, 7050.5, 420, "Display aircraft 2019-21"),
    ("ZH103", "14 Sqn", "In depot", 6402.7, 3120, 6210.0, 380, "Major, out in March"),
    ("ZH104", "OCU", "Active", 4955.2, 3301, 6440.0, 500, None),
    ("ZH105", "OCU", "Struck off", 7210.0, 4410, 9015.0, None, "Torn down"),
    ("ZH106", "OCU", "Active", 3320.9, 2190, 4150.0, 500, None),
    ("ZH107", "22 Sqn", "Active", 2210.5, 1010, 1990.0, 350, "Not yet at threshold"),
    ("ZH108", "22 Sqn", "Struck off", 6890.3, 3395, 7580.0, None, "Torn down"),
]

# Date, A/C No., hours, job card, technique, CP-3 port, CP-3 starboard, CP-7, remarks
LOG = [
    ("2019-03-11", "ZH101", 3010.2, "JC-19-044", "HFEC", "NFF", "NFF", "NFF", None),
    ("2022-09-05", "ZH101", 4490.0, "JC-22-310", "HFEC", "Nil", "Nil", "No access", "Tank not drained"),
    ("2026-02-16", "ZH101", 5880.6, "JC-26-021", "HFEC", "NFF", "1.4 x 0.8", "Satis", "Stbd hole reamed"),
    ("2019-06-24", "ZH102", 2790.0, "JC-19-131", "HFEC", "Satis", "Satis", "Satis", None),
    ("2022-11-14", "ZH102", 4105.5, "JC-22-402", "HFEC", "<0.8", "NFF", "NFF", "Port: too small to size, reamed"),
    ("2026-01-12", "ZH102", 5480.0, "JC-26-003", "HFEC", "NFF", "N/I", "NFF", "Stbd: fastener seized"),
    ("2018-10-01", "ZH103", 3150.0, "JC-18-377", "HFEC", "No cracks", "No cracks", "-", None),
    ("2022-04-19", "ZH103", 4620.3, "JC-22-118", "HFEC", "NFF", "NFF", "NFF", None),
    ("2026-11-02", "ZH103", 6402.7, "JC-26-455", "HFEC", "2.1mm", "NFF", "Ind.", "See concession 26/17"),
    ("2021-08-30", "ZH104", 2400.0, "JC-21-250", "HFEC", "NFF", "NFF", "NFF", None),
    ("2024-07-08", "ZH104", 3790.8, "JC-24-199", "HFEC", "nff", "nff", "Not done", None),
    ("2018-05-14", "ZH105", 4100.0, "JC-18-160", "HFEC", "NFF", "NFF", "NFF", None),
    ("2021-02-22", "ZH105", 5560.0, "JC-21-037", "HFEC", "NFF", "NFF", 1.1, "Lug bushed"),
    ("2025-05-27", "ZH106", 2550.0, "JC-25-140", "HFEC", "NFF", "NFF", "NFF", None),
    ("2020-01-20", "ZH108", 4480.0, "JC-20-011", "HFEC", "NFF", "NFF", "NFF", None),
]

# A/C No., control point, equivalent hours, holes, finding, crack length
TEARDOWN = [
    ("ZH105", "CP-3", 9015.0, 1, "Cracked", 1.9),
    ("ZH105", "CP-3", 9015.0, 1, "Cracked", 0.7),
    ("ZH105", "CP-3", 9015.0, 10, "Nil", None),
    ("ZH105", "CP-7", 9015.0, 4, "Nil", None),
    ("ZH108", "CP-3", 7580.0, 1, "Cracked", 0.5),
    ("ZH108", "CP-3", 7580.0, 11, "Nil", None),
    ("ZH108", "CP-7", 7580.0, 1, "Cracked", 0.4),
    ("ZH108", "CP-7", 7580.0, 3, "Nil", None),
]

EXCEEDANCES = [(80, 9000), (100, 1500), (120, 190), (140, 17), (160, 1.1), (180, 0.05)]


def _sheet(book, name, title, subtitle):
    sheet = book.create_sheet(name)
    sheet["B1"] = title
    sheet["B1"].font = Font(bold=True, size=14)
    sheet["B2"] = subtitle
    sheet.column_dimensions["A"].width = 2
    return sheet


def _rows(sheet, top, rows):
    for down, row in enumerate(rows):
        for across, value in enumerate(row):
            sheet.cell(top + down, 2 + across, value)


def write(path):
    book = Workbook()
    book.active.title = "Read Me"
    for line in (
        "Heron Mk2 fatigue tracker (SYNTHETIC DATA)",
        "Update Fleet Status from the monthly return. One line in NDT Results for each job card.",
        "Crack sizes in mm, surface length x depth. EFH is against the design spectrum, 2.0 FH per sortie.",
    ):
        book.active.append([line])

    fleet = _sheet(book, "Fleet Status", "Heron Mk2 - Fleet Status", "Correct at 30 Nov 2026")
    heads = ("A/C No.", "Sqn", "Status", "Airframe Hrs", "Sorties", "EFH", "Planned FH/yr", "Remarks")
    _rows(fleet, 4, [heads, *FLEET])
    totals = ("Fleet total", None, None, round(sum(a[3] for a in FLEET), 1), sum(a[4] for a in FLEET))
    _rows(fleet, 6 + len(FLEET), [totals])

    log = _sheet(book, "NDT Results", "Heron Mk2 - Control point NDT results", "Sizes in mm (length x depth)")
    upper = ("Date", "A/C No.", "AFH at insp", "Job card", "Technique", "CP-3 Lower spar cap", None)
    _rows(log, 4, [(*upper, "CP-7 Frame 12 lug", "Remarks"), (None,) * 5 + ("Port", "Stbd")])
    log.merge_cells("G4:H4")
    for column in "BCDEFIJ":
        log.merge_cells(f"{column}4:{column}5")
    _rows(log, 6, [(dt.datetime.fromisoformat(day), *rest) for day, *rest in sorted(LOG)])

    teardown = _sheet(book, "Teardown", "Teardown of retired airframes", "Holes opened and examined to 0.2 mm")
    heads = ("A/C No.", "Control point", "EFH at retirement", "No. of holes", "Finding", "Crack length (mm)")
    _rows(teardown, 4, [heads, *TEARDOWN])

    for name, start, life in (("CP-3", 0.01, 2300.0), ("CP-7", 0.01, 2900.0)):
        curve = _sheet(book, f"{name} growth", f"{name} crack growth, design spectrum", "From the DTA report")
        rows = [(hours, round(start * math.exp(hours / life), 5)) for hours in range(0, int(8.2 * life), 500)]
        _rows(curve, 4, [("EFH", "Crack length (mm)"), *rows])

    counts = _sheet(book, "Exceedances", "Design spectrum, lower spar cap", "Cumulative")
    _rows(counts, 4, [("Stress (MPa)", "Exceedances per 1000 FH"), *EXCEEDANCES])

    capability = _sheet(book, "NDT Capability", "Technique capability", "From the qualification trial")
    _rows(capability, 4, [("Technique", "a50 (mm)", "a90 (mm)"), ("HFEC", 0.8, 1.5)])
    book.save(path)


if __name__ == "__main__":
    write(sys.argv[1])
