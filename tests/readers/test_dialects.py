"""A random series, written in a random dialect, reads back the same."""

import csv
import gzip
import io
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace import InputError, read
from headrace.readers import Inputs
from headrace.study.series import FileSeries
from headrace.timeline import Timeline

DATES = [
    "%Y-%m-%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d-%b-%y",
    "%b %d, %Y",
    "%Y%m%d",
    "%d.%m.%y",
]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p"]
MARKS = [(".", ""), (",", ""), (".", ","), (",", "."), (",", " "), (".", "'")]
TITLES = [
    [],
    [["Akış ölçümü"], []],
    [["# exported 2024-01-01"]],
    [["Site", "Çınarcık"], ["Area", "812"]],
]
FOOTERS = [[], [[], ["* provisional, see the notes"]], [["", "", ""]]]
CFS = 0.028316846592


def zipped(raw):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("export/data.csv", raw)
    return buffer.getvalue()


@st.composite
def random_series(draw):
    step = draw(st.sampled_from(["15min", "h", "D", "7D", "MS"]))
    zone = draw(st.sampled_from([None, "Europe/Oslo"])) if step in ("15min", "h") else None
    # The 13th or later tells the day from the month; March and October hold the clock changes.
    start = f"{draw(st.integers(1990, 2024))}-{draw(st.sampled_from([2, 3, 9, 10, 12]))}-24"
    stamps = pd.date_range(start, periods=draw(st.sampled_from([14, 40, 400])), freq=step, tz=zone)
    random = np.random.default_rng(draw(st.integers(0, 999)))
    values = random.integers(-1000, draw(st.sampled_from([900, 10**6, 10**9])), len(stamps)) / 100
    values[draw(st.lists(st.integers(0, 13), max_size=3))] = np.nan
    return pd.Series(values, stamps), step


@st.composite
def written(draw):
    """A file's bytes, and the series in m3/s that it holds."""
    series, step = draw(random_series())
    pick = lambda choices: draw(st.sampled_from(choices))  # noqa: E731
    date, clock = pick(DATES), pick(CLOCKS) if step in ("15min", "h") else None
    (decimal, thousands), gap = pick(MARKS), pick(["", "n/e", "N/A", "-", "Eqp"])
    unit, size = pick([("m³/s", 1), ("cfs", CFS), ("l/s", 0.001)])
    zone = " (CET/CEST)" * (series.index.tz is not None)
    forms = [date] if clock is None else pick([[date, clock], [f"{date} {clock}"]])
    marks = str.maketrans({".": decimal, ",": thousands})
    rows = [
        [
            *map(stamp.strftime, forms),
            gap if np.isnan(value) else f"{value:,.2f}".translate(marks),
            "7",
        ]
        for stamp, value in series.items()
    ][:: pick([1, -1])]
    times, name = [f"Date{zone}", "Time"][: len(forms)], pick(["flow", " FLOW "])
    header = pick(
        [
            [[*times, f"{name} [{unit}]", "other"]],
            [[*times, name, "other"], [*[""] * len(forms), unit, ""]],
        ]
    )
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=pick(",;\t|"),
        quoting=pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=pick(["\n", "\r\n"]),
    ).writerows([*pick(TITLES), *header, *rows, *pick(FOOTERS)])
    raw = text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1254"]))
    return pick([bytes, gzip.compress, zipped])(raw), series * size


@settings(max_examples=50)
@given(written())
def test_random_series_reads_back(saved, case):
    raw, expected = case
    series = read(saved(raw), "flow", unit="m3/s")
    assert list(series.index) == list(expected.index)
    np.testing.assert_allclose(series, expected, rtol=1e-12)


@given(written(), st.data())
def test_a_damaged_file_is_read_or_refused_and_never_crashes(saved, case, data):
    raw = bytearray(case[0])
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, min(len(raw), 400)))
        raw[at : at + data.draw(st.integers(0, 30))] = data.draw(
            st.text('09-.,;:"\n #a', max_size=6)
        ).encode()
    with suppress(InputError):
        assert read(saved(bytes(raw)), "flow").index.is_monotonic_increasing


@settings(max_examples=12)
@given(
    st.sampled_from(["15min", "h", "D", "7D", "MS"]),
    st.sampled_from(["30min", "3h", "D", "MS"]),
    st.sampled_from([None, "UTC"]),
    st.integers(0, 999),
)
def test_resampling_keeps_the_volume(saved, file_step, study_step, zone, seed):
    timeline = Timeline.spanning("2016-02-01", "2016-08-01", study_step, zone)  # 26 whole weeks
    stamps = pd.date_range("2016-02-01", "2016-08-01", freq=file_step, inclusive="left")
    volumes_hm3 = pd.Series(np.random.default_rng(seed).random(len(stamps)), stamps, name="v (hm3)")
    spec = FileSeries(file=saved(volumes_hm3.to_csv()))
    flows_m3s = Inputs().series(spec, timeline, where="inflow", unit="m3/s")
    assert np.isclose((flows_m3s * timeline.hours).sum() * 0.0036, volumes_hm3.sum(), rtol=1e-10)
