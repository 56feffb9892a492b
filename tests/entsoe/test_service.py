"""Through the real entsoe-py, against a server of our own on loopback."""

import gzip
import logging
import threading
import traceback
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlparse

import entsoe.entsoe
import numpy as np
import pandas as pd
import pytest
from entsoe.mappings import Area

import headrace
from headrace import HeadraceError, cli
from headrace.entsoe import connection, replies, study_from_service
from headrace.entsoe.areas import area_named, bidding_zones, borders
from headrace.entsoe.records import Records
from tests.entsoe.country import INFLOW_MW, country, levels_mwh, table_of

TOKEN = "5ecre7-t0ken+of/mine"
WHOLE = country("2022-12-05", "2024-02-05", "Europe/Lisbon")
TRUE = WHOLE.loc["2023"]
LEVELS = levels_mwh(WHOLE) + 900_000
CODES = {"gas": "B04", "nuclear": "B14", "wind_onshore": "B19", "run_of_river": "B11"}
CODES |= {"reservoir": "B12", "pumped_storage": "B10"}
NO_DATA = (
    '<Acknowledgement_MarketDocument xmlns="urn:test"><Reason><code>999</code>'
    "<text>No matching data found</text></Reason></Acknowledgement_MarketDocument>"
)


def series(values, end, resolution="PT60M", labels="", tag="quantity"):
    """A point that repeats the one before is left out."""
    numbers = values.to_numpy()
    points = "".join(
        f"<Point><position>{at + 1}</position><{tag}>{numbers[at]}</{tag}></Point>"
        for at in np.flatnonzero(np.diff(numbers, prepend=np.nan))
    )
    start, end = (f"{edge.tz_convert('UTC'):%Y-%m-%dT%H:%MZ}" for edge in (values.index[0], end))
    return (
        f"<TimeSeries>{labels}<curveType>A03</curveType><Period><timeInterval><start>{start}</start>"
        f"<end>{end}</end></timeInterval><resolution>{resolution}</resolution>{points}</Period>"
        "</TimeSeries>"
    )


def typed(code, side="in"):
    domain = f"<{side}BiddingZone_Domain.mRID>x</{side}BiddingZone_Domain.mRID>"
    return f"{domain}<MktPSRType><psrType>{code}</psrType></MktPSRType>"


def answer(query):
    start, end = (pd.Timestamp(query[key], tz="UTC") for key in ("periodStart", "periodEnd"))
    part, kind = WHOLE[(WHOLE.index >= start) & (WHOLE.index < end)], query["documentType"]
    if kind == "A65":
        body = series(part.load, end)
    elif kind == "A75":
        body = "".join(series(part[key], end, labels=typed(code)) for key, code in CODES.items())
        body += series(part.pumping, end, labels=typed("B10", "out"))
    elif kind == "A44":
        euros = "<currency_Unit.name>EUR</currency_Unit.name>"
        body = series(part.price, end, labels=euros, tag="price.amount")
    elif kind == "A11":
        leaves = query["out_Domain"] == Area.PT.code
        body = series(part.exports if leaves else part.imports, end)
    elif kind == "A68":
        body = series(pd.Series([2000], [start]), end, "P1Y", typed("B19"))
    else:
        mondays = part.index[(part.index.day_of_week == 0) & (part.index.hour == 0)]
        ends = mondays + pd.DateOffset(days=7)
        body = series(LEVELS[ends].set_axis(mondays), ends[-1], "P7D")
    return f'<?xml version="1.0"?><GL_MarketDocument xmlns="urn:test">{body}</GL_MarketDocument>'


class StandIn(BaseHTTPRequestHandler):
    """The server's `trouble(number, query)` gives a status, a reply or a way to fail."""

    def do_GET(self):
        query = dict(parse_qsl(urlparse(self.path).query))
        self.server.asked.append(query)
        trouble = self.server.trouble(len(self.server.asked), query)
        if trouble == "hang up":
            return
        status = (
            401 if query["securityToken"] != TOKEN else trouble if type(trouble) is int else 200
        )
        text = trouble if str(trouble).startswith("<") else answer(query)
        if status != 200:  # with the token in it
            text = NO_DATA.replace(
                "No matching data found", f"Not served: {query['securityToken']}"
            )
        self.send_response(status)
        self.send_header("Content-Type", "text/xml; charset=utf-8")
        self.send_header("Content-Length", str(len(text)))
        if status == 429:
            self.send_header("Retry-After", "7")
        self.end_headers()
        self.wfile.write(text.encode()[: 200 if trouble == "cut" else None])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), StandIn) as server:
        server.asked, server.waits_s, server.trouble = [], [], lambda *_: None
        address = f"http://127.0.0.1:{server.server_port}/api"
        monkeypatch.setattr(entsoe.entsoe, "URL", address)
        monkeypatch.setenv("ENTSOE_ENDPOINT_URL", address)
        monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        clock = SimpleNamespace(sleep=server.waits_s.append, monotonic=lambda: 0)
        monkeypatch.setattr(connection, "time", clock)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


