"""What is faulty or truly ambiguous is refused, with the place and the cure."""

import gzip
import io
import zipfile

import pandas as pd
import pytest
import xlsxwriter

from headrace import InputError, limits, read
from headrace.timeline import Timeline


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,q\n03/04/2015,1\n04/04/2015,2\n05/04/2015,3\n", r"row 2.*03/04/2015.*`date_order`"),
        ('date,q\n2015-01-01,"1,234"\n2015-01-02,"2,345"\n', r"row 2.*1,234.*ambiguous.*`decimal"),
        ("date;q\n2015-01-01;1.234\n2015-01-02;2.345\n", r"row 2.*1\.234.*ambiguous.*`decimal"),
        ("date\tq\n2015-01-01\t937\n2015-01-02\t1.010\n", r"row 3.*1\.010.*ambiguous"),
        ("date;q\n2015-01-01;1.5\n2015-01-02;2,5\n2015-01-03;3.5\n", r"row 3: `2,5`"),
        ("date,q\n2015-01-01,12,5\n2015-01-02,13,5\n", r"row 2: has 3 fields"),
        ("date,q\n2015-01-01,1\n2015-01-02,1,234\n2015-01-03,1\n", r"row 3: has 3 fields"),
        ("date,q\n2015-01-01,1\n2015-01-02,ca. 12\n", r"row 3: `ca. 12` in `q` is not a number"),
        ("date,q\n2015-01-01,1\n2015-01-02,<0.1\n", r"row 3: `<0.1`.*`missing`"),
        ("date,q\n2015-01-01,1.5\n2015-01-02,inf\n", r"row 3: `inf`"),
        ("date,q\n2015-01-01,1 cfs\n2015-01-02,2 m3/s\n", r"mixes the units"),
        ("date,q\n2015-02-28,1\n2015-02-29,2\n", r"row 3: `2015-02-29` is not a date"),
        ("date,q\nsoon,1\n2015-01-02,2\n2015-01-03,2\n", r"row 2: `soon` is not a date"),
        ("date,q\n2015-01-01,1\n,2\n2015-01-03,3\n", r"row 3: has no date"),
        ("date,q\n13/01/2015,1\n01/14/2015,2\n15/01/2015,3\n", r"row 3: `01/14/2015`"),
        ("date,q\nJan 01,1\nJan 02,2\nJan 03,3\n", r"no year"),
        ("date,q\n2015-01-01,1\n2015-01-01,2\n2015-01-02,3\n", r"rows 2 and 3.*comes twice"),
        ("date,hour,q\n2015-01-01,5,1\n2015-01-01,6,2\n", r"`stamped_at: start`"),
        ("time,q\n2015-01-01 00:00 XYZ,1\n2015-01-01 01:00 XYZ,2\n", r"`XYZ`.*`timezone`"),
        ("time,q\n2015-01-01 00:00Z,1\n2015-01-01 01:00,2\n", r"row 3.*no offset"),
        ("date,a,b\n2015-01-01,1,2\n2015-01-02,1,2\n", r"Set `column` to one of `a`, `b`"),
        ("date a b\n2015-01-01 1 2\n2015-01-02 2\n2015-01-03 1 2\n", r"row 3: has 2 of 3 values"),
        ('date,q\n2015-01-01,"1\n2015-01-02,2\n2015-01-03,3\n', r"row 2: a quote opens"),
        ("q\n1\n2\n3\n", r"no dates.*`start: .*`step: day`"),
        ("date,q\n", r"no rows of data"),
        ("", r"no rows of data"),
        ("<!DOCTYPE html><html>Sign in</html>", r"a web page"),
        (b"\x00\x01\x02\x03\xff" * 50, r"binary"),
        (gzip.compress(b"date,q\n2015-01-01,1\n" * 50)[:-9], r"cut short"),
        (b"PK\x03\x04 broken", r"cannot be unpacked"),
        (b"\xd0\xcf\x11\xe0 broken", r"not a workbook"),
        (b"PAR1 broken", r"damaged Parquet"),
        (b"\x89HDF broken", r"not a netCDF"),
    ],
)
def test_fault_is_named(saved, text, message):
    with pytest.raises(InputError, match=rf"series\.csv.*{message}"):
        read(saved(text))


