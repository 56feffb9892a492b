"""Layouts that gauging agencies, weather services and markets use, with made-up values."""

import numpy as np
import pandas as pd
import pytest

from headrace import InputError, read

GAP = np.nan
CFS = 0.028316846592


def assert_reads(file, options, first, values, step=None):
    series = read(file, **options)
    assert series.index[0] == pd.Timestamp(first)
    np.testing.assert_allclose(series, values, rtol=1e-6)
    if step:
        assert set(series.index.diff()[1:]) == {pd.Timedelta(step)}


HOURS = ["2022-07-13 00:00,1", "2022-07-13 01:00,2"]
DAYS = ["2022-07-13;10", "2022-07-14;20"]


@pytest.mark.parametrize(
    ("above", "hours_ahead"),
    [
        (["lat,utc_offset_seconds,timezone", "27.7,20700,Asia/Kathmandu", "", "time,v"], 5.75),
        (["lat,utc_offset_seconds,timezone", "48.2,3600,Europe/Vienna", "", "time,v"], 1),
        (["Source,Time Zone,Elevation,Local Time Zone", "X,-7,1600,-6", "time,v"], -7),
        (["station,timezone", "12,America/Argentina/Salta", "time,v"], -3),
        (["# UTC offset: (UTC-07:00)", "time,v"], -7),
        (["# Time zone: Atlantic/Azores", "time,v"], 0),
        (["Site Timezone,-7,Data Timezone,0", "time,v"], 0),
        (["#timezone,GMT+01:00", "#Timestamp,Value"], 1),
        (["timezone,utc_offset_seconds", "-,-", "America/Lima,-18000", "time,v"], -5),
        (["Zeitbezug:,MEZ", "Datum,v"], 1),
        (["Fuseau horaire : TU", "date,v"], 0),
        (["tz = 2", "[DATA]"], 2),
        (["#TZUTC+1|*|RINVAL-777|*|"], 1),
        (["#SANR7|*|TZMEZ|*|"], 1),
        (["All hours are Eastern Standard Time", "time,v"], -5),
        (["Dates (month/day/year): 07/13/2022 through 07/13/2022 in UTC", "time,v"], 0),
        (["Created 2023-01-01 10:00 UTC", "Time zone: UTC+10", "time,v"], 10),
        (["TimeUTC,v"], 0),
        (["Minutes5UTC,v"], 0),
        (["DATETIMEGMT,v"], 0),
        (["datetime_beginning_ept,v"], -4),
        (["Time (Pacific Prevailing Time),v"], -7),
        (["Time (NZST),v"], 12),
        (["Datum Tid (svensk normaltid),v"], 1),
        (["Time (+05:30),v"], 5.5),
    ],
    ids=lambda value: value[0][:30] if isinstance(value, list) else "",
)
def test_zone_declared_above_the_table_or_in_a_name(saved, above, hours_ahead):
    first = pd.Timestamp("2022-07-13", tz="UTC") - pd.Timedelta(hours=hours_ahead)
    assert_reads(saved([*above, *HOURS]), {}, first, [1, 2])


def test_zone_that_is_declared_and_not_understood_is_a_warning(saved):
    series = read(saved(["Time zone: ship's time", "time,v", *HOURS]))
    assert "`ship's time`" in " ".join(series.attrs["notes"])


def test_time_of_export_is_not_the_zone_of_the_stamps(saved):
    assert read(saved(["# Exported 2023-01-01 10:00 UTC", "time,v", *HOURS])).index.tz is None


