import io
import math
import shutil
import sys
from dataclasses import replace
from itertools import combinations

import protected_plans
import pytest
from report import samples
from report.chromium import Browser
from report.samples import NAMES

import optopo
from optopo.harness import Comparison
from optopo.report import write_report

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if program is None or sys.platform == "win32":
        pytest.skip("no Chromium on PATH")
    running = Browser(program, tmp_path_factory.mktemp("profile"))
    yield running
    running.close()


@pytest.fixture
def show(browser, tmp_path):
    """Open a page. It must raise no error and ask for nothing but itself."""
    path = tmp_path / "page.html"

    def open_page(instance, result, **window):
        write_report(result, path, instance=instance)
        browser.open(path, **window)
        return browser

    yield open_page
    assert browser.problems == []
    assert browser.requests == [path.as_uri()]


def row(index, table="demands"):
    return f'#{table} tr[data-demand="{index}"]'


def detail(page):
    return " ".join(page.each("#detail p"))


def listed(page):
    return page.each("#demands tbody tr:not([hidden]) button")


def test_picking_a_demand_draws_its_path(show):
    page = show(*samples.triangle())
    assert page.each("#pick *") == []
    page.click(row(0))
    assert "Carried on a → b → c" in detail(page)
    path = page.each("#pick > path", "e.getAttribute('d')")
    assert sorted(path) == sorted(page.each(".lane path", "e.getAttribute('d')"))
    assert page.each("#pick .end", "e.dataset.name") == ["a", "c"]

    page.press("ArrowDown")
    assert page.each("#pick .site", "e.dataset.name") == ["a", "b"]
    page.press("Escape")
    assert page.each("#pick *") == page.each("tr.picked") == []


def test_picking_a_protected_demand_draws_both_paths(show):
    page = show(protected_plans.TOWN, protected_plans.PLAN)
    page.click(row(0))
    assert "Carried on gate → north → clinic" in detail(page)
    assert "Second path, in purple: gate → south → clinic" in detail(page)
    colours = page.each("#pick path", "getComputedStyle(e).stroke")
    assert colours[0] == colours[1] != colours[2] == colours[3]
    assert page.each("#pick .end", "e.dataset.name") == ["gate", "clinic"]
    page.click('#network .site[data-name="south"] .dot')
    assert listed(page) == ["care", "till"]


def test_the_picked_path_is_really_painted(show):
    pillow = pytest.importorskip("PIL.Image")
    page = show(*samples.triangle())

    def orange_pixels():
        picture = pillow.open(io.BytesIO(page.screenshot())).convert("RGB")
        colours = picture.crop(page.boxes("#map")[0]).getcolors(1 << 20)
        return sum(pixels for pixels, colour in colours if colour == (0xD5, 0x5E, 0x00))

    assert orange_pixels() == 0
    page.click(row(0))
    assert orange_pixels() > 1000


def test_blocked_demands_say_and_show_what_stops_them(show):
    page = show(*samples.triangle())
    assert page.each("#blocked td:nth-child(4)") == ["no connectivity", "capacity or interfaces"]
    page.click(row(3, "blocked"))
    assert "a → b has room for 0.5 of the 2 needed" in detail(page)
    assert len(page.boxes("#pick .stop")) == 1
    page.click(row(2))
    assert "No candidate links lead from c to a" in detail(page)
    assert page.each("#pick > path") == []


def test_interfaces_and_loads_are_listed(show):
    page = show(*samples.triangle())
    assert page.each("#sites tbody tr:first-child td") == ["a", "partly", "1 of 1", "0 of 1"]
    assert page.each("#links tbody tr:first-child td") == [
        *("l1", "install", "b", "c", "5.000", "143.1", "323.1", "6", "20", "30.00%")
    ]


def test_an_installer_sees_gateways_a_scale_and_each_link_once(show):
    instance = optopo.read("rooftops-01")
    plan = optopo.solve(instance, "heuristic")
    page = show(instance, plan)
    assert page.each(".site:has(.gateway)", "e.dataset.name") == ["r0", "r1"]
    assert "Internet" not in page.each(".site", "e.dataset.name")
    assert len(page.each(".lane")) == len(page.each("#links tbody tr")) == len(plan.links) - 2
    assert "Load (Mbit/s)" in page.each("#links th")
    unserved = page.each(".site:has(.unserved)", "e.dataset.name")
    assert unserved == page.each("#sites tr:has(.failed) td:first-child") != []

    assert page.each("#candidates", "getComputedStyle(e).display") == ["none"]
    page.click("#show-candidates")
    assert page.each("#candidates", "getComputedStyle(e).display") == ["inline"]
    page.click("#demands tbody tr button")
    assert page.each("#pick .site")

    for _ in range(2):  # r0 and r1 are 1.661 km apart
        (bar,), (first, second, *_) = page.boxes("#scale rect"), page.boxes("#network .dot")
        length, unit = page.each("#scale text")[0].split()
        apart = math.dist(first[:2], second[:2]) / (bar[2] - bar[0]) * float(length)
        assert (apart, unit) == (pytest.approx(1.661, rel=0.01), "km")
        page.click("#zoom-in")


