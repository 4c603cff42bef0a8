"""Inputs at addresses, from servers that these tests start on loopback."""

import gzip
import http.server
import logging
import os
import pickle
import re
import threading
import traceback
import warnings
import zipfile
from urllib.parse import unquote

import boto3
import geopandas
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import rasterio
import xarray as xr
from helpers import DATA, ROOT, uniform_points
from moto.server import create_backend_app
from werkzeug.serving import make_server

import healpoly
from healpoly._cli.main import run
from healpoly._io.addresses import without_secrets
from healpoly._io.read.finding import find_files

SECRET = "s3cr3t"
BOX = (4, 50, 6, 52)


class Traffic:
    """What the servers sent, and the faults that they are to have."""

    def __init__(self):
        self.sent, self.listings, self.fault, self.faulty, self.has_ranges = 0, 0, None, "", True
        self.missing = 404  # the answer for what is not there

    def fault_at(self, path, byte_range):
        """A drop spares the first bytes of an object, so that it comes in the middle of a run."""
        is_spared = self.fault == "drop" and re.fullmatch(r"bytes=[01]-[0-9]{1,2}", byte_range or "")
        return self.fault if self.faulty in path and not is_spared else None


def upload(client, folder, pattern):
    for path in filter(os.path.isfile, folder.glob(pattern)):
        client.put_object(Bucket="data", Key=path.relative_to(folder).as_posix(), Body=path.read_bytes())


@pytest.fixture(scope="module")
def folder(tmp_path_factory, cities, countries):
    folder = tmp_path_factory.mktemp("served")
    cities[::50].to_csv(folder / "cities.csv", index=False)
    (folder / "cities é.csv.gz").write_bytes(gzip.compress((folder / "cities.csv").read_bytes()))
    (folder / "two words.csv").write_text("lon,lat\n1,2\n")
    countries[:3].to_file(folder / "land.shp")
    lon, lat = uniform_points(50_000)
    pd.DataFrame({"lon": lon, "lat": lat}).to_parquet(folder / "points.parquet")
    for words in (
        ["index", folder / "points.parquet", "--sort", "--level", 20, "-o", folder / "sorted.parquet"],
        *(
            ["bin", folder / "cities.csv", "--level", 2, "-o", folder / f"cells.{ending}"]
            for ending in ("gpkg", "nc", "zarr")
        ),
    ):
        assert run(list(map(str, words))) == 0
    heights = np.arange(200.0).reshape(10, 20)
    pixels = {"crs": 4326, "transform": rasterio.Affine(1, 0, 0, 0, -1, 10), "dtype": "float64"}
    with rasterio.open(folder / "heights.tif", "w", width=20, height=10, count=1, **pixels) as file:
        file.write(heights, 1)
    places = {"lat": 9.5 - np.arange(10), "lon": 0.5 + np.arange(20)}
    xr.Dataset({"band1": (("lat", "lon"), heights)}, places).to_zarr(folder / "heights.zarr", zarr_format=2)
    return folder


