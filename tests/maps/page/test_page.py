"""The zoomable page, opened from a file in Chromium. Street maps come only from this file's own server."""

import io
import json
import os
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest
import shapely
from browser import chromium, chromium_program, wait_until_drawn
from PIL import Image

from healpoly import Grid, HealpolyError, TooManyCellsError, bin_points, combine, hotspots, web_map
from healpoly._maps.page import sizes

GRID = Grid()
MARKUP = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    if not chromium_program():
        stop = pytest.fail if os.environ.get("REQUIRE_CHROMIUM") else pytest.skip
        stop("Chromium is not installed, so no page was opened: see docs/architecture.md")
    with chromium() as started:
        yield started


@pytest.fixture
def opened(browser, tmp_path):
    """Open a map. Afterwards, it must have had no error, and have asked nothing of other addresses."""
    context, errors, asked = browser.new_context(viewport={"width": 760, "height": 460}), [], []
    context.on("request", lambda request: asked.append(request.url))
    context.on("weberror", lambda error: errors.append(error.error))
    context.on("console", lambda line: line.type == "error" and errors.append(line.text))

    def call(shown, view="", size=None):
        shown.save(tmp_path / "map.html")
        page = context.new_page()
        if size:
            page.set_viewport_size(size)
        page.goto((tmp_path / "map.html").as_uri() + (view and f"#view={view}"))
        wait_until_drawn(page)
        return page

    call.asked, call.context = asked, context
    yield call
    context.close()
    assert not [each for each in errors if "Failed to load resource" not in str(each)]
    assert all(re.match(r"file:|blob:|data:|http://127\.0\.0\.1:", url) for url in asked)


@pytest.fixture(scope="module")
def server():
    """Green tiles, a style of them, and an error for all else."""
    tile = io.BytesIO()
    Image.new("RGB", (256, 256), (0, 200, 0)).save(tile, "png")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            source = {
                "type": "raster",
                "tiles": [f"{address}/tiles/{{z}}/{{x}}/{{y}}"],
                "attribution": "Mapmaker",
            }
            style = {"sources": {"a": source}, "layers": [{"id": "a", "type": "raster", "source": "a"}]}
            kind = self.path.split("/")[1]
            content = {"tiles": tile.getvalue(), "style": json.dumps(style).encode()}.get(kind)
            self.send_response(200 if content else int(kind))
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            self.wfile.write(content or b"")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        address = f"http://127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield address
        running.shutdown()


def points(lon=180, lat=-15, spread=4, count=1500):
    random = np.random.default_rng(0)
    lon, lat, v = random.normal([[lon], [lat], [10]], [[spread], [spread], [2]], (3, count))
    times = pd.to_datetime(random.choice(["2019-05-01", "2020-05-01"], count))
    return pd.DataFrame(
        {"lon": lon, "lat": lat, "v": v, "kind": random.choice(["a", MARKUP], count), "t": times}
    )


def drawn(page):
    """Give the values and the colour of each cell on the screen."""
    wait_until_drawn(page)
    script = """map.queryRenderedFeatures({layers: ['cells']})
        .map(each => ({...each.properties, colour: String(each.layer.paint['fill-color'])}))"""
    rows = pd.DataFrame(page.evaluate(script) or {"cell": []})
    return rows.drop_duplicates("cell").set_index("cell").sort_index()


def by_cell(frame, level):
    return frame.groupby(GRID.to_token(GRID.cell(frame.lon, frame.lat, level)))


def jump(page, zoom):
    page.evaluate(f"void map.jumpTo({{zoom: {zoom}}})")


def colour_at(page, x, y):
    wait_until_drawn(page)
    return Image.open(io.BytesIO(page.screenshot())).convert("RGB").getpixel((x, y))


