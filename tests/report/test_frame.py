"""The frame around a page, as a reader meets it in a browser."""

import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from headrace.notes import Note
from headrace.outcome import Outcome
from headrace.report import Chart, KeyFigure, Page, Section, Table, charts
from headrace.report.document import write_report

HOURS = pd.date_range("2015-01-01", periods=8760, freq="h", tz="UTC", name="time")
POWER = pd.Series(np.random.default_rng(0).normal(0, 100, 8760), HOURS, name="Generation")
MARKUP = "</script><b id=loose>R&D</b><a href='#x'>link</a>"
FORMULA = "=1+1"

pytestmark = pytest.mark.slow  # a browser


@pytest.fixture
def written(stored):
    def write(page, outcomes=None, failed=None, **keys):
        results = stored(outcomes, failed, **keys)
        write_report(results, page, results.report_file)
        return results.report_file

    return write


def page_of(*items):
    return Page("The answer.", sections=[Section("Operation", items)])


def test_the_order_of_reading_and_what_the_frame_adds(written, browse):
    everywhere, once = Note("assumption", "Filled 3 gaps."), Note("warning", "Missed a target.")
    outcomes = {"a": Outcome({}, notes=[everywhere]), "b": Outcome({}, notes=[everywhere, once])}
    page = Page(
        "The answer.",
        [KeyFigure("Energy", 1234.4, "GWh")],
        [Table("Scenarios", pd.DataFrame({"Scenario": ["a", "b"]}))],
        [Section("Operation", [Chart("Power", charts.lines(POWER, "MW"))]), Section("Empty", [])],
    )
    lake = {"curve": 5, "location": {"lat": 41, "lon": 42}}
    keys = {"synthetic": True, "assumptions": ["A guess."], "reservoirs": {"lake": lake}}
    with browse(written(page, outcomes, {"dry": "No water in March."}, **keys)) as tab:
        header = " ".join(tab.page.inner_text("header").split())
        for text in ("Synthetic", "The answer.", "1,234 GWh", "dry No water in March", "1 warning"):
            assert text in header
        assert tab.page.locator("h2").all_inner_texts() == [
            "Scenarios side by side",
            "Operation",
            "The river",
            "Warnings and assumptions",
            "Downloads",
        ]
        assert tab.page.locator(".warnings li").all_inner_texts() == ["b Missed a target."]
        assert tab.page.locator(".assumptions li").all_inner_texts()[1:] == [
            "A guess.",
            everywhere.text,
        ]
        assert len(tab.traces()) == 3  # with the diagram and the map
        assert tab.errors == tab.requests == []


def test_a_report_without_any_result_says_why(written):
    text = written(None, {}, {"base": "No water in March."}).read_text()
    assert "No scenario has a result" in text and "No water in March." in text


def test_packed_series_come_back_to_five_digits(written, browse):
    gappy = POWER.where(HOURS.day != 3)
    spiky = (POWER / 100).mask(HOURS.day_of_year == 9, 3000)
    level = 1000 + POWER / 1e4
    old = pd.Series(1e9 + np.arange(500) * 1e6, pd.date_range("1890", periods=500, freq="MS"))
    cases = [
        (gappy, 0.005),
        (spiky, 5e-5),
        (level, 5e-6),
        (POWER * 0, 0),
        (-gappy, 0.005),
        (old, 0),
    ]
    page = page_of(*(Chart("Chart", charts.lines(values, "MW")) for values, _ in cases))
    with browse(written(page)) as tab:
        for (values, error), (trace,) in zip(cases, tab.traces(), strict=True):
            found = np.array(trace["y"], dtype=float)
            np.testing.assert_allclose(found, values, rtol=0, atol=error * 1.0001)
            assert pd.to_datetime(trace["x"]).equals(values.index.tz_localize(None))


def test_a_year_opens_as_daily_means_and_zooms_to_hours(written, browse):
    stack, line = charts.stacked_areas(POWER.abs(), "MW"), charts.lines(POWER, "MW")
    with browse(written(page_of(Chart("Stack", stack), Chart("Line", line)))) as tab:
        daily = POWER.abs().resample("D").mean().to_numpy()
        assert tab.traces()[0][0]["y"] == pytest.approx(daily, abs=0.005)

        tab.page.get_by_role("button", name="Week").first.click()
        tab.page.get_by_role("button", name="Later").first.click()
        for (trace,) in tab.traces():
            assert (trace["x"][0], len(trace["x"])) == ("2015-01-08T00:00:00", 169)

        tab.page.get_by_role("button", name="All", exact=True).first.click()
        area = tab.page.locator(".nsewdrag").first.bounding_box()
        middle = area["y"] + area["height"] / 2
        tab.page.mouse.move(area["x"] + 0.51 * area["width"], middle)
        tab.page.mouse.down()
        tab.page.mouse.move(area["x"] + 0.57 * area["width"], middle, steps=3)
        tab.page.mouse.up()
        tab.page.wait_for_function("document.querySelector('.plot').data[0].x[0] > '2015-07'")
        (stacked,), (plain,) = tab.traces()
        assert stacked["x"] == plain["x"] and 500 < len(plain["x"]) < 550
        assert tab.errors == []