def test_settings_settle_what_is_ambiguous(saved):
    file = saved('date,q\n03/04/2015,"1,234"\n04/04/2015,"2,345"\n')
    european, american = (
        read(file, date_order="dmy", decimal=","),
        read(file, date_order="mdy", decimal="."),
    )
    assert (european.index[0], european.iloc[0]) == (pd.Timestamp("2015-04-03"), 1.234)
    assert (american.index[0], american.iloc[0]) == (pd.Timestamp("2015-03-04"), 1234)


def test_days_and_months_swapped_by_a_spreadsheet_are_not_sorted_into_place(saved):
    days = pd.date_range("2015-01-01", "2015-12-31")
    lines = [f"{day:%Y-%d-%m},1" if day.day <= 12 else f"{day:%Y-%m-%d},1" for day in days]
    with pytest.raises(InputError, match="swapped on days 1 to 12"):
        read(saved(["date,q", *lines]))


def test_missing_file_column_and_setting_suggest_the_nearest(saved):
    file = saved("date,inflow upper,inflow lower\n2015-01-01,1,2\n2015-01-02,1,2\n")
    with pytest.raises(InputError, match=r"does not exist. Did you mean `series.csv`"):
        read(file.with_name("serie.csv"))
    with pytest.raises(InputError, match=r"no column `inflow uper`. Did you mean `inflow upper`"):
        read(file, "inflow uper")
    with pytest.raises(InputError, match="fits 2 columns"):
        read(file, "inflow")
    with pytest.raises(InputError, match="Did you mean `date_order`"):
        read(file, dateorder="dmy")
    with pytest.raises(InputError, match="Did you mean `Europe/Vienna`"):
        read(file, 2, timezone="Europe/Viena")


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("series.csv", content)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zipped])
def test_file_past_the_size_limit_stored_or_unpacked(saved, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1 << 20)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read(saved(pack(b"2015-01-01,1\n" * 100_000)))


def test_stray_cell_in_the_far_corner_of_a_sheet(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("XFD10000", 1)
    with pytest.raises(InputError, match="10,000 rows by 16,384 columns is past the limit"):
        read(tmp_path / "far.xlsx")


def test_too_many_time_steps(saved):
    lines = ["time,q", *(f"2015-01-01 00:0{n},1" for n in range(9)), "2105-01-01 00:09,1"]
    with pytest.raises(InputError, match=r"past the limit of 5,000,000.*mistyped year"):
        read(saved(lines))
    with pytest.raises(InputError, match="past the limit of 5,000,000"):
        Timeline.spanning("2000-01-01", "2200-01-01", "1min")


def test_long_series_is_refused_early_but_many_short_ones_are_not(saved, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TIME_STEPS", 30)
    days = pd.date_range("2015-01-01", periods=40).strftime("%Y-%m-%d")
    with pytest.raises(InputError, match=r"series.csv: 40 steps is past the limit of 30"):
        read(saved(["date,q", *(f"{day},1" for day in days)]))
    long = ["date,gauge,q", *(f"{day},{gauge},1" for gauge in "AB" for day in days[:20])]
    assert len(read(saved(long), "B")) == 20


def test_sheet_is_as_large_as_its_filled_cells_whatever_it_claims(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "formats.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([("date", "q"), ("2015-01-01", 1), ("2015-01-02", 2)]):
            sheet.write_row(row, 0, cells)
        sheet.write_blank("AAA200000", None, book.add_format({"bold": True}))
    assert read(tmp_path / "formats.xlsx").tolist() == [1, 2]