def test_a_failure_or_a_visibility_is_picked_and_shows_what_goes_dark(show):
    instance = optopo.read("rooftops-01")
    plan = optopo.solve(instance, "heuristic")
    page = show(instance, plan)
    assert page.each("#outage optgroup", "e.label") == ["A link fails", "Visibility"]
    failures = optopo.stress(instance, plan)
    worst = min(failures.scenarios, key=lambda scenario: (scenario.restored, scenario.kept))
    page.click("#stress-links tbody tr")
    assert page.each("#pick .dark", "e.dataset.name") == failures.dark_sites(worst)
    page.click("#stress-visibility tbody tr:last-child")
    assert len(page.each("#pick .down")) == len(plan.links) - 2
    assert "0 carried after rerouting" in page.each("#detail")[0]
    page.click("#demands tbody tr button")
    assert page.each("#pick .down") == [] and page.each("#outage", "e.value") == [""]


def test_the_list_is_filtered_by_site_text_and_status(show):
    page = show(*samples.triangle())
    for expected in (["d0", "d1"], ["d0", "d1", "d2", "d3"]):
        page.click('.site[data-name="b"] .dot')
        assert listed(page) == expected
    page.click("#search")
    page.call("Input.insertText", text="A → C")
    assert listed(page) == ["d0", "d3"]
    page.value("byId('show').value = 'blocked'; byId('show').dispatchEvent(new Event('change'))")
    assert listed(page) == ["d3"]


def test_two_hundred_sites_are_legible_and_can_be_explored(show):
    instance = optopo.read("large-01")
    plan = optopo.solve(instance, "heuristic")
    page = show(instance, plan)
    names = page.boxes("#network text")
    assert len(names) > 150
    for one, other in combinations(names, 2):
        overlap = [min(one[at + 2], other[at + 2]) - max(one[at], other[at]) for at in (0, 1)]
        assert min(overlap) < 2
    assert min(bottom - top for _, top, _, bottom in names) >= 9

    route = plan.routes[-1]
    page.click(row([demand.id for demand in instance.demands].index(route.demand)))
    assert tuple(page.each("#pick .site", "e.dataset.name")) == route.path

    for _ in range(3):
        page.click("#zoom-in")
    assert len(page.boxes("#network text")) == 200
    before = page.boxes("#network .dot")[0]
    page.mouse("mousePressed", 500, 500)
    page.mouse("mouseMoved", 560, 500, buttons=1)
    page.mouse("mouseReleased", 560, 500)
    assert page.boxes("#network .dot")[0][0] - before[0] == pytest.approx(60, abs=1)
    page.click("#zoom-fit")
    assert len(page.boxes("#network text")) == len(names)
    page.click("#zoom-in")
    page.click("#zoom-in")
    page.click(row(0))
    assert page.value("zoom") == 1, "a path that leaves the view brings the whole map back"


def test_names_stay_text(show):
    instance, plan = samples.awkward()
    page = show(instance, plan)
    assert page.value("document.title").startswith(f"Plan for {instance.name}")
    assert page.each("#network text") == page.each("#demands button") == NAMES
    page.click(row(0))
    assert "Carried on <b>x</b> → </script>" in detail(page)
    page.click(row(6))
    assert "from </script> to <b>x</b>" in detail(page)
    assert "x" not in page.each("b")
    assert len(page.each("script")) == 3


@pytest.mark.parametrize(
    ("claims", "shown"),
    [
        ({}, "unknown no bound was computed"),
        ({"upper_bound": 10}, "≤ 5.00% to the upper bound, 10, not verified"),
        ({"upper_bound": 9.5, "status": "optimal"}, "0% claimed, not verified"),
    ],
)
def test_a_proof_and_a_bound_read_differently(show, claims, shown):
    instance, plan = samples.triangle()
    assert shown in show(instance, replace(plan, **claims)).each(".facts dd")


def test_an_empty_instance_has_a_page(show):
    page = show(empty := optopo.Instance([]), optopo.Plan.from_paths(empty, {}))
    page.click("#zoom-in")
    assert detail(page) == "The instance has no demands."


def test_pages_fit_a_phone(show):
    page = show(*samples.awkward(), width=400, height=800)
    assert page.value("document.documentElement.scrollWidth") <= 400


def test_a_comparison_tells_proven_bounded_and_failed_apart(show):
    page = show(None, samples.comparison())
    assert page.each("#gap-table tbody td") == [
        *("proven", "100", "20.0%", "0.0%", "10.0%"),
        *("bounded", "180 to 200", "20.0 to 28.0%", "0.0 to 10.0%", "failed"),
    ]
    assert page.each("#failures td")[-1] == "crashed: <b>boom</b>"
    fills = page.each("#gaps .mark", "[e.dataset.kind, e.lastElementChild.getAttribute('fill')]")
    assert sorted((kind, fill == "#ffffff") for kind, fill in fills) == [
        *[("bounded", True)] * 2,
        ("failed", False),
        *[("proven", False)] * 3,
    ]
    for chart in ("gaps", "time", "profile"):
        (left, top, right, bottom), *_ = page.boxes(f"#{chart} .chart > svg")
        for box in page.boxes(f"#{chart} .mark, #{chart} text"):
            assert left - 1 <= box[0] and box[2] <= right + 1
            assert top - 1 <= box[1] and box[3] <= bottom + 1


def test_names_stay_text_in_a_comparison(show):
    warned = replace(samples.comparison(NAMES[:2], NAMES[2:5]), warnings=("<b>x</b> is wrong",))
    page = show(None, warned)
    assert set(NAMES[:2]) <= set(page.each("#gaps text"))
    assert page.each("#summary td:first-child") == NAMES[2:5]
    assert page.each(".warning") == ["<b>x</b> is wrong"]
    assert page.each("b") == []


def test_a_comparison_of_nothing_has_a_page(show):
    page = show(None, Comparison(rows=(), references=()))
    assert "0 methods on 0 instances" in page.each("header p")[0]