@pytest.mark.parametrize(
    ("above", "code"),
    [
        (["#RINVAL-555.0|*|RNR1|*|"], "-555"),
        (["# missing values are indicated by -1.000", "date;q"], "-1.0"),
        (["FILE FORMAT (MISSING VALUE CODE IS 99.9):", "date;q"], "99.9"),
        (["nodata = -2", "date;q"], "-2"),
        (["Fehlwert:;-7,5", "date;q"], "-7,5"),
        (["station;missing_value", "A;-88", "date;q"], "-88"),
        (["-3 = no data", "date;q"], "-3"),
        (["Missing days are coded as 0", "date;q"], "0"),
        (["date;q (-1 = missing)"], "-1"),
    ],
)
def test_gap_mark_declared_above_the_table_or_in_a_name(saved, above, code):
    file = saved([*above, *DAYS, f"2022-07-15;{code}", "2022-07-16;40"])
    assert_reads(file, {}, "2022-07-13", [10, 20, GAP, 40])


@pytest.mark.parametrize("line", ["Missing values: 10", "Number of missing days;20"])
def test_count_of_gaps_is_not_a_gap_mark(saved, line):
    assert_reads(saved([line, "date;q", *DAYS]), {}, "2022-07-13", [10, 20])


@pytest.mark.parametrize(
    ("above", "unit", "factor"),
    [
        (["Parameternamn;Enhet", "Nivå;cm", "", "Datum;Nivå"], "m", 0.01),
        (["#ts_unitname;cubic meter per second", "#Timestamp;Value"], "l/s", 1000),
        (["#units,l/s", "date;q"], "m3/s", 0.001),
        (["# Value units: ft^3/s", "date;q"], "m3/s", CFS),
        (["#CNAMEW|*|CUNITcm|*|"], "m", 0.01),
        (["dataType;units;l/s", "data;last;2022-07-14"], "m3/s", 0.001),
        (["Unidad de medida: l/s", "fecha;q"], "m3/s", 0.001),
        (["Elevation units: ft", "Units: cm", "date;stage"], "m", 0.01),
        (["Station 7", "River Test", "Parameter: Discharge (cfs)", "date;q"], "m3/s", CFS),
        (["Pegel:;A", "Nr.:;7", "", ";Wasserstand [cm]", "Datum;Mittel"], "m", 0.01),
        (["# FH : Hourly mean wind speed (in 0.1 m/s)", "date;FH"], "m/s", 0.1),
        (["24-28 RR : precipitation amount in 0.1 mm", "date;RR"], "mm", 0.1),
        (["a", "b", "WS50M  Wind Speed at 50 Meters (km/h)", "date;WS50M"], "m/s", 1 / 3.6),
        (["date;wind (mp/h)"], "m/s", 0.44704),
        (["date;wind [kts]"], "m/s", 1852 / 3600),
        (["date;Wasserstand [cm ü. PNP]"], "m", 0.01),
        (["date;Flow (daily mean, cfs)"], "m3/s", CFS),
        (["date;FlowCFS"], "m3/s", CFS),
    ],
    ids=lambda value: value[0][:30] if isinstance(value, list) else "",
)
def test_unit_declared_above_the_table_or_in_a_name(saved, above, unit, factor):
    assert_reads(saved([*above, *DAYS]), {"unit": unit}, "2022-07-13", [10 * factor, 20 * factor])


@pytest.mark.parametrize(
    "lines",
    [
        ["Unit: cfs", "date;mean;max", "2022-07-13;10;11", "2022-07-14;20;21"],
        ["Flows in cfs", "date;mean;max", "2022-07-13;10;11", "2022-07-14;20;21"],
        ["Mean Units;Max Units", "cfs;l/s", "date;mean;max", "2022-07-13;10;1", "2022-07-14;20;2"],
        ["date;mean;max", "2022-07-13;10;11", "2022-07-14;20;21", "", "mean: river flow (cfs)"],
        ["Parametereinheit;date;mean", "cfs;2022-07-13;10", "cfs;2022-07-14;20"],
        ["date;mean;max;unit", "2022-07-13;10;11;cfs", "2022-07-14;20;21;cfs"],
    ],
)
def test_unit_declared_for_one_of_several_columns(saved, lines):
    options = {"column": "mean", "unit": "m3/s"}
    assert_reads(saved(lines), options, "2022-07-13", [10 * CFS, 20 * CFS])