def assert_no_token(*texts):
    assert not [text for text in texts if "5ecre7" in text]


def init(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        cli.main(["init", *map(str, arguments)])
    return ended.value.code, "".join(capsys.readouterr())


@pytest.mark.slow
def test_a_whole_year_comes_through_a_busy_service(server, tmp_path, capsys, caplog):
    troubles = {2: 429, 5: 503, 6: 503, 9: "cut", 12: "hang up", 15: "<html>Back soon</html>"}
    server.trouble = lambda number, _: troubles.get(number)
    with caplog.at_level(logging.DEBUG):
        code, said = init(capsys, tmp_path, "--country", "Portugal", "--year", 2023)
    assert code == 0 and "64 of 64 requests" in said and "busy (status 429)" in said
    assert server.waits_s == [7, 1, 2, 1, 1, 1]

    study = SimpleNamespace(path=tmp_path / "pt-2023.yaml")
    assert table_of(study, "load_mw").index.equals(TRUE.index.tz_convert("UTC"))
    for name, column, expected in [
        ("load_mw", "PT", TRUE.load),
        ("observed_price", "PT", TRUE.price),
        ("net_imports_mw", "ES to PT", TRUE.imports - TRUE.exports),
        ("net_imports_mw", "PT unrecorded", 0),
        ("wind_onshore_pu", "PT", TRUE.wind_onshore / 2000),
    ]:
        np.testing.assert_allclose(table_of(study, name)[column], expected, atol=0.02, err_msg=name)
    # The first and the last week reach beyond the year, and summer's are stamped an hour off.
    inflow_mw = table_of(study, "inflow_mw")["PT hydro"]
    np.testing.assert_allclose(inflow_mw["2023-01-02":], INFLOW_MW, rtol=0.01)
    assert len(table_of(study, "observed_level_mwh")) == 53
    headrace.check_study(study.path)

    files = [file for file in tmp_path.rglob("*") if file.is_file()]
    kept = [gzip.decompress(f.read_bytes()) if f.suffix == ".gz" else f.read_bytes() for f in files]
    assert "securityToken" in caplog.text
    assert_no_token(said, caplog.text, *map(str, files), *map(bytes.decode, kept))


@pytest.mark.slow
def test_a_second_run_resumes_and_a_missing_month_is_named(server, tmp_path):
    def lacks_march(_, query):
        is_march = query["periodStart"].startswith("20230301")
        return NO_DATA if is_march and query["documentType"] in ("A65", "A44") else None

    server.trouble = lambda number, query: 503 if number > 30 else lacks_march(number, query)
    with pytest.raises(HeadraceError, match=r"in 7 attempts.*status 503.*same command again"):
        study_from_service(tmp_path, ["PT"], 2023)
    assert not list(tmp_path.glob("*.yaml"))

    server.asked, server.trouble = [], lacks_march
    study = study_from_service(tmp_path, ["PT"], 2023)
    assert len(server.asked) == 64 - 30 + 1  # March's load is asked for once more
    text = " ".join(study.assumptions)
    assert "the load lacks 743 hours, 743 of them in a row from 2023-03-01" in text
    assert "the observed price lacks 743 hours" in text
    load = table_of(study, "load_mw").PT
    assert len(load) == 8760 and load.sum() == pytest.approx(TRUE.load.sum(), rel=0.01)


@pytest.mark.slow
def test_two_zones_share_their_border_and_a_year_that_stops_early_is_cut(server, tmp_path):
    server.trouble = lambda _, query: NO_DATA if query["periodStart"] > "20230131" else None
    study = study_from_service(tmp_path, ["PT", "ES"], 2023)
    assert len({tuple(query.items()) for query in server.asked}) == len(server.asked)
    base = headrace.load_study(study.path).scenarios["base"]
    assert list(base.interconnectors) == ["PT unrecorded", "FR to ES", "ES unrecorded", "PT to ES"]
    assert base.interconnectors["PT to ES"].capacity_mw == 250
    assert f"{base.period.end:%Y-%m-%d}" == "2023-02-01"
    assert "the period is only that part of 2023" in " ".join(study.assumptions)


@pytest.mark.parametrize(
    ("trouble", "requests", "message"),
    [
        (401, 1, "token in ENTSOE_API_KEY is not accepted.*A token is free"),
        (400, 1, r"refused the generation of PT from 2023-01-01: Not served: <token> \(status 400"),
        (429, 7, "in 7 attempts: the service is busy"),
        ("cut", 7, "in 7 attempts: the connection failed or was cut"),
        (NO_DATA, 24, "no generation by type for PT in 2023"),
    ],
    ids=lambda value: str(value)[:8],
)
def test_failure_is_named_without_the_token(server, tmp_path, trouble, requests, message):
    server.trouble = lambda *_: trouble
    with pytest.raises(HeadraceError, match=message) as caught:
        study_from_service(tmp_path, ["PT"], 2023)
    assert len(server.asked) == requests
    assert caught.value.__context__ is None
    assert_no_token(*traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--country", "AT"], "Give both a zone and a year"),
        (["--country", "AT", "--year", "2009"], "data from 2015"),
        (["--country", "AT", "XY", "--year", "2023"], "`XY` is not a country"),
        (["--country", "NO,NO2", "--year", "2023"], "NO and NO2 overlap"),
        (["--country", "AT", "--example", "yamula"], "does not go with"),
    ],
)
def test_wrong_arguments_are_refused_before_any_request(
    server, tmp_path, capsys, arguments, message
):
    assert message in init(capsys, tmp_path, *arguments)[0]
    assert server.asked == []