def test_each_zoom_shows_the_exact_rollup_across_the_antimeridian(opened):
    frame = points()
    page, colours = opened(web_map(bin_points(frame, 7, agg={"v": "mean"})), "1/-15/180"), []
    for zoom in (1, 2, 3):
        jump(page, zoom)
        found, groups = drawn(page), by_cell(frame, zoom + 4)
        assert found["count"].to_dict() == groups.size().to_dict()
        np.testing.assert_allclose(found.v_mean, groups.v.mean())
        assert f"level {zoom + 4}:" in page.inner_text("#level")
        colours.append(found.groupby(found["count"] * 4 ** (zoom - 1)).colour.first())
    same_density = pd.concat(colours, axis=1, join="inner")
    assert len(same_density) and (same_density.nunique(axis=1) == 1).all() and colours[0].nunique() > 5
    assert "Points per km²" in page.inner_text("#legend")
    assert page.inner_text(".maplibregl-ctrl-scale").endswith("km")
    assert page.evaluate("map.queryRenderedFeatures({layers: ['land']}).length")
    assert not [url for url in opened.asked if url.startswith("http")]

    cells = GRID.cell(180, np.arange(-16, -14, 0.1), 7)
    cell = next(each for each in cells if abs(GRID.center(each)[0]) == 180)
    for lon in (179.85, 180.15):
        at = page.evaluate(f"map.project([{lon}, {GRID.center(cell)[1]}])")
        script = "at => map.queryRenderedFeatures([at.x, at.y], {layers: ['cells']})[0].properties.cell"
        assert page.evaluate(script, at) == GRID.to_token(cell)


def test_periods_categories_and_columns_are_chosen_and_kept_in_the_address(opened):
    frame = points().rename(columns={"v": MARKUP})
    cells = bin_points(frame, 6, agg={MARKUP: "max"}, by="kind", every="year", time="t")
    page = opened(web_map(cells, title=MARKUP), "2/-15/180")
    assert drawn(page)["count"].to_dict() == by_cell(frame[frame.t.dt.year == 2019], 6).size().to_dict()
    page.get_by_role("slider").press("ArrowRight")
    page.get_by_label("kind").select_option(label=MARKUP)
    page.get_by_label("Column").select_option(label=f"{MARKUP}_max")
    jump(page, 1)
    expected = by_cell(frame[(frame.t.dt.year == 2020) & (frame.kind == MARKUP)], 5)[MARKUP].max().to_dict()
    assert drawn(page)[f"{MARKUP}_max"].to_dict() == expected
    page.wait_for_url(re.compile("view=1/"))
    page.reload()
    assert drawn(page)[f"{MARKUP}_max"].to_dict() == expected
    assert page.title() == page.inner_text("h1") == MARKUP and MARKUP in page.inner_text("#legend")
    assert "year: 2020" in page.inner_text("#choices") and not page.locator("img").count()


