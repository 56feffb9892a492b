"""The download, through atlite and cdsapi, against a stand-in for Copernicus on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import headrace
from headrace.errors import HeadraceError, InputError
from headrace.study.schema import Study
from headrace.study.weather_use import era5_downloads
from headrace.wind import farm_power_mw, prepare_cutout

VALUES = {
    "100m_u_component_of_wind": ("u100", 6.0),
    "100m_v_component_of_wind": ("v100", 8.0),
    "10m_u_component_of_wind": ("u10", 3.0),
    "10m_v_component_of_wind": ("v10", 4.0),
    "forecast_surface_roughness": ("fsr", 0.1),
    "runoff": ("ro", 1e-4),
}


def era5_file(request):
    north, west, south, east = request["area"]
    days = [f"{request['year'][0]}-{request['month'][0]}-{day}" for day in request["day"]]
    axes = {
        "valid_time": pd.to_datetime(sorted(f"{d} {h}" for d in days for h in request["time"])),
        "latitude": np.arange(north, south - 0.01, -0.25),
        "longitude": np.arange(west, east + 0.01, 0.25),
    }
    shape = [len(axis) for axis in axes.values()]
    fields = dict(VALUES[name] for name in request["variable"])
    data = xr.Dataset({name: ([*axes], np.full(shape, it)) for name, it in fields.items()}, axes)
    return bytes(data.to_netcdf(engine="scipy"))


class StandIn(BaseHTTPRequestHandler):
    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests.append(request)
        if self.server.refusal:
            return self.reply(json.dumps({"message": self.server.refusal}).encode(), 403)
        path = f"/files/{len(self.server.files)}"
        self.server.files[path] = content = era5_file(request)
        answer = {"state": "completed", "location": path, "content_length": len(content)}
        return self.reply(json.dumps(answer | {"content_type": "application/x-netcdf"}).encode())

    def do_GET(self):
        self.reply(self.server.files.get(self.path, b"{}"))

    def reply(self, content, status=200):
        self.send_response(status)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def no_key_of_the_user(monkeypatch, tmp_path):
    monkeypatch.setenv("CDSAPI_RC", str(tmp_path / "absent"))
    monkeypatch.delenv("CDSAPI_URL", raising=False)
    monkeypatch.delenv("CDSAPI_KEY", raising=False)


@pytest.fixture
def store(monkeypatch, no_key_of_the_user):
    with HTTPServer(("127.0.0.1", 0), StandIn) as server:
        server.requests, server.files, server.refusal = [], {}, None
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("CDSAPI_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("CDSAPI_KEY", "1:stand-in")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


@pytest.fixture
def cutout(tmp_path):
    return tmp_path / "cutouts" / "site.nc"


def study_keys(cutout, start="2020-02-01", end="2020-02-02", lat=52.6):
    farm = {"turbine": "GE_2.5MW", "turbines": 1, "hub_height_m": 100}
    farm |= {"weather": {"era5": str(cutout)}, "location": {"lat": lat, "lon": 13.1}}
    return {
        "kind": "dispatch",
        "period": {"start": start, "end": end},
        "timezone": "Europe/Berlin",
        "zones": {"DE": {"price": 40}},
        "wind_farms": {"hill": farm},
    }


def test_one_cutout_serves_all_who_name_it(store, cutout, inputs, shapes):
    catchment = {"weather": {"era5": cutout}, "region": shapes(basin=(12, 52, 12.2, 52.2))}
    studies = [
        Study(**study_keys(cutout), reservoirs={"lake": {"catchment": catchment}}),
        Study(**study_keys(cutout, "2020-02-02", "2020-02-03", lat=53.4)),
    ]
    assert era5_downloads(studies) == [cutout]
    prepare_cutout(cutout, studies)
    assert list(cutout.parent.iterdir()) == [cutout]
    for study in studies:  # local midnight is still January in UTC
        found = farm_power_mw("hill", study.wind_farms["hill"], study.timeline(), inputs)
        assert found == pytest.approx([1.989] * 24)
    with xr.open_dataset(cutout) as data:
        assert float(data["runoff"].sel(x=12, y=52).mean()) == pytest.approx(1e-4)
    asked = len(store.requests)
    prepare_cutout(cutout, studies)
    assert len(store.requests) == asked == 4  # two features in two months, and nothing again


@pytest.mark.slow
def test_a_run_downloads_its_cutout_first(store, cutout, tmp_path):
    (path := tmp_path / "site.yaml").write_text(json.dumps(study_keys(cutout)))
    results = headrace.run_study(path, tmp_path / "results", report=False)
    assert results.scenarios["base"].summary["wind_mwh"] == pytest.approx(24 * 1.989)


def test_without_a_key_it_says_how_to_get_one(cutout):
    with pytest.raises(InputError, match=r"(?s)Register at https://cds.*\.cdsapirc"):
        prepare_cutout(cutout, [Study(**study_keys(cutout))])


def test_a_refusal_is_passed_on_and_leaves_no_file(store, cutout):
    store.refusal = "required licences not accepted"
    with pytest.raises(HeadraceError, match="required licences not accepted"):
        prepare_cutout(cutout, [Study(**study_keys(cutout))])
    assert not list(cutout.parent.iterdir())


def test_a_period_that_era5_does_not_have(store, cutout):
    with pytest.raises(InputError, match="1940 to five days ago"):
        prepare_cutout(cutout, [Study(**study_keys(cutout, "2199-01-01", "2199-01-02"))])
    assert not store.requests