def test_without_a_token_both_ways_are_named(server, tmp_path, capsys, monkeypatch):
    monkeypatch.delenv("ENTSOE_API_KEY")
    message, _ = init(capsys, tmp_path / "new", "--country", "AT", "--year", "2023")
    assert "transparency@entsoe.eu" in message and "--from-entsoe" in message
    assert server.asked == [] and not (tmp_path / "new").exists()


def test_a_country_is_asked_for_by_its_bidding_zones_of_that_year():
    def names(areas):
        return [area.name for area in areas]

    assert names(bidding_zones(area_named("Germany"), 2017)) == ["DE_AT_LU"]
    assert names(bidding_zones(area_named("de"), 2018)) == ["DE_LU", "DE_AT_LU"]
    assert sorted(names(bidding_zones(area_named("DK"), 2023))) == ["DK_1", "DK_2"]
    assert area_named("NO2") is area_named("NO_2") is Area.NO_2
    assert area_named("IT-North") is Area.IT_NORD
    swedish = {other.name for _, other in borders(Area.SE, 2023)}
    assert {"FI", "NO_1", "DE_LU", "LT"} <= swedish and not {"SE_2", "DE_AT_LU"} & swedish


@pytest.mark.parametrize(
    ("file", "table", "key", "total"),
    [
        ("A65_load_NL_15min", "load", ("load", ""), 323_519.7),
        ("A75_generation_FR", "generation", ("generation", "nuclear"), 700_850),
        ("A75_generation_FR", "generation", ("generation", "pumped_storage"), 13_945),
        ("A75_generation_FR", "generation", ("consumption", "pumped_storage"), 25_814),
        ("A72_filling_BG", "filling", ("filling", ""), 1_909_687.74),
        ("A44_prices_ES_60_and_15min", "price", ("price", "EUR"), 78.78 * 96),
        ("A11_flow_DE_BE_omitted_points", "flow", ("flow", ""), 7_129.3),
    ],
)
def test_recorded_replies(data, file, table, key, total):
    records = Records()
    replies.add_series(recorded(data, file), records, table, "X")
    assert records.series[key[0], "X", key[1]].sum() == pytest.approx(total, rel=1e-4)


def test_recorded_capacities_and_absence(data):
    assert sum(replies.capacities_mw(recorded(data, "A68_capacity_NL")).values()) == 63_882
    absence = recorded(data, "no_matching_data")
    assert replies.refusal(absence) is None and replies.series_in(absence) == []


def recorded(data, name):
    text = gzip.decompress((data / "entsoe/api" / f"{name}.xml.gz").read_bytes()).decode()
    return replies.parsed(text)