@pytest.mark.parametrize(
    "lines",
    [
        ["date;q (buckets/s)", *DAYS],
        ["date;q [miner's inch]", *DAYS],
        ["date;q (kcumec)", *DAYS],
        ["date;q", ";(sverdrup)", *DAYS],
        ["Einheit: Eimer", "date;q", *DAYS],
        ["date;q;unit", "2022-07-13;10;buckets", "2022-07-14;20;buckets"],
    ],
)
def test_unit_that_is_stated_and_not_understood_is_an_error(saved, lines):
    file = saved(lines)
    with pytest.raises(InputError, match=r"series.csv.*is not a known unit.*`unit`.*`scale`"):
        read(file, unit="m3/s")
    assert read(file).tolist() == [10, 20]
    assert read(file, unit="m3/s", file_unit="l/s").tolist() == [0.01, 0.02]
    assert read(file, unit="m3/s", scale=2).tolist() == [20, 40]


@pytest.mark.parametrize("name", ["price (DK1)", "price (DE/LU)", "price [NO2]", "price (mean)"])
def test_a_place_in_brackets_is_not_a_unit(saved, name):
    assert read(saved([f"date;{name}", *DAYS]), unit="EUR/MWh").tolist() == [10, 20]


GAUGE_HISTORY = """
Gauge:;Millford
Datum of the gauge:
 valid from:;height [m]:
 01.03.1961;77,10
 01.03.1979;77,35
 01.03.1990;77,30
Unit:;l/s
Values:
13.07.2022;1000
14.07.2022;2000
15.07.2022;Lücke
16.07.2022;4000
"""
RATINGS_FIRST = """
valid from,offset
2001-01-01,0.5
2011-01-01,0.7

date,flow (l/s)
2022-07-13,1000
2022-07-14,2000
2022-07-15,
2022-07-16,4000
"""
KEYS_AND_FLAGS = """
station,id,7
dataType,units,l/s
data,first,2022-07-13
2022-07-13,1000
2022-07-14,2000,E
2022-07-15,,M
2022-07-16,4000
"""
LISTED_FIELDS = """
#CUNITl/s|*|RINVAL-777|*|
#LAYOUT(timestamp,value,status)|*|
20220713000000 1000 200
20220714000000 2000 200
20220715000000 -777 255
20220716000000 4000 200
"""
REMARKS_BETWEEN_SPACES = """
Station: 7    Bassin versant: 120 km²

Station   Date         Débit (l/s)   Remarque
000007    2022/07/13   1000
000007    2022/07/14   2000          E
000007    2022/07/16   4000
"""
REMARKS_BESIDE = """
Datum;Flöde (l/s);Kvalitet;;
2022-07-13;1000;G;;;Tidsperiod (fr.o.m.) = 1974-04-21
2022-07-14;2000;G
2022-07-16;4000;G
"""
NO_TIME_OF_DAY = """
# Unit of measure:  l/s
# DATA
YYYY-MM-DD;hh:mm; Value
2022-07-13;--:--;  1000
2022-07-14;--:--;  2000
2022-07-15;--:--;  -999
2022-07-16;--:--;  4000
"""
LOGGER = """
"TOA5","Weir","CR1000","1234"
"TIMESTAMP","RECORD","Flow_Avg"
"TS","RN","l/s"
"","","Avg"
"2022-07-13 00:00:00",0,1000
"2022-07-14 00:00:00",1,2000
"2022-07-15 00:00:00",2,"NAN"
"2022-07-16 00:00:00",3,4000
"""
LONG_DESCRIPTION = "".join(f"Remark {n}: the gauge was read\n" for n in range(400)) + KEYS_AND_FLAGS


@pytest.mark.parametrize(
    "text",
    [
        GAUGE_HISTORY,
        GAUGE_HISTORY.replace(";", "   ").replace(",", "."),
        RATINGS_FIRST,
        KEYS_AND_FLAGS,
        LISTED_FIELDS,
        REMARKS_BETWEEN_SPACES,
        REMARKS_BESIDE,
        NO_TIME_OF_DAY,
        LOGGER,
        LONG_DESCRIPTION,
    ],
    ids=lambda text: text.strip()[:20],
)
def test_table_is_told_from_the_description_around_it(saved, text):
    assert_reads(saved(text), {"unit": "m3/s"}, "2022-07-13", [1, 2, GAP, 4])


