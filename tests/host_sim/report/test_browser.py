import math
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from tests.browser import chromium, opened, wait_for_charts
from tests.host_sim.report.tracks import TOW, add_details, write_drive, write_truth
from wayfix_sim.cli import main
from wayfix_sim.replay import ReplayOptions, replay
from wayfix_sim.report import report

HOSTILE = '</script><img src=x onerror="window.ran=1"><a href="x">a</a><b>%{x}&amp;{{7*7}}<!--'
HOSTILE_FILE = "<b>bold<img src=x onerror=window.ran=1>.csv"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def test_the_whole_tokyo_drive(browser, data, tmp_path):
    folder, track, output = data / "tokyo-drive", tmp_path / "track.csv", tmp_path / "report.html"
    files = [folder / name for name in ("rover.obs", "brdc.nav", "imu.csv", "wheel.csv")]
    replay(files, track, ReplayOptions(rig=folder / "rig.toml"))
    with pytest.raises(SystemExit, match="0"):
        main(["report", str(track), "--reference", str(folder / "reference.csv"), "-o", str(output)])
    assert output.stat().st_size < 10e6
    with opened(browser, output) as page:
        wait_for_charts(page)
        drawn = page.locator(".card:has(.main-svg :is(.trace, .hm)) h3").all_inner_texts()
        assert len(drawn) == page.locator(".chart").count()
        assert {"Track", "Sky plot", "C/N0 in dB-Hz", "Rejections by aid", "Gyro bias"} <= set(drawn)
        assert "the last 17\u00a0min are dead reckoning" in page.inner_text("#verdict")


def test_names_stay_text_and_the_page_fits_a_phone(browser, tmp_path):
    first = add_details(write_drive(tmp_path / HOSTILE_FILE, outage="<i>x</i>"), HOSTILE)
    second, truth = write_drive(tmp_path / "\udcff.csv"), write_truth(tmp_path / ("<u>" + HOSTILE_FILE))
    report([first, second], tmp_path / "report.html", reference=truth, title=HOSTILE)
    with opened(browser, tmp_path / "report.html", width=360) as page:
        wait_for_charts(page)
        assert page.inner_text("h1") == HOSTILE
        assert "<u>" + HOSTILE_FILE in page.inner_text("#verdict")
        page.select_option("#colouring", "status")
        legends = page.locator(".legendtext").all_text_contents()
        assert {HOSTILE, HOSTILE_FILE, HOSTILE_FILE + ": <i>x</i>", r"\udcff.csv"} <= set(legends)
        assert page.locator("main :is(img, a, b, i, u)").count() == 0
        assert page.evaluate("window.ran") is None
        assert page.evaluate("document.documentElement.scrollWidth") == 360


@contextmanager
def shown(browser, folder, tracks, width=1366, touch=False, server=None, **options):
    report(tracks, folder / "report.html", **options)
    with opened(browser, folder / "report.html", width, touch, server) as page:
        wait_for_charts(page)
        yield page


def chart(page, title):
    return page.locator(f".card:has(h3:text-is('{title}')) .chart")


def range_of(page, title, axis):
    return chart(page, title).evaluate(f"chart => chart.layout.{axis}axis.range")


def pixel(page, title, x, y=None):
    """Where a point of a chart is on the screen."""
    chart(page, title).evaluate("chart => chart.scrollIntoView({block: 'center'})")
    box = chart(page, title).locator(".nsewdrag").bounding_box()
    (left, right), (bottom, top) = (range_of(page, title, axis) for axis in "xy")
    down = 0.5 if y is None else (top - y) / (top - bottom)
    return box["x"] + box["width"] * (x - left) / (right - left), box["y"] + box["height"] * down


def selected_span(page):
    """In seconds of the drive, once every chart shows it."""
    span = page.wait_for_selector("body[data-span]").get_attribute("data-span")
    return [float(end) - TOW for end in span.split()]


def until(page, is_done):
    for _ in range(1200):
        if is_done():
            return
        page.wait_for_timeout(50)
    pytest.fail("the page did not get there")


ERROR = "Horizontal error and its bound"