def test_a_phone_and_a_keyboard_can_point_at_a_cell(opened):
    frame = points()
    cells = bin_points(frame, 6, agg={"t": "min"}, by="kind", wide=True)
    page = opened(web_map(cells), "3/-15/179", {"width": 360, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.keyboard.press("Tab")
    page.wait_for_selector("#pointed dd")
    values = dict(zip(*(page.locator(f"#pointed {tag}").all_inner_texts() for tag in ("dt", "dd"))))
    token = GRID.to_token(GRID.cell(179, -15, 6))
    own = by_cell(frame[frame.kind == values["category"]], 6).get_group(token)
    assert values["count by category"] == str(len(own))
    assert (values["cell"], values["area"], values["t_min by category"]) == (
        token,
        "10,377 km²",
        f"{own.t.min():%F}",
    )
    page.keyboard.press("ArrowLeft")
    page.wait_for_function("map.getCenter().lng < 175 && !map.isMoving()")
    page.mouse.click(300, 190)
    assert page.locator("#pointed dd").count()


def test_what_cannot_be_combined_keeps_its_level_or_asks_to_zoom_in(opened, monkeypatch):
    monkeypatch.setattr(sizes, "_MOST_REPEATED", 1000)
    frame = pd.concat([points(90, spread=3), points(0, 88, 0.01, 1)])
    page = opened(web_map(bin_points(frame, 7, agg={"v": "median"}), "v_median"), "2/-15/90")
    np.testing.assert_allclose(drawn(page).v_median, by_cell(frame[:-1], 7).v.median())
    assert not page.inner_text("#notice") and "1 cell beyond 85°" in page.inner_text("#remarks")
    jump(page, 0)
    assert drawn(page).empty and "Zoom in to see v_median" in page.inner_text("#notice")


def test_a_difference_diverges_about_zero_and_a_wide_table_opens_on_the_period_named(opened):
    years = bin_points(points(), 6, every="year", time="t", wide=True)
    page = opened(web_map(combine(years, differences={"change": ("count_2020", "count_2019")}), "count_2020"))
    assert page.get_by_role("slider").get_attribute("aria-valuetext") == "2020"
    page.get_by_label("Column").select_option(label="change")
    jump(page, 1)
    found = drawn(page)
    red, _, blue, _ = found.colour.str.findall(r"\d+").explode().astype(int).to_numpy().reshape(-1, 4).T
    assert (found.change == found.count_2020 - found.count_2019).all()
    assert set(found.colour[found.change == 0]) == {"rgba(255,254,190,1)"}
    assert (red > blue)[found.change.argmax()] and (red < blue)[found.change.argmin()]


def test_land_and_shores_follow_the_view(opened):
    page = opened(web_map(bin_points(points(), 5), outline=shapely.box(4, 51, 5, 52)))
    places = [(4.5, 50.5, ["land"]), (2.5, 52, []), (-87, 43, ["lakes", "land"]), (181, 67, ["land"])]
    for lon, lat, layers in places:
        page.evaluate(f"void map.jumpTo({{center: [{lon}, {lat}], zoom: 6}})")
        page.wait_for_function("map.queryRenderedFeatures({layers: ['shores']}).length")
        wait_until_drawn(page)
        found = page.evaluate(
            "map.queryRenderedFeatures(map.project(map.getCenter())).map(at => at.layer.id)"
        )
        assert found == layers
        assert bool(page.evaluate("map.queryRenderedFeatures({layers: ['outline']}).length")) == (0 < lon < 9)


def test_hot_spots_have_their_own_colours(opened):
    spots = hotspots(bin_points(points(90), 6), 300_000)
    page = opened(web_map(spots), "1/-15/90")
    found = drawn(page)
    assert len(found) == len(spots) and "Hot spot, 99%" in page.inner_text("#legend")
    assert set(found.colour[found.confidence == 99]) == {"rgba(178,24,43,1)"}


@pytest.mark.parametrize(("path", "credit"), [("tiles/{z}/{x}/{y}", "127.0.0.1"), ("style", "Mapmaker")])
def test_a_street_map_shows_under_the_cells_with_its_credit(opened, server, path, credit):
    page = opened(web_map(bin_points(points(), 6), basemap=f"{server}/{path}"), "2/-15/180")
    page.wait_for_function("hasStreets")
    assert colour_at(page, 320, 20) == (0, 200, 0) != colour_at(page, 530, 230)
    assert credit in page.inner_text(".maplibregl-ctrl-attrib")
    page.get_by_role("button", name="Street map").click()
    assert colour_at(page, 320, 20) != (0, 200, 0) and len(drawn(page))


@pytest.mark.parametrize("path", ["404/{z}/{x}/{y}", "500"])
def test_the_cells_show_though_the_street_map_fails(opened, server, path):
    page = opened(web_map(bin_points(points(), 6), basemap=f"{server}/{path}"), "2/-15/180")
    page.get_by_text("The street map could not be loaded").wait_for()
    assert drawn(page)["count"].sum() == 1500


def test_a_notebook_shows_the_map_in_a_frame(opened):
    page = opened.context.new_page()
    page.set_content(web_map(bin_points(points(spread=15), 5), title='"a" & b')._repr_html_())
    frame = page.wait_for_selector("iframe").content_frame()
    assert drawn(frame)["count"].sum() > 1400 and frame.inner_text("h1") == '"a" & b'


def test_the_estimate_of_a_page_s_size_is_near_and_refuses_beforehand(tmp_path, monkeypatch):
    cells = bin_points(points(0, 0, 10, 20_000), 10, agg={"v": "mean"})
    web_map(cells[:0]).save(tmp_path / "empty.html")
    web_map(cells).save(tmp_path / "full.html")
    size = (tmp_path / "full.html").stat().st_size - (tmp_path / "empty.html").stat().st_size
    monkeypatch.setattr(sizes, "MOST_BYTES", 1.5 * size)
    web_map(cells)
    monkeypatch.setattr(sizes, "MOST_BYTES", size / 1.5)
    with pytest.raises(TooManyCellsError, match=r"\.pmtiles.*level \d+") as refusal:
        web_map(cells)
    level = int(re.search(r"level (\d+)", str(refusal.value))[1])
    web_map(bin_points(points(0, 0, 10, 20_000), level, agg={"v": "mean"}))


def test_the_page_keeps_maplibre_s_licence_and_takes_only_addresses_as_basemaps():
    cells = bin_points(points(), 4)
    assert "@license 3-Clause BSD" in web_map(cells)._repr_html_()
    with pytest.raises(HealpolyError, match="basemap= must be streets"):
        web_map(cells, basemap="osm")