@pytest.fixture(scope="module")
def servers(folder):
    """The addresses of a bucket and of a web server that both hold the folder, and an S3 client."""
    current = [Traffic()]

    class Files(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            traffic, (name, _, query) = current[0], self.path.partition("?")
            path, asked = folder / unquote(name[1:]), self.headers.get("Range")
            if name.startswith("/moved/"):
                self.send_response(302)
                self.send_header("Location", f"{unquote(name[6:])}?sig={SECRET}%2F")
                return self.end_headers()
            fault = traffic.fault_at(name, asked) if query == f"sig={SECRET}%2F" else 403
            if isinstance(fault, int) or not path.is_file():
                return self.send_error(fault if isinstance(fault, int) else traffic.missing)
            data = path.read_bytes()
            self.send_response(206 if asked and traffic.has_ranges else 200)
            if asked and traffic.has_ranges:
                first, last = map(int, re.findall("[0-9]+", asked))
                self.send_header("Content-Range", f"bytes {first}-{last}/{len(data)}")
                data = data[first : last + 1]
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()
            if self.command == "GET":
                traffic.sent += len(data)
                self.wfile.write(data[: len(data) // 2] if fault else data)

        do_HEAD = do_GET

        def log_message(self, *_):
            pass

    moto = create_backend_app("s3")

    def bucket(request, start_response):
        traffic, is_get = current[0], request["REQUEST_METHOD"] == "GET"
        fault = traffic.fault_at(request["PATH_INFO"], request.get("HTTP_RANGE"))
        if fault == 403 or (traffic.fault == "page" and "continuation-token" in request["QUERY_STRING"]):
            start_response("403 Forbidden", [("Content-Type", "application/xml")])
            return [f"<Error><Code>AccessDenied</Code><Message>{SECRET}</Message></Error>".encode()]
        if "list-type" in request["QUERY_STRING"]:  # pages of three keys
            request["QUERY_STRING"] = re.sub("&?max-keys=[0-9]+", "", request["QUERY_STRING"]) + "&max-keys=3"
            traffic.listings += "continuation-token" in request["QUERY_STRING"]
        if traffic.missing == 403 and "list-type" in request["QUERY_STRING"]:
            start_response("403 Forbidden", [])
            return []

        def answer(status, headers):
            return start_response(f"{traffic.missing} No" if status.startswith("404") else status, headers)

        data = b"".join(moto(request, answer))
        if traffic.missing == 403 and b"NoSuchKey" in data:
            data = data.replace(b"NoSuchKey", b"Forbidden")
        traffic.sent += len(data) * is_get
        return [data[: len(data) // 2] if fault == "drop" and is_get else data]

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    web = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Files)
    web.handle_error = lambda *_: None  # a client may hang up early
    s3 = make_server("127.0.0.1", 0, bucket, threaded=True)
    for server in (web, s3):
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.upper().startswith("AWS_") or name.lower().endswith("_proxy"):
                patch.delenv(name)
        for name, value in {
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{s3.server_port}",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "NETRC": os.devnull,
        }.items():
            patch.setenv(name, value)
        client = boto3.client("s3", endpoint_url=os.environ["AWS_ENDPOINT_URL"])
        client.create_bucket(Bucket="data")
        upload(client, folder, "**/*")
        yield (
            {"s3": "s3://data/{}", "web": f"http://127.0.0.1:{web.server_port}/{{}}?sig={SECRET}%2F"},
            client,
            current,
        )
    for server in (web, s3):
        server.shutdown()
        server.server_close()


@pytest.fixture
def traffic(servers):
    servers[2][0] = Traffic()
    return servers[2][0]


class Word:
    """An argument that the fixture ``cli`` does not split."""

    def __init__(self, text):
        self.text = text

    def __str__(self):
        return self.text


@pytest.fixture(params=["s3", "web"])
def at(request, servers, traffic):
    return lambda name: Word(servers[0][request.param].format(name))


@pytest.mark.parametrize(
    ("command", "name", "rest"),
    [
        ("bin", "cities.csv", "--level 4 --agg population:sum"),
        ("bin", "cities é.csv.gz", "--level 3"),
        ("bin", "points.parquet", "--level 2"),
        ("bin", "land.shp", "--level 2"),
        ("bin", "heights.tif", "--level 3 --agg sum"),
        ("bin", "heights.zarr", "--level 3 --agg sum"),
        ("rollup", "cells.gpkg", ""),
        ("rollup", "cells.nc", ""),
        ("rollup", "cells.zarr", ""),
    ],
)
def test_an_address_gives_what_the_file_does(cli, tmp_path, folder, at, command, name, rest):
    assert SECRET not in cli(command, at(name), f"{rest} -o far.csv")
    cli(command, folder / name, f"{rest} -o near.csv")
    assert len(pd.read_csv("far.csv")) > 1
    assert (tmp_path / "far.csv").read_bytes() == (tmp_path / "near.csv").read_bytes()


def test_zones_and_the_calls_in_python(cli, folder, at):
    assert SECRET not in cli("zones", at("cells.gpkg"), at("land.shp"), "--agg count:sum -o zones.gpkg")
    cells = healpoly.read_cells(str(at("cells.zarr")))
    expected = healpoly.to_zones(cells, geopandas.read_file(folder / "land.shp"), agg={"count": "sum"})
    np.testing.assert_allclose(geopandas.read_file("zones.gpkg")["count"], expected["count"])
    assert healpoly.bin_raster(str(at("heights.tif")), 2, agg="sum")["band1_sum"].sum() == pytest.approx(
        19900
    )
    assert SECRET not in cli("info", at("cells.nc"))


def test_a_query_fetches_the_footer_and_its_row_groups(folder, at, traffic):
    found = healpoly.query(str(at("sorted.parquet")), BOX)
    points = pd.read_parquet(folder / "points.parquet")
    assert sorted(found["lon"]) == sorted(points.query("4 <= lon <= 6 and 50 <= lat <= 52")["lon"]) != []
    file = pq.ParquetFile(folder / "sorted.parquet")
    groups = [
        n
        for n in range(file.num_row_groups)
        if found["cell"].isin(file.read_row_group(n)["cell"].to_numpy()).any()
    ]
    needed = sum(
        file.metadata.row_group(n).column(place).total_compressed_size
        for n in groups
        for place in range(file.metadata.num_columns)
    )
    footer = max(file.metadata.serialized_size + 8, 1 << 16)  # Arrow reads that much in the hope of having it
    assert needed <= traffic.sent <= needed + footer + 1024 < (folder / "sorted.parquet").stat().st_size / 5


def test_a_server_without_ranges_gives_the_same(servers, traffic, folder):
    traffic.has_ranges = False
    with pytest.warns(healpoly.HealpolyWarning, match="only whole files"):
        found = healpoly.query(servers[0]["web"].format("sorted.parquet"), BOX)
    pd.testing.assert_frame_equal(found, healpoly.query(folder / "sorted.parquet", BOX))


@pytest.mark.parametrize(("fault", "words"), [(403, "refused access"), ("drop", "the transfer failed")])
@pytest.mark.parametrize(
    ("command", "name", "faulty", "rest"),
    [
        ("bin", "cities.csv", "", "--level 2"),
        ("query", "sorted.parquet", "", "--bbox 4,50,6,52"),
        ("cover", "land.shp", ".dbf", "--level 2"),
        ("rollup", "cells.zarr", "count/0", ""),
    ],
)
def test_a_fault_gives_one_line_and_no_output(cli, at, traffic, fault, words, command, name, faulty, rest):
    traffic.fault, traffic.faulty = fault, faulty
    said = cli(command, at(name), f"{rest} -o out.csv", fails=True)
    assert words in said and SECRET not in said and name.split(".")[0] in said


def test_a_missing_object_is_named_without_its_secret(cli, at):
    assert "there is no object" in cli("bin", at("absent.csv"), "-o out.csv", fails=True)
    with pytest.raises(healpoly.HealpolyError, match=r"absent\.gpkg") as caught:
        healpoly.read_cells(str(at("absent.gpkg")))
    assert SECRET not in "".join(traceback.format_exception(caught.value))
    assert SECRET not in cli("bin", at("cities.csv"), at("cities.csv"), "-o out.csv", fails=True)
    assert SECRET not in cli("bin", DATA / "cities.csv", "-o", at("out.csv"), fails=True)


def test_a_listing_of_several_pages_is_whole_or_an_error(cli, servers, traffic):
    for year in range(10):
        servers[1].put_object(Bucket="data", Key=f"parts/year={year}/part-0.csv", Body=f"lon,lat\n{year},5\n")
    servers[1].put_object(Bucket="data", Key="parts/_SUCCESS", Body=b"")
    for number, name in enumerate(["parts", "parts/**/*.csv", "parts/year=?/*"]):
        cli(f"index s3://data/{name} --level 3 -o {number}.csv")
        assert pd.read_csv(f"{number}.csv")[["lon", "year"]].values.tolist() == [[n, n] for n in range(10)]
    assert traffic.listings >= 9
    traffic.fault = "page"
    assert "refused access" in cli("bin s3://data/parts -o out.csv", fails=True)
    traffic.fault = None
    servers[1].put_object(Bucket="data", Key="parts/_delta_log/0.json", Body=b"{}")
    for name in ("parts", "parts/year=1", "parts/*/*.csv"):
        assert "s3://data/parts is a Delta table" in cli(f"bin s3://data/{name} -o out.csv", fails=True)


def test_a_sharded_zarr_store_is_read_in_a_bucket_and_on_the_web(folder, servers, at):
    pytest.importorskip("zarr", minversion="3")
    cells = healpoly.read_cells(folder / "cells.gpkg")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # consolidated metadata is no part of format 3
        shards = {"count": {"chunks": (4,), "shards": (32,)}}
        healpoly.to_xarray(cells).to_zarr(folder / "new.zarr", mode="w", zarr_format=3, encoding=shards)
    upload(servers[1], folder, "new.zarr/**/*")
    assert healpoly.read_cells(str(at("new.zarr")))["count"].tolist() == cells["count"].tolist()


def test_a_folder_of_tiles_in_a_bucket_is_one_raster(cli, folder, servers, traffic):
    for name in ("a.tif", "b.tif", "_old/c.tif"):
        servers[1].put_object(Bucket="data", Key=f"tiles/{name}", Body=(folder / "heights.tif").read_bytes())
    for name in ("tiles", "tiles/*.tif"):
        cli(f"bin s3://data/{name} --level 1 --agg sum -o out.csv --overwrite")
        assert pd.read_csv("out.csv")["band1_sum"].sum() == pytest.approx(2 * 19900)


@pytest.mark.parametrize(("name", "options"), [("heights.tif", "--agg sum"), ("cities.csv", "")])
def test_a_zip_at_an_address_is_read_as_what_it_holds(cli, folder, servers, traffic, name, options):
    with zipfile.ZipFile("packed.zip", "w") as archive:
        archive.write(folder / name, name)
    servers[1].upload_file("packed.zip", "data", "zips/packed.zip")
    cli(f"bin s3://data/zips/packed.zip --level 1 {options} -o far.csv")
    cli(f"bin {folder / name} --level 1 {options} -o near.csv")
    pd.testing.assert_frame_equal(pd.read_csv("far.csv"), pd.read_csv("near.csv"))


def test_a_login_in_a_web_address_is_not_shown(cli, servers, traffic):
    address = servers[0]["web"].format("cells.gpkg").replace("://", f"://me:{SECRET}@")
    assert SECRET not in cli("info", address)
    traffic.fault = 500
    said = cli("info", address, fails=True)
    assert "HTTP 500" in said and SECRET not in said


def test_a_file_can_be_sent_to_a_worker(at):
    (file,) = find_files(str(at("points.parquet")))
    assert pickle.loads(pickle.dumps(file)).stored.head.startswith(b"PAR1") and SECRET not in repr(file)


def test_a_login_in_a_bucket_address_is_refused(cli, servers):
    said = cli(f"bin s3://key:a/{SECRET}@data/cities.csv -o out.csv", fails=True)
    assert "in the environment" in said and SECRET not in said


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("at https://me:pw@host:8080/a.csv?sig=x&y=z: gone", "at https://host:8080/a.csv: gone"),
        ("https://host:8080/a@b.csv", "https://host:8080/a@b.csv"),
        ("s3://bucket/part-?.csv", "s3://bucket/part-?.csv"),
    ],
)
def test_secrets_are_taken_out_of_text(text, expected):
    assert without_secrets(text) == expected


def test_the_manuals_example_runs(cli, servers, traffic):
    lines = re.findall("^    healpoly (.*s3://.*)", (ROOT / "docs/input.md").read_text("utf-8"), re.MULTILINE)
    assert lines and all("Wrote" in cli(line) for line in lines)


@pytest.mark.parametrize("name", ["cities.csv", "points.parquet", "two%20words.csv"])
def test_a_redirect_is_followed_as_it_is_spelled(cli, servers, traffic, name):
    address = servers[0]["web"].format(f"moved/{name}").partition("?")[0]
    assert "Wrote" in cli("bin", Word(address), "-o out.csv --level 1")


def test_zarr_where_what_is_missing_is_refused(folder, at, traffic):
    traffic.missing = 403
    assert healpoly.read_cells(str(at("cells.zarr"))).equals(healpoly.read_cells(folder / "cells.zarr"))


@pytest.mark.parametrize("name", ["run[1]", "run[1]/", "run[1]/*.csv", "marked", "a b+c%20#d", "what?"])
def test_odd_names_of_folders_in_a_bucket(cli, servers, traffic, name):
    for key in (f"odd/{name.split('/')[0]}/{each}.csv" for each in "ab"):
        servers[1].put_object(Bucket="data", Key=key, Body=b"lon,lat\n1,2\n")
    servers[1].put_object(Bucket="data", Key="odd/marked", Body=b"")
    assert "Read 2 rows" in cli("bin", Word(f"s3://data/odd/{name}"), "-o out.csv --level 1")