def test_remark_among_the_rows_does_not_cut_off_those_above(saved):
    rows = [f"2022-07-{day},{day}" for day in range(13, 25)]
    file = saved(["date,q", *rows[:2], "Note: gauge moved", *rows[2:]])
    assert_reads(file, {}, "2022-07-13", range(13, 25))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (None, "04711000 {t:%Y %m %d} {v} A"),
        (None, "Weir,{t:%Y,%m,%d},{v}"),
        (None, "4711;{t:%Y%m%d};{v}"),
        (None, "47110;{t:%Y-%m-%d};{v}"),
        (None, "{t:%Y %m %d}\t{v}"),
        (None, "{t:%d %m %Y} {v}"),
        ("PRICES;", "{t:%Y;%m;%d};{v};"),
        ("date,made,q", "{t:%Y-%m-%d},2023-01-01T10:00Z,{v}"),
        ("time,q", "{t:%H:%M:%S %d/%m/%Y},{v}"),
        ("Year Mnth Day q", "{t:%Y %m %d}\t{v}"),
        ("indroea;fecha;caudal", "9001;{t:%d/%m/%Y};{v}"),
        ("# STN,YYYYMMDD,   Q", "  260,{t:%Y%m%d},   {v}"),
        ("NUM_POSTE;AAAAMMJJ;RR", "1014002;{t:%Y%m%d};{v}"),
        ("year,yday,q", "{t:%Y,%j},{v}"),
        ("YEAR,MO,DY,q", "{t:%Y,%m,%d},{v}"),
        ("rok;měsíc;den;q", "{t:%Y;%m;%d};{v}"),
    ],
)
def test_identifier_before_the_date_and_dates_in_parts(saved, header, row):
    rows = [row.format(t=t, v=t.day + 0.5) for t in pd.date_range("2022-07-13", periods=5)]
    file = saved([header, *rows] if header else rows)
    assert_reads(file, {}, "2022-07-13", np.arange(13.5, 18), "1D")


@pytest.mark.parametrize("header", [[], ["stamp,q"]])
@pytest.mark.parametrize(
    "form",
    [
        *("%Y%m%d/%H%M", "%Y%m%d:%H%M", "%Y%m%d_%H%M", "%Y%m%d-%H%M", "%Y%m%d.%H%M", "%Y%m%d %H"),
        *("%Y%m%dT%H%M%S", "%Y%m%d%H", "%Y%m%d%H:%M", "%Y%m%d%H%M%S", "%Y%m%d,%H%M", "%Y-%m-%dT%H"),
        *("%d%b%Y:%H:%M:%S", "%d%b%Y %H%M", "%Y-%m-%d-%H-%M", "%Y-%m-%d_%H:%M", "%Y,%m,%d,%H,%M"),
    ],
)
def test_compact_stamps(saved, header, form):
    if header and "," in form:
        header = ["date,time,q" if form.count(",") == 1 else "YY,MM,DD,hh,mm,q"]
    hours = pd.date_range("2022-07-13", periods=30, freq="h")
    file = saved([*header, *(f"{t:{form}},{n}.5" for n, t in enumerate(hours))])
    assert_reads(file, {}, "2022-07-13", np.arange(30) + 0.5, "1h")


def month_rows(lead, cell, filler=""):
    for month in pd.date_range("2021-12-01", periods=4, freq="MS"):
        days = [100 * month.month + day for day in range(1, month.days_in_month + 1)]
        cells = [cell.format(value) for value in [*days, *[filler] * (31 - len(days))]]
        yield ";".join([lead.format(month), *cells])