def test_choices_of_one_name_move_together(written, browse):
    def flat(value):
        return charts.lines(pd.Series([value, value]), "MW")

    pairs = {(s, z): flat(10 * i + j) for i, s in enumerate("ab") for j, z in enumerate("xy")}
    page = page_of(
        Chart("By zone", pairs, choose=("Scenario", "Zone")),
        Chart("Whole", {"a": flat(5), "b": flat(6)}),
    )
    with browse(written(page)) as tab:
        tab.page.locator("select").nth(1).select_option("y")
        tab.page.locator("select").nth(2).select_option("b")
        assert [trace["y"][0] for (trace,) in tab.traces()] == [11, 6]


def test_it_fits_a_phone_and_a_sheet_of_paper(written, browse):
    wide = pd.DataFrame({f"Column {n} (MWh)": [123_456_789.0] for n in range(14)})
    page = page_of(Chart("Power", charts.lines(POWER, "MW")), Table("Wide", wide))
    with browse(written(page, title="x" * 80), width=360) as tab:
        assert tab.page.evaluate("document.documentElement.scrollWidth") == 360
        assert tab.page.locator(".main-svg").first.bounding_box()["width"] <= 360
        tab.page.evaluate("dispatchEvent(new Event('beforeprint'))")
        tab.page.emulate_media(media="print")
        assert tab.page.locator(".main-svg").first.bounding_box()["width"] == 680
        assert tab.page.locator("table").bounding_box()["width"] <= 681
        assert not tab.page.locator("nav").is_visible()


def test_names_stay_text_in_the_page_and_in_its_downloads(written, browse):
    frame = pd.DataFrame({FORMULA: [FORMULA, MARKUP, "mailto:x"], "Flow (m³/s)": [-1 / 3, 2, None]})
    chart = charts.bars(pd.DataFrame({MARKUP: [1], "b": [2]}, [MARKUP]), MARKUP)
    items = [Table(MARKUP, frame, MARKUP), Chart(MARKUP, {MARKUP: chart, "b": chart}, MARKUP)]
    page = Page(MARKUP, [KeyFigure(*[MARKUP] * 4)], items, [Section(MARKUP, items[:1], MARKUP)])
    outcomes = {"base": Outcome({}, {"plants": frame}, [Note("warning", MARKUP)])}
    keys = {"title": FORMULA, "reservoirs": {MARKUP: {"location": {"lat": 1, "lon": 1}}}}
    with browse(written(page, outcomes, {MARKUP: MARKUP}, **keys)) as tab:
        assert tab.page.locator("#loose, .plot a").count() == 0
        for place in (".answer", ".legendtext", ".ytitle", ".xtick", "option", ".textpoint"):
            assert MARKUP in tab.page.locator(place).first.text_content()
        text = tab.download(tab.page.get_by_role("button", name="CSV").first).decode("utf-8-sig")
        content = tab.download(tab.page.get_by_role("button", name="workbook"))
        assert tab.errors == tab.requests == []

    header, first, *_ = csv.reader(io.StringIO(text))
    assert (header, first) == (["'=1+1", "Flow (m³/s)"], ["'=1+1", str(-1 / 3)])
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert len(book.worksheets) == 4
    every_cell = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in every_cell if cell.data_type == "f" or cell.hyperlink]
    assert list(book["plants.csv"].values)[1] == ("base", FORMULA, pytest.approx(-1 / 3))
    assert ("Warning", MARKUP) in list(book["About"].values)


def test_result_files_travel_with_the_page_unless_they_are_too_large(written, browse, monkeypatch):
    for limit in ("_MOST_IN_THE_PAGE", "_MOST_IN_THE_WORKBOOK"):
        monkeypatch.setattr(f"headrace.report.downloads.{limit}", 10_000)
    tables = {"plants": POWER.reset_index(), "totals": POWER.head(3).reset_index()}
    path = written(Page("The answer."), {"a #1": Outcome({}, tables)})
    with browse(path) as tab:
        packed = tab.download(tab.page.get_by_role("button", name="totals.csv"))
        link = tab.page.get_by_role("link", name="plants.csv").evaluate("link => link.href")
        book = openpyxl.load_workbook(io.BytesIO(tab.download(tab.page.locator(".main"))))
    assert packed == (path.parent / "a #1" / "totals.csv").read_bytes()
    assert link == (path.parent / "a #1" / "plants.csv").as_uri()
    assert book.sheetnames == ["About", "totals.csv"]
    assert ("Too large for this workbook", "plants.csv") in list(book["About"].values)


def test_the_same_results_give_the_same_file(written):
    page = page_of(Chart("Power", charts.lines(POWER, "MW")), Table("T", POWER.to_frame()))
    assert written(page).read_bytes() == written(page).read_bytes()
