import json
import resource
import signal
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pypsa
import pytest

from headrace.atomic import write_whole
from headrace.errors import InputError
from headrace.outcome import Outcome
from headrace.results import ScenarioResult
from headrace.results.writing import store_scenario
from headrace.workflow.failures import DISK_FULL, in_words

PROVENANCE = {"swept": {}, "versions": {}, "input_hashes": {}, "study": {"kind": "dispatch"}}
NAMES = ["NA", "001", '=HYPERLINK("x")', "+1", "@a", "'-b", "a,b\nc", "Çoruh"]


def stored(folder, summary=None, network=None, **tables):
    store_scenario(folder, Outcome(summary or {}, tables, network=network), PROVENANCE, threads=2)
    return ScenarioResult.open(folder)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@contextmanager
def room_for_only(size_bytes):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_table_comes_back_as_it_was_also_over_a_clock_change(tmp_path):
    table = pd.DataFrame(
        {
            "time": pd.date_range("2015-10-25", periods=8, freq="h", tz="Europe/Vienna"),
            "plant": NAMES,
            "=power": [0.1 + 0.2, np.nan, -5.0, 1e-300, 1e22, 0, 1, 2],
            "units": range(8),
            "on": [True, False] * 4,
        }
    )
    pd.testing.assert_frame_equal(stored(tmp_path, t=table).table("t"), table, check_exact=True)
    assert "2015-10-25T02:00:00+01:00" in (tmp_path / "t.csv").read_text()


def test_gaps_of_every_type_come_back_as_gaps(tmp_path):
    times = pd.to_datetime(["2015-01-01T00:00:00Z", None])
    table = pd.DataFrame({"time": times, "two\nlines": [None, "nan"], "mw": [np.nan, np.inf]})
    pd.testing.assert_frame_equal(stored(tmp_path, t=table).table("t"), table, check_exact=True)


def test_a_network_keeps_every_digit_in_less_room_than_pypsa_takes(tmp_path):
    chance, network = np.random.default_rng(0), pypsa.Network(snapshots=range(8760))
    network.add("Bus", ["bus", "other"], owner=["Çoruh", np.nan])
    loads = pd.DataFrame({f"load {i}": chance.choice(chance.random(3), 8760) for i in range(20)})
    network.add("Load", loads.columns, bus="bus", p_set=loads)
    network.export_to_netcdf(plain := tmp_path / "plain.nc")
    reopened = stored(tmp_path, network=network).network()
    assert reopened.buses.owner.equals(pypsa.Network(plain).buses.owner)
    assert (reopened.loads_t.p_set[loads.columns].to_numpy() == loads.to_numpy()).all()
    assert (tmp_path / "network.nc").stat().st_size < plain.stat().st_size / 2


def test_no_text_in_a_table_is_a_formula_to_a_spreadsheet(tmp_path):
    stored(tmp_path, t=pd.DataFrame({"=name": NAMES, "power_mw": -1.5}))
    plain = pd.read_csv(tmp_path / "t.csv", keep_default_na=False)
    assert not any(text.startswith(tuple("=+-@")) for text in [*plain, *plain.iloc[:, 0]])
    assert (plain.power_mw == -1.5).all()


def test_a_summary_is_strict_json(tmp_path):
    summary = {"cost": np.float32(2), "gap": np.nan, "by_zone": {"A": np.array([1, np.inf])}}
    assert stored(tmp_path, summary).summary == {
        "cost": 2,
        "gap": None,
        "by_zone": {"A": [1, None]},
    }


def test_a_new_result_removes_its_old_tables_but_not_the_users_files(tmp_path):
    stored(tmp_path, old=pd.DataFrame({"x": [1]}))
    (tmp_path / "mine.csv").write_text("x")
    stored(tmp_path, new=pd.DataFrame({"x": [1]}))
    assert set(contents(tmp_path)) == {"result.json", "new.csv", "mine.csv"}


@pytest.mark.parametrize("too_large", ["table", "network"])
def test_a_full_disk_is_named_and_leaves_the_earlier_result_whole(tmp_path, too_large):
    small, noise = pd.DataFrame({"x": [1]}), np.random.default_rng(0).random(50_000)
    stored(tmp_path, {"cost": 1}, first=small, second=small)
    before, network = contents(tmp_path), pypsa.Network(snapshots=range(len(noise)))
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=noise)
    second = pd.DataFrame({"x": noise}) if too_large == "table" else small
    with room_for_only(100_000), pytest.raises(OSError) as caught:
        stored(tmp_path, {"cost": 2}, network, first=small + 1, second=second)
    assert in_words(caught.value) == DISK_FULL
    assert contents(tmp_path) == before


def test_a_result_of_a_later_format_is_refused(tmp_path):
    write_whole(tmp_path / "result.json", json.dumps({"format": 2}))
    with pytest.raises(InputError, match=r"format 2.*Upgrade Headrace"):
        ScenarioResult.open(tmp_path)
