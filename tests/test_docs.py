import re
from itertools import islice
from pathlib import Path
from textwrap import dedent

import pytest

from wayfix.geodesy.timescales import from_calendar, from_unix
from wayfix_sim.formats import registry, source, text

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_firmware_example_gives_positions(data, capsys):
    [source] = re.findall(r"```python\n(.*?)```", PAGES[0].read_text(), re.DOTALL)
    scope = {}
    exec(source, scope)
    log = (data / "backyard-walk/rover.ubx").read_bytes()
    scope["take"](log, from_calendar(2025, 8, 28), (0.0, 0.0, 9.8), (0.0, 0.0, 0.0), 0.0)
    latitude, longitude, status, _ = capsys.readouterr().out.splitlines()[-1].split()
    assert (float(latitude), float(longitude), status) == (
        pytest.approx(40.097, abs=1e-3),
        pytest.approx(-105.147, abs=1e-3),
        "filter",
    )


def test_the_recipe_for_a_format_reads_a_file(tmp_path, monkeypatch):
    page = (ROOT / "docs/architecture.md").read_text()
    scope = vars(registry) | vars(text) | vars(source) | {"islice": islice, "from_unix": from_unix}
    exec(dedent(re.findall(r"```python\n( *class SpeedLog.*?)```", page, re.DOTALL)[0]), scope)
    monkeypatch.setattr(registry, "FORMATS", (scope["SpeedLog"], *registry.FORMATS))
    (tmp_path / "log").write_text("SPEEDLOG\n1700000000 36\ndamage\n")
    [sample] = registry.open_source(tmp_path / "log").records(source.Kind.WHEEL, source.Reading())
    assert (sample.time_s, sample.speed_mps) == (from_unix(1700000000), 10)