@pytest.mark.parametrize(
    ("lead_names", "day_name", "lead", "cell", "filler", "column"),
    [
        ("Codigo;Data;Media", "Cota{:02}", "7;{:%Y-%m-%d};1", "{}", "", "Cota"),
        ("Codigo;Data;Media", "Q{0:02};Q{0:02}Status", "7;{:%Y-%m-%d};1", "{};1", "", None),
        ("ID;YEAR;MONTH", "FLOW{0};FLOW_SYMBOL{0}", "05A;{:%Y;%m}", "{};", "", "FLOW"),
        ("month", "{}", "{:%Y-%m}", "{}", "-", None),
        ("Jahr;Monat", "Tag {}", "{:%Y;%m}", "{}", "-9999", None),
        ("year;month", "d{}", "{:%Y;%b}", "{}", "0", None),
        (None, "", "{:%Y;%m}", "{}", "-99.9", None),
    ],
)
def test_row_a_month_and_column_a_day(saved, lead_names, day_name, lead, cell, filler, column):
    header = [";".join([lead_names, *map(day_name.format, range(1, 32))])] if lead_names else []
    days = pd.date_range("2021-12-01", "2022-03-31")
    file = saved([*header, *month_rows(lead, cell, filler)])
    assert_reads(file, {"column": column}, days[0], 100 * days.month + days.day, "1D")


def test_column_beside_the_days_is_a_series_of_its_own(saved):
    header = ";".join(["month;mean", *map(str, range(1, 32))])
    file = saved([header, *month_rows("{0:%Y-%m};{0.month}", "{}")])
    assert_reads(file, {"column": "mean"}, "2021-12-01", [12, 1, 2, 3])


def test_thirty_one_numbered_series_are_not_days(saved):
    header = ";".join(["month", *(f"plant{n}" for n in range(1, 32))])
    with pytest.raises(InputError, match="has 31 columns of values"):
        read(saved([header, *month_rows("{:%Y-%m}", "{}", "7")]))


@pytest.mark.parametrize("years", [[2021], [2020, 2021]])
def test_row_a_day_and_column_a_month(saved, years):
    days = pd.date_range(f"{years[0]}-01-01", "2021-12-31")
    values = pd.Series(np.arange(len(days)), [days.year, days.day, days.month])
    table = values.unstack().set_axis(days[:366].strftime("%b").unique(), axis=1)
    text = table.rename_axis(["YEAR", "DD"]).to_csv()
    if len(years) == 1:
        text = "Daily flow, 2021\n" + table.loc[2021].rename_axis("Day").to_csv()
    assert_reads(saved(text), {}, days[0], values, "1D")