def test_from_a_moment_on_a_chart_to_its_place_and_back(browser, tmp_path):
    track, truth = (
        add_details(write_drive(tmp_path / "track.csv"), "G01"),
        write_truth(tmp_path / "truth.csv"),
    )
    with shown(browser, tmp_path, track, reference=truth) as page:
        page.mouse.move(*pixel(page, ERROR, TOW + 50))
        place, dot = pixel(page, "Track", 1, 500), page.locator(".map .cursor").bounding_box()
        assert (dot["x"] + 8, dot["y"] + 8) == pytest.approx(place, abs=3)
        sky = chart(page, "Sky plot")
        until(
            page, lambda: sky.evaluate("chart => chart.data[1].theta[0]") == pytest.approx(100.5, abs=0.015)
        )

        page.mouse.move(*pixel(page, "Track", 0, 200))
        assert re.search(
            r"12:00:0.* UTC\n45\.838\d+°, 11\.459\d+°\nerror 0.50 m, bound 3.00 m", page.inner_text("#tip")
        )
        x, _ = pixel(page, "Speed", TOW + 20)
        assert page.locator(".card:has(h3:text-is('Speed')) .cursor").bounding_box()["x"] == pytest.approx(
            x, abs=4
        )

        assert range_of(page, "Error by axis", "y")[1] > 2.4
        page.mouse.move(*pixel(page, ERROR, TOW + 10))
        page.mouse.down()
        page.mouse.move(*pixel(page, ERROR, TOW + 30), steps=3)
        page.mouse.up()
        assert selected_span(page) == pytest.approx([10, 30], abs=0.5)
        assert range_of(page, "Speed", "x") == pytest.approx([TOW + 10, TOW + 30], abs=0.5)
        assert range_of(page, "Error by axis", "y")[1] < 0.6
        assert range_of(page, "Track", "y") == pytest.approx([75, 325], abs=8)
        assert 19 <= sky.evaluate("chart => chart.data[0].r.filter(Boolean).length") / 2 <= 24
        assert chart(page, "Track").evaluate("chart => chart.data.at(-1).marker.angle")[0] == pytest.approx(
            0, abs=1
        )

        page.mouse.move(*pixel(page, "Track", 0, 200))
        page.mouse.wheel(0, -400)
        until(page, lambda: range_of(page, "Track", "y")[0] > 82)
        south_m, north_m = range_of(page, "Track", "y")
        page.click("#span-of-map")
        assert selected_span(page) == pytest.approx([south_m / 10, north_m / 10], abs=0.3)

        page.mouse.move(*pixel(page, "Code residuals", TOW + 20, 0.3))
        assert "G01: 0.3 m" in chart(page, "Code residuals").locator(".hovertext").text_content()
        page.check("#clock")
        selected_span(page)
        assert "12:00:00" in chart(page, "Speed").locator(".xtick").all_text_contents()
        page.mouse.dblclick(*pixel(page, "Speed", TOW + 20))
        until(page, lambda: selected_span(page) == pytest.approx([0, 99.9]))


def test_without_a_reference_it_shows_what_to_distrust(browser, tmp_path):
    track = write_drive(
        tmp_path / "a.csv",
        bound_m=lambda t: 62 if 50 <= t < 60 else 2,
        faults=lambda t: "wheel-slip" * (t > 90),
    )
    with shown(browser, tmp_path, track) as page:
        assert "reaches 62.0\u00a0m at tow 129650" in page.inner_text("#verdict.warn")
        legend = chart(page, "Track").locator(".legendtext")
        assert legend.all_text_contents() == ["fault", "1 to 3 m", "over 30 m", "start"]
        page.click("tr[data-span]:has-text('62.0')")
        assert selected_span(page) == pytest.approx([48, 61.9])
        page.select_option("#colouring", "status")
        until(page, lambda: "dead-reckoning" in legend.all_text_contents())


