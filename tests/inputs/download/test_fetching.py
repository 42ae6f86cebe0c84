import socket
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from nhlp_geo import DataWarning, DownloadError, InputError
from nhlp_geo.inputs import (
    anchor_points,
    fetch,
    join_income,
    join_prices,
    read_communes,
)
from nhlp_geo.inputs.download import transfer
from nhlp_geo.inputs.france.moves import read_moves
from nhlp_geo.inputs.tabular import files
from nhlp_geo.provenance import Provenance
from tests.inputs.download import publishers as made_up

LAST = date.today().year - 1


@pytest.fixture(autouse=True)
def server(monkeypatch):
    monkeypatch.setattr(transfer, "WAITS", (0, 0, 0))
    with made_up.Publishers() as running:
        for name, value in running.environment.items():
            monkeypatch.setenv(name, value)
        yield running


def cached(cache):
    return sorted(path.name for path in cache.rglob("*") if path.is_file())


def test_departements_become_communes_with_income_and_price():
    got = fetch("92,95")
    communes = join_prices(join_income(read_communes(got.communes), got.income), got.prices)
    codes = made_up.codes("92") + made_up.codes("95")
    assert communes["code"].tolist() == codes
    assert communes["name"][0] == "Commune d'été 92001"
    assert communes["median_income"].tolist() == [made_up.median_income(c) for c in codes]
    assert communes["households"].tolist() == [made_up.households(c) for c in codes]
    assert communes["price"].tolist() == [made_up.price(c) for c in codes]
    assert set(communes["sales"]) == {10}
    estimated = communes[communes["income_source"] != "published"]
    assert estimated[["code", "income_source"]].to_numpy().tolist() == [
        ["95003", "estimated: taxed share"]
    ]


def test_communes_are_routed_from_their_town_hall_where_known():
    anchors = anchor_points(read_communes(fetch(92, what="communes").communes))
    assert anchors[0].coords[0] == pytest.approx((2.155, 48.805))
    assert anchors[8].coords[0] == pytest.approx((2.20, 48.85))


def test_paris_comes_by_arrondissement():
    got = fetch(75)
    communes = join_prices(join_income(read_communes(got.communes), got.income), got.prices)
    assert communes["code"].tolist() == made_up.codes("75")
    assert set(communes["income_source"]) == {"published"}


def test_the_cache_answers_a_second_call_until_a_refresh(server):
    first = fetch([92])
    server.requests.clear()
    assert fetch("92") == first
    assert server.requests == []
    fetch("92", what=["income"], refresh=True)
    assert server.requests == ["/filosofi"]


def test_only_what_is_asked_for_is_fetched_from_the_address_given(server):
    got = fetch(92, what="income", urls={"income": server.urls["income"] + "?copy"})
    assert (got.communes, got.prices, server.requests) == (None, (), ["/filosofi?copy"])


def test_sales_are_the_last_two_years_published_behind_a_redirect(server):
    server.years.remove(LAST)
    names = [path.name for path in fetch(95, what="prices").prices]
    assert names == [f"dvf-95-{LAST - 1}.csv.gz", f"dvf-95-{LAST - 2}.csv.gz"]
    assert server.requests[-1].startswith("/release/")
    server.years.clear()
    with pytest.raises(DownloadError, match=r"no sales for département 92.*by hand"):
        fetch(92, what="prices")


def test_moves_come_on_request_only(server):
    assert fetch(92).moves is None
    assert "/moves" not in server.requests
    flows = read_moves(fetch(what="moves").moves)
    assert (len(flows), flows["moves"].sum()) == (81, 9 * 49.5)


def test_a_year_with_no_files_by_departement_comes_as_one_national_file(server):
    server.years.remove(LAST)
    server.national_years.add(LAST)
    got = fetch("92,95")
    names = [f"dvf-france-{LAST}", f"dvf-92-{LAST - 1}", f"dvf-95-{LAST - 1}"]
    assert [path.name for path in got.prices] == [f"{name}.csv.gz" for name in names]
    assert set(join_prices(read_communes(got.communes), got.prices)["sales"]) == {10}
    server.requests.clear()
    assert (fetch("92,95"), server.requests) == (got, [])


def test_an_address_with_no_departement_is_asked_once_a_year(server):
    server.national_years = server.years
    url = server.urls["prices"].replace("latest", "release").replace("departements/{dep}", "full")
    assert len(fetch("92,95", what="prices", urls={"prices": url}).prices) == 2
    assert len(server.requests) == 2


