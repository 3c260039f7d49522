"""Writes the fixtures of connectors/files/formats. Needs openpyxl, XlsxWriter, pandas and pyarrow."""

import datetime as dt
import os
import zipfile
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

os.chdir(os.path.dirname(os.path.abspath(__file__)))
START = dt.datetime(2024, 3, 1)

# XlsxWriter stores the results of formulas, and writes inline strings when it saves memory.
for name, options in [("shared", {}), ("inline-1904", {"constant_memory": True, "date_1904": True})]:
    book = xlsxwriter.Workbook(f"{name}.xlsx", options)
    style = lambda code: book.add_format({"num_format": code})
    book.add_worksheet("Empty")
    sheet = book.add_worksheet("Counts & more")
    hidden = book.add_worksheet("Lookup")
    hidden.write_row(0, 0, ["a", "b"])
    hidden.hide()
    sheet.merge_range("A1:C1", "Visitors, <March>", style("General"))
    sheet.write_row(2, 0, ["time", "day", "clock", "id", "two\nlines", "count"])
    for row in (3, 4):
        serial = 45352 - (1462 if options else 0)
        sheet.write_number(row, 0, serial + (row - 2) / 24 - 1e-9, style("dd/mm/yyyy\\ hh:mm"))
        sheet.write_datetime(row, 1, START, style(14))
        sheet.write_number(row, 2, [0.5, 1][row - 3], style("[h]:mm" if row == 4 else "h:mm AM/PM"))
        sheet.write_number(row, 3, 7, style("000"))
        if row == 3:
            sheet.write_rich_string(3, 4, "Caf", book.add_format({"bold": True}), 'é "A"')
            sheet.write_formula(3, 5, "=0.1+0.2", style('[Red]#,##0.0 "days"'), 0.1 + 0.2)
    sheet.write_formula(4, 4, '="a"&"b"', None, "ab")
    sheet.write_formula(4, 5, "=1/0", None, "#DIV/0!")
    book.close()

book = openpyxl.Workbook()
book.epoch = CALENDAR_MAC_1904
book.active.title = "About"
book.active.append(["Published", 2024])
sheet = book.create_sheet("Data")
sheet.append(["date", "hour", "count"])
for hour in range(6):
    sheet.append([START.date(), dt.time(hour), hour if hour < 5 else "=1+1"])
sheet.merge_cells("A2:A7")
book.save("remarks.xlsx")

book = openpyxl.Workbook()
book.remove(book.active)
for year in (2023, 2024):
    sheet = book.create_sheet(str(year))
    sheet.append(["time", "a"])
    sheet.append([dt.datetime(year, 1, 1), year])
book.save("years.xlsx")

book = openpyxl.Workbook()
book.remove(book.active)
for name, rows in [("Edge list", ["source,target", "a,b"]), ("Nodes", ["id,label", "a,x", "b,y"])]:
    sheet = book.create_sheet(name)
    for row in rows:
        sheet.append(row.split(","))
book.save("graph.xlsx")

table = pa.table(
    {
        "utc": pa.array([START, None, START], pa.timestamp("us", "UTC")),
        "local": pa.array([START, START, START + dt.timedelta(milliseconds=250)], pa.timestamp("ms")),
        "day": pa.array([START.date(), None, dt.date(1969, 12, 31)]),
        "clock": pa.array([dt.time(1, 30), None, dt.time(23)]),
        "id": pa.array([2**53 + 1, None, -1]),
        "price": pa.array([Decimal("1.234"), None, Decimal("-0.300")]),
        "share": pa.array([0.1, float("nan"), 2], pa.float32()),
        "zone": pa.array(["007", "a,b", None]).dictionary_encode(),
        "at": pa.array([{"x": 1}, None, {"x": 3}]),
    }
)
codecs = ["snappy", "gzip", "zstd", "brotli", "lz4", "none", "snappy", "zstd"]
compression = {**dict(zip(table.column_names, codecs)), "at.x": "snappy"}
pq.write_table(table, "types.parquet", row_group_size=2, compression=compression, store_schema=False)
hours = pd.date_range("2024-10-27 02:00+02:00", periods=2, freq="h").tz_convert("Europe/Oslo")
pd.DataFrame({"a": [1, 2]}, index=hours).to_parquet("time-index.parquet")
pd.DataFrame({"a": [1, 2, 3]}, index=[5, 9, 2]).to_parquet("row-index.parquet")
pd.DataFrame({"id": [1, 2], "a": [7, 8]}).set_index("id").to_parquet("range-index.parquet")
pq.write_table(pa.table({"id": pa.array([Decimal(10**17 + 1)], pa.decimal128(20, 0))}), "long-id.parquet")
small = pa.table({"a": ["one", "two", None], "b": pa.array([None] * 3, pa.string())})
pq.write_table(small, "checksums.parquet", compression="lz4", write_page_checksum=True, store_schema=False)
pq.write_table(pa.table({"a": [7] * 100 + [8] * 100 + [9] * 100}), "runs.parquet", compression="none", store_schema=False)
wide = pa.table({f"c{i}": pa.nulls(10**7, pa.int8()) for i in range(6)})
pq.write_table(wide, "large-group.parquet", row_group_size=10**7, max_rows_per_page=10**7)

for name, method, files in [
    ("one", zipfile.ZIP_DEFLATED, ["data/counts.csv", "README.txt", "__MACOSX/data/._counts.csv"]),
    ("stored", zipfile.ZIP_STORED, ["counts.csv"]),
    ("two", zipfile.ZIP_DEFLATED, ["a.csv", "b.csv"]),
    ("open-document", zipfile.ZIP_STORED, ["mimetype", "content.xml"]),
]:
    # A low threshold makes small archives use ZIP64.
    zipfile.ZIP64_LIMIT = 4 if name == "stored" else 2**31 - 1
    with zipfile.ZipFile(f"{name}.zip", "w", method) as archive:
        for file in files:
            archive.writestr(file, "a,b\n1,2\n")