def test_the_picture_can_be_trusted(browser, tmp_path):
    """The IMU ends at 20 s, and the rate drops. The reference has a gap, and runs on."""
    seconds = [*(tick / 10 for tick in range(200)), *range(20, 80)]
    track = add_details(write_drive(tmp_path / "a.csv", seconds=seconds), "G01")
    truth = write_truth(tmp_path / "truth.csv", missing=(30, 34))
    with shown(browser, tmp_path, track, reference=truth) as page:
        drawn = chart(page, "Track").evaluate("c => c.data.filter(t => t.meta == 'status').map(t => t.y)")
        assert [each.count(None) for each in drawn] == [1, 0]  # the one break is where the other colour is
        for second, error in ((25.5, "0.5"), (31, "none")):
            page.mouse.move(*pixel(page, ERROR, TOW + second))
            assert f"error: {error}" in page.inner_text("#tip")
            assert ("error" in page.inner_text("#readout")) == (error != "none")
        assert "runs on for 21\u00a0s" in page.inner_text("#verdict p")
        attention = page.inner_text("#verdict ul")
        assert "At tow 129605" in attention and "epochs" not in attention and "gap" not in attention
    assert "tow 129605" not in str(report(track, tmp_path / "part.html", start=TOW + 10).attention)


def test_two_tracks_can_be_compared(browser, tmp_path):
    tracks = [
        write_drive(tmp_path / "a.csv"),
        write_drive(tmp_path / "b.csv", lambda t: 0.5 + 6 * (70 <= t < 80)),
    ]
    with shown(browser, tmp_path, tracks, reference=write_truth(tmp_path / "truth.csv")) as page:
        assert "from tow 129670 for 9.9\u00a0s" in page.inner_text("#verdict")
        widths = chart(page, "Track").evaluate(
            "c => c.data.filter(t => t.visible && /csv/.test(t.name)).map(t => t.line.width)"
        )
        assert widths[0] > 3 * widths[1]
        assert range_of(page, "Error by axis: a.csv", "y") == range_of(page, "Error by axis: b.csv", "y")
        assert range_of(page, "Error by axis: a.csv", "y")[1] > 6.5


def test_on_a_phone_a_finger_zooms_and_no_table_is_cut_off(browser, tmp_path):
    track, truth = write_drive(tmp_path / "a.csv"), write_truth(tmp_path / "truth.csv")
    with shown(browser, tmp_path, track, width=360, touch=True, reference=truth) as page:
        edges = page.eval_on_selector_all(
            "td, #bar *", "all => all.map(each => each.getBoundingClientRect().right)"
        )
        assert max(edges) <= 360 and page.is_visible("td[data-label='Drift']")
        finger = page.context.new_cdp_session(page)
        for kind, second in (("touchStart", 20), ("touchMove", 40), ("touchMove", 60), ("touchEnd", None)):
            points = [dict(zip("xy", pixel(page, ERROR, TOW + second), strict=True))] if second else []
            finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        assert selected_span(page) == pytest.approx([20, 60], abs=1)
        page.tap("#zoom-in")
        until(page, lambda: np.ptp(selected_span(page)) == pytest.approx(20, abs=1))


@contextmanager
def tile_server(allows_any_origin):
    asked, tile = (
        [],
        b"<svg xmlns='http://www.w3.org/2000/svg' width='256' height='256'/>",
    )

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "image/svg+xml")
            if allows_any_origin:
                self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            self.wfile.write(tile)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/", asked
        server.shutdown()


@pytest.mark.parametrize("allows_any_origin", [True, False])
def test_the_street_map_comes_from_a_tile_server_once_its_box_is_ticked(browser, tmp_path, allows_any_origin):
    track = write_drive(tmp_path / "track.csv")
    with (
        tile_server(allows_any_origin) as (url, asked),
        shown(browser, tmp_path, track, server=url, tile_url=url + "{z}/{x}/{y}") as page,
    ):
        assert not asked
        page.check("#tiles")
        tiles = chart(page, "Track").evaluate("chart => chart.layout.images")
        drawn = chart(page, "Track").locator("image[*|href]")
        until(page, lambda: len(asked) >= len(tiles) == drawn.count())
        assert page.is_visible("#credit") and {url + path[1:] for path in asked} == {
            t["source"] for t in tiles
        }
        page.uncheck("#tiles")
        until(page, lambda: drawn.count() == 0)
    (start,) = (t for t in tiles if 0 <= -t["x"] < t["sizex"] and 0 <= t["y"] < t["sizey"])
    zoom, x, y = map(int, start["source"].split("/")[-3:])
    assert x - start["x"] / start["sizex"] == pytest.approx(2**zoom * (0.5 + 0.2 / math.tau), abs=0.01)
    down = 0.5 - math.asinh(math.tan(0.8)) / math.tau
    assert y + start["y"] / start["sizey"] == pytest.approx(2**zoom * down, abs=0.01)