@pytest.mark.parametrize("first_day", ["2022-03-26", "2022-10-29"])
@pytest.mark.parametrize(
    ("name", "per_hour", "has_3b"),
    [("Hour {}", 1, True), ("HE{:02}", 1, False), ("Values_Hora{}", 1, False), ("TP{}", 2, False)],
)
def test_row_a_day_and_column_an_hour_through_a_clock_change(
    saved, first_day, name, per_hour, has_3b
):
    edges = pd.date_range(first_day, periods=4, tz="Europe/Paris")
    labels = [1, 2, "3A", "3B", *range(4, 25)] if has_3b else range(1, 25 * per_hour + 1)
    lines, count = [",".join(["Delivery day", *map(name.format, labels), "Baseload"])], 0
    for day, length in zip(edges, edges.diff()[1:] // pd.Timedelta(hours=1), strict=False):
        cells = [str(count + n + 1) for n in range(length * per_hour)]
        count += len(cells)
        at = min(length - 21, 3) if has_3b else len(cells)
        cells[at:at] = [""] * (len(labels) - len(cells))
        lines.append(",".join([f"{day:%Y-%m-%d}", *cells, "50"]))
    options = {"timezone": "Europe/Paris"}
    assert_reads(saved(lines), options, edges[0], np.arange(count) + 1, f"{60 // per_hour}min")


@pytest.mark.parametrize(
    ("header", "row", "mark"),
    [
        ("Hour Ending,v", "11/06/2022 {h:02}:00{mark},{v}", " DST"),
        ("HourEnding,v", "11/06/2022 {h:02}:00{mark},{v}", "*"),
        ("Date (HE),v", "11/06/2022 {h:02}{mark},{v}", "*"),
        ("Date,Hr_End,v", "11/06/2022,{h:02}{mark},{v}", "X"),
        ("Date,Hour Ending,v", "11/06/2022,{h:02}:00{mark},{v}", " (2)"),
        ("DeliveryDate,DeliveryHour,v,DSTFlag", "11/06/2022,{h},{v},{mark}", "Y"),
    ],
)
def test_mark_on_the_repeated_hour(saved, header, row, mark):
    hours = [1, 2, 2, *range(3, 25)]
    rows = [row.format(h=h, v=v, mark=mark * (v == 2)) for v, h in enumerate(hours)]
    options = {"timezone": "America/Chicago", "date_order": "mdy"}
    assert_reads(saved([header, *rows]), options, "2022-11-06 05:00Z", range(25), "1h")


def test_flag_tells_the_repeated_hour_whatever_the_order_of_the_rows(saved):
    hours = [(1, "N"), (2, "N"), (2, "Y"), *((hour, "N") for hour in range(3, 25))]
    steps = [(hour, part, flag) for hour, flag in hours for part in (1, 2, 3, 4)]
    rows = sorted(enumerate(steps), key=lambda row: (*row[1][:2], row[1][2] == "N"))
    lines = [f"2022-11-06,{hour},{part},{flag},{v}" for v, (hour, part, flag) in rows]
    file = saved(["Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,v", *lines])
    assert_reads(file, {"timezone": "America/Chicago"}, "2022-11-06 05:00Z", range(100), "15min")


@pytest.mark.parametrize(
    ("spring", "autumn"),
    [((1, 3, 4), (1, 1, 2, 3)), ((1, 2, 4), (1, 2, 2, 3)), ((1, 3, 4), (1, 2, 2, 3))],
)
def test_each_clock_change_may_label_the_ends_of_its_hours_in_its_own_way(saved, spring, autumn):
    stamps = [f"2022-03-13 {h:02}:00" for h in spring] + [f"2022-11-06 {h:02}:00" for h in autumn]
    file = saved(["Hour_End,v", *(f"{stamp},{v}" for v, stamp in enumerate(stamps))])
    series = read(file, timezone="America/Chicago").dropna()
    assert series.tolist() == list(range(7))
    assert series.index.hour.tolist() == [6, 7, 8, 5, 6, 7, 8]


QUARTERS = [f"Hour {hour} Q{quarter}" for hour in range(1, 25) for quarter in range(1, 5)]


@pytest.mark.parametrize(
    ("above", "lead", "step"),
    [
        ([], "2022-07-{}", "1h"),
        ([",".join(["Delivery day", *QUARTERS])], "{}/07/2022", "15min"),
        (
            ["Prices", "07/13/2022", "Node," + ",".join(f"HE {h + 1}" for h in range(24))],
            "N{}",
            "1h",
        ),
    ],
)
def test_columns_for_the_steps_of_a_day(saved, above, lead, step):
    count = pd.Timedelta(days=1) // pd.Timedelta(step)
    values = np.arange(2 * count).reshape(2, count) * 1.5
    rows = [",".join([lead.format(13 + n), *map(str, day)]) for n, day in enumerate(values)]
    column, wanted = ("N13", values[0]) if lead == "N{}" else (None, values.ravel())
    assert_reads(saved([*above, *rows]), {"column": column}, "2022-07-13", wanted, step)


def test_stamps_that_look_like_ends_are_pointed_out(saved):
    ends = pd.date_range("2022-07-13 00:30", "2022-07-14", freq="30min")
    series = read(saved(["time,v", *(f"{end},1" for end in ends)]))
    assert "set `stamped_at: end`" in series.attrs["notes"][0]