def test_a_busy_server_is_tried_again_and_the_waits_are_shown(server):
    server.faults, reports = [429, 504, "cut"], []
    assert fetch(92, what="income", progress=reports.append).income.is_file()
    waits = [report.message for report in reports if "trying again" in report.message]
    assert len(waits) == 3
    assert "429" in waits[0]
    assert "504" in waits[1]
    assert (reports[-1].stage, reports[-1].fraction) == ("download", 1)


def test_waits_are_bounded_and_every_kind_of_failure_draws_on_the_same_tries(server, monkeypatch):
    monkeypatch.setattr(transfer, "WAITS", (0.01, 0.02, 0.03))
    monkeypatch.setattr(transfer, "LONGEST_WAIT", 0.04)
    server.faults, server.retry_after, reports = ["cut", 503, "cut", 503, None], "86400", []
    with pytest.raises(DownloadError, match="503, after 4 tries") as caught:
        fetch(92, what="income", progress=reports.append)
    waits = [r.message.render("fr") for r in reports if "trying again" in r.message]
    assert [wait.split("nouvel essai dans ")[1] for wait in waits] == ["0,01 s", "0,04 s", "0,03 s"]
    assert "le serveur a répondu 503, après 4 essais" in caught.value.message.render("fr")


def test_downloads_credit_their_publishers():
    got = fetch(92)
    communes = join_prices(join_income(read_communes(got.communes), got.income), got.prices)
    assert Provenance.of(communes).credits == ["IGN", "INSEE", "DGFiP (DVF)"]


@pytest.mark.parametrize(
    ("fault", "cause", "tries"),
    [
        (504, "504, after 4 tries", 4),
        (502, "502", 4),
        (403, "403", 1),
        ("cut", "broke", 4),
        ("silence", "no answer", 4),
        ("half", "cut short", 1),
        (b"<html>Maintenance</html>", "not the expected file", 1),
        (b'{"code": 500}', "not the expected file", 1),
        (b"", "not the expected file", 1),
    ],
)
@pytest.mark.parametrize("what", ["communes", "income", "prices", "moves"])
def test_a_failure_is_bounded_and_caches_nothing(
    server, cache, monkeypatch, what, fault, cause, tries
):
    if fault == "silence":
        monkeypatch.setattr(transfer, "TIMEOUT", (5, 0.05))
    server.faults = [fault] * 10
    urls = {"prices": server.urls["prices"].replace("/latest/", "/release/")}
    with pytest.raises(DownloadError, match=f"{cause}.*by hand from https://.* as {what}"):
        fetch(92, what=what, urls=urls)
    assert len(server.requests) == tries or fault == "silence"
    assert cached(cache) == []


def test_a_failed_refresh_keeps_the_earlier_file(server):
    path = fetch(92, what="income").income
    before, server.faults = path.read_bytes(), ["half"]
    with pytest.raises(DownloadError):
        fetch(92, what="income", refresh=True)
    assert path.read_bytes() == before


def test_a_damaged_cache_is_mended(cache):
    first = fetch(92)
    for path in filter(lambda path: path.is_file(), cache.rglob("*")):
        path.write_bytes(path.read_bytes()[:100])
    assert fetch(92) == first
    communes = join_prices(join_income(read_communes(first.communes), first.income), first.prices)
    assert communes["price"][0] == made_up.price("92001")


def test_two_runs_share_a_cache(cache):
    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(fetch, [92, 92])
    assert one == other
    assert len(cached(cache)) == 5


def test_a_cache_that_cannot_be_written_is_named(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NHLP_GEO_CACHE", str(tmp_path / "file"))
    with pytest.raises(DownloadError, match="NHLP_GEO_CACHE"):
        fetch(92)


def test_a_download_past_the_size_limit_stops(monkeypatch, cache):
    monkeypatch.setattr(files, "MAX_BYTES", 100)
    with pytest.raises(DownloadError, match="it is over"):
        fetch(92, what="income")
    assert cached(cache) == []


def test_nothing_is_left_in_the_users_folder_or_process(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    resolver = socket.getaddrinfo
    fetch(92)
    assert list(tmp_path.iterdir()) == []
    assert socket.getaddrinfo is resolver


def test_alsace_gets_outlines_and_a_word_on_prices():
    with pytest.warns(DataWarning, match="DVF does not cover département 67"):
        got = fetch(67)
    with pytest.raises(InputError, match=r"DVF does not cover.*your own table"):
        join_prices(read_communes(got.communes), got.prices)


def test_wrong_options_are_named(cache):
    with pytest.raises(InputError, match="no commune in département 989"):
        fetch(989)
    with pytest.raises(InputError, match="'Paris' is not a département"):
        fetch("Paris")
    with pytest.raises(InputError, match="Did you mean 'prices'"):
        fetch(92, what="price")
    assert cached(cache) == []
