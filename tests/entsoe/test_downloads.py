"""From the portal's files to a study, on a synthetic country whose true figures are known."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

import headrace
from headrace import InputError, cli
from headrace.entsoe import study_from_downloads
from tests.entsoe.country import (
    FIRST_LEVEL_MWH,
    INFLOW_MW,
    country,
    levels_mwh,
    newer_layout,
    older_layout,
    saved,
    table_of,
)

TRUE = country()
OLDER = older_layout(TRUE)


@pytest.fixture
def made(tmp_path):
    def make(tables=OLDER, without=(), **options):
        downloads = saved(tables, tmp_path / "downloads", without)
        return study_from_downloads(tmp_path / "my study", downloads, **options)

    return make


def scenario_of(study):
    return headrace.load_study(study.path).scenarios["base"]


def says(study, *words):
    """Whether one assumption, as the study file has it, holds all the words."""
    return any(all(word in text for word in words) for text in scenario_of(study).assumptions)


@pytest.mark.parametrize("layout", [older_layout, newer_layout])
def test_all_six_tables_give_the_country_back(made, layout):
    study = made(layout(TRUE))
    assert study.unused == []
    assert table_of(study, "load_mw").index.equals(TRUE.index.tz_convert("UTC"))
    for name, column, expected in [
        ("load_mw", "AT", TRUE.load),
        ("observed_price", "AT", TRUE.price),
        ("net_imports_mw", "HU to AT", TRUE.imports - TRUE.exports),
        ("net_imports_mw", "AT unrecorded", 0),
        ("wind_onshore_pu", "AT", TRUE.wind_onshore / 2000),
        ("inflow_mw", "AT hydro", INFLOW_MW),
        ("observed_generation_mw", "AT", TRUE.reservoir + TRUE.pumped_storage - TRUE.pumping),
        ("observed_technology_mw", "AT gas", TRUE.gas),
    ]:
        np.testing.assert_allclose(table_of(study, name)[column], expected, atol=0.02, err_msg=name)
    store = table_of(study, "storage").loc["AT hydro"]
    assert (store.turbine_mw, store.pump_mw, store.start_mwh) == (800, 120, FIRST_LEVEL_MWH)
    assert store.end_mwh == levels_mwh(TRUE).iloc[-1]
    base = scenario_of(study)
    assert (base.timezone, base.observed.inflow_from_levels) == ("Europe/Vienna", ["AT"])
    assert base.generators["AT gas"].capacity_mw == 900
    # November 2023: 13.7 USD a gross MMBtu, at 1.081 USD a euro.
    assert base.system.fuel_price["gas"].monthly[10] == pytest.approx(48.1, abs=0.1)
    assert not says(study, "capacity of") and says(study, "derived from the observed filling")


@pytest.mark.slow
def test_two_commands_lead_to_a_report_that_names_every_estimate(tmp_path, capsys):
    downloads = saved(OLDER, tmp_path / "downloads", without=["capacity"])
    with pytest.raises(SystemExit) as ended:
        cli.main(["init", str(tmp_path / "at"), "--from-entsoe", str(downloads)])
    assert ended.value.code == 0
    study = tmp_path / "at" / "at-2023.yaml"
    assert capsys.readouterr().out.endswith(f"headrace run {study}\n")
    results = headrace.run_study(study, tmp_path / "results")
    base = results.scenarios["base"]
    assert base.summary["load_mwh"] == pytest.approx(TRUE.load.sum())
    assert base.summary["unserved_mwh"] == pytest.approx(0, abs=1e-3)
    imports_mw = base.table("exchanges").flow_mw
    assert imports_mw.tolist() == pytest.approx((TRUE.imports - TRUE.exports).tolist())
    assert base.summary["validation"]["AT"]["built_in"]
    assert {"AT", "AT gas", "AT nuclear"} <= set(base.summary["output_validation"])
    page = results.report_file.read_text(encoding="utf-8")
    assert "there is no table of capacities" in page and "inflow is derived from these" in page
    assert "Level correlation" not in page


def test_files_may_be_compressed_split_and_mixed_with_others(tmp_path, made):
    folder = tmp_path / "downloads"
    (folder / "more").mkdir(parents=True)
    header, *rows = OLDER["load"].splitlines(keepends=True)
    (folder / "a.gz").write_bytes(gzip.compress("".join([header, *rows[:400]]).encode()))
    (folder / "more" / "b").write_text("".join([header, *rows[380:]]))
    with zipfile.ZipFile(folder / "c.zip", "w") as archive:
        archive.writestr("x.csv", OLDER["generation"])
        archive.writestr("y.csv", OLDER["prices"])
    study = made({"shopping": "item,count\nmilk,2\n"})
    np.testing.assert_allclose(table_of(study, "load_mw").AT, TRUE.load)
    np.testing.assert_allclose(table_of(study, "observed_price").AT, TRUE.price)
    assert len(study.unused) == 1 and "none of the tables" in study.unused[0]


def test_a_border_that_is_given_under_two_names_counts_once(made):
    cable = OLDER["flows"].replace("Hungary (HU)", "BZN|HU(Cable)")
    imports = table_of(made(OLDER | {"cable": cable}), "net_imports_mw")
    assert list(imports) == ["HU to AT", "AT unrecorded"] and not imports["AT unrecorded"].any()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time Interval,Area,Energy (MWh)", "{0:%d/%m/%Y %H:%M} - {1:%d/%m/%Y %H:%M},BZN|AT,{2}"),
        ("Week,Area,Stored Energy Value 2023 (MWh)", "Week {0:%V},Austria (AT),{2}"),
        ("Week,Area,Stored Energy (MWh)", "{0:%G-W%V},CTA|AT,{2}"),
    ],
)
def test_a_week_of_the_filling_may_be_written_in_any_way(made, header, row):
    levels = levels_mwh(TRUE).iloc[[167, 336, 504, 672]]
    rows = [row.format(end - pd.DateOffset(days=7), end, mwh) for end, mwh in levels.items()]
    study = made(OLDER | {"filling": "\n".join([header, *rows])})
    read = table_of(study, "observed_level_mwh").AT
    assert read.to_dict() == levels.to_dict()


def test_without_capacities_the_highest_output_stands_in(made):
    study = made(without=["capacity"])
    assert table_of(study, "fleet").set_index("technology").capacity_mw["wind_onshore"] == 300
    assert scenario_of(study).generators["AT gas"].capacity_mw == 500
    assert table_of(study, "nuclear_pu").AT.unique().tolist() == [1, 0.8]
    assert says(study, "no table of capacities") and says(study, "nuclear", "built in")


def test_capacities_of_another_country_are_not_taken(made):
    other = '"Production Type","2023 [MW]"\n"Nuclear","10"\n"Fossil Gas","30000"\n'
    study = made(OLDER | {"capacity": other})
    assert scenario_of(study).generators["AT gas"].capacity_mw == 500
    assert says(study, "another area's")


def test_without_a_filling_the_stores_can_still_give_the_recorded_output(made):
    study = made(without=["filling"])
    stores, inflow = table_of(study, "storage"), table_of(study, "inflow_mw")
    lake = stores.loc["AT hydro"]
    level = lake.start_mwh + (inflow["AT hydro"] - TRUE.reservoir.to_numpy()).cumsum()
    assert level.min() >= 0 and level.max() <= lake.capacity_mwh < 1.1 * np.ptp(level)
    assert level.iloc[-1] == pytest.approx(lake.end_mwh, abs=8)
    assert stores.pump_efficiency["AT pumped"] == 0.75 and inflow["AT pumped"].max() < 0.2
    assert says(study, "no reservoir filling", "stands in")
    assert scenario_of(study).observed.level_mwh is None


@pytest.mark.parametrize(
    ("change", "without", "words"),
    [
        (500, [], ["covers only part of the fleet", "a border without a table"]),
        (500, ["flows"], ["covers only part of the fleet", "unless imports"]),
        (-500, [], ["exceed the load"]),
    ],
)
def test_record_that_does_not_add_up_is_found(made, change, without, words):
    study = made(older_layout(TRUE.assign(load=TRUE.load + change)), without)
    trade = (TRUE.imports - TRUE.exports) * bool(without)
    np.testing.assert_allclose(table_of(study, "net_imports_mw")["AT unrecorded"], change + trade)
    assert says(study, *words)


def test_without_load_the_balance_gives_it(made):
    study = made(without=["load"])
    np.testing.assert_allclose(table_of(study, "load_mw").AT, TRUE.load)
    assert says(study, "no table of load")


def test_gaps_and_faulty_values_are_filled_and_named(made):
    broken = TRUE.astype(float)
    broken.loc["2023-10-24":"2023-10-25", "gas"] = np.nan
    broken.loc["2023-10-18 03:00", "run_of_river"] = 400_000
    broken.loc["2023-10-19 12:00", "load"] = np.nan
    tables = older_layout(broken)
    tables["filling"] = tables["filling"].replace(str(levels_mwh(TRUE)["2023-10-30 00:00"]), "0")
    study = made(tables)
    assert table_of(study, "load_mw").AT["2023-10-19 10:00Z"] == 1507  # the forecast
    assert table_of(study, "run_of_river_pu").AT.iloc[51] == 0.5
    assert table_of(study, "observed_technology_mw")["AT gas"].isna().sum() == 48
    assert table_of(study, "net_imports_mw")["AT unrecorded"]["2023-10-24"].abs().max() == 0
    assert table_of(study, "inflow_mw")["AT hydro"].between(280, 320).all()
    assert says(study, "gas 48 hours", "2023-10-24") and says(study, "1 weeks of the filling")


def test_two_zones_are_joined_by_their_border(made, tmp_path):
    mirrored = TRUE.assign(imports=TRUE.exports, exports=TRUE.imports)
    mirrored["load"] += 2 * (TRUE.exports - TRUE.imports)
    saved(older_layout(mirrored, "Hungary (HU)", "Austria (AT)"), tmp_path / "downloads")
    study = made()
    border = scenario_of(study).interconnectors["AT to HU"]
    assert (border.capacity_mw, border.reverse_capacity_mw) == (250, 150)
    assert (table_of(study, "net_imports_mw") == 0).all(axis=None)
    assert says(study, "names no area, so with several zones")
    headrace.check_study(study.path)
    assert list(table_of(made({}, zones=["Hungary"]), "load_mw")) == ["HU"]


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        ({"a": OLDER["capacity"]}, {}, "Found capacity, but no `Actual Generation"),
        ({"a": "<html>Sign in</html>"}, {}, r"(?s)none of the tables.*Not used.*a web page"),
        (OLDER, {"year": 2019}, "less than a day in common in 2019"),
        (OLDER, {"zones": ["FR"]}, "no generation by type for FR, only for AT"),
        (OLDER, {"zones": ["Austira"]}, "Did you mean `Austria`"),
        (
            OLDER | {"load": OLDER["load"].replace("17.10.2023 05:00 -", "17.13.2023 05:00 -")},
            {},
            r"download \(0\).csv, row 31",
        ),
    ],
    ids=range(6),
)
def test_fault_is_named_and_nothing_is_written(made, tmp_path, tables, options, message):
    with pytest.raises(InputError, match=message):
        made(tables, **options)
    assert not (tmp_path / "my study").exists()


def test_a_study_is_never_overwritten(made):
    path = made().path
    path.write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        made({})
    assert path.read_text() == "mine"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "load_twh", "by_type_twh"),
    [
        (
            "FR_2021",
            465.765,
            {"nuclear": 359.528, "run_of_river": 40.579, "reservoir": 15.727, "gas": 32.465}
            | {"pumped_storage": 4.559, "wind_onshore": 35.183, "solar": 13.667, "oil": 1.693}
            | {"hard_coal": 4.058, "biomass": 3.123, "waste": 1.734},
        ),
        (
            "CH_2019",
            63.405,
            {"nuclear": 25.725, "run_of_river": 1.947, "reservoir": 11.861, "solar": 0.419}
            | {"pumped_storage": 7.679, "wind_onshore": 0.0802},
        ),
    ],
)
def test_real_downloads_keep_their_energy(data, tmp_path, folder, load_twh, by_type_twh):
    study, zone = study_from_downloads(tmp_path, data / "entsoe" / folder), folder[:2]
    assert table_of(study, "load_mw")[zone].sum() / 1e6 == pytest.approx(load_twh, rel=0.005)
    recorded = table_of(study, "recorded_mw").sum() / 1e6
    assert recorded.rename(lambda name: name[3:]).to_dict() == pytest.approx(by_type_twh, rel=0.005)
    for _, row in table_of(study, "fleet").iterrows():
        share = table_of(study, f"{row.technology}_pu")[zone]
        offered_twh = row.capacity_mw * share.sum() / 1e6
        assert offered_twh == pytest.approx(by_type_twh[row.technology], rel=0.005)
    assert says(study, "the record covers only part of the fleet") == (zone == "CH")
    assert pd.Timedelta(hours=len(table_of(study, "load_mw"))) == pd.Timedelta(days=365)
