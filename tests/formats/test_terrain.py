import csv
import json
import math
import re
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from pyproj import Transformer

import optopo
from optopo import Node
from optopo.report.plan.blocking import obstacles
from optopo.report.plan.usage import Usage
from optopo.terrain import geotiff, traversal

rasterio = pytest.importorskip("rasterio")

UTM, WEST, NORTH = "EPSG:32631", 500_000, 5_760_000
QUICK = ("-m", "heuristic")
TOWN = ("--range", 1, "--capacity", 100, "--duplex")


def write(path, heights, *, crs=UTM, cell=2, corner=(WEST, NORTH), band=None, **profile):
    bands = np.array(heights, profile.pop("dtype", "float32"), ndmin=3)
    profile.setdefault("transform", rasterio.Affine(cell, 0, corner[0], 0, -cell, corner[1]))
    size = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(path, "w", "GTiff", crs=crs, dtype=bands.dtype, **size, **profile) as file:
        for name, value in (band or {}).items():
            setattr(file, name, [value])
        file.write(bands)
    return path


def field(wall=15.0):
    """200 m square at a height of 10 m, with a wall between A and B, and none between A and C."""
    heights = np.full((100, 100), 10.0)
    heights[:30, 50] = wall
    return heights


PLACES = {"A": (21, 21), "B": (181, 21), "C": (21, 181)}


def table(places=PLACES, **columns):
    to_degrees = Transformer.from_crs(UTM, "EPSG:4326")
    rows = [["name", "lat", "lon", *columns]]
    for (name, (east, south)), *cells in zip(places.items(), *columns.values(), strict=True):
        rows.append([name, *to_degrees.transform(WEST + east, NORTH - south), *cells])
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def sites(save):
    return save("sites.csv", table())


@pytest.fixture
def surface(tmp_path):
    return write(tmp_path / "surface.tif", field())


@pytest.fixture
def town(save):
    """B is behind the wall from the gateway, and D is out of everyone's range."""
    places = {"A": (21, 21), "B": (181, 21), "C": (21, 61), "D": (199, 199)}
    return save("town.csv", table(places, gateway=["yes", "", "", ""], download=["", 5, 5, 5]))


def links(sites, terrain, **options):
    options = {"range": 1, "capacity": 1, "duplex": True} | options
    instance = optopo.read(sites, terrain=terrain, **options)
    return {link.source + link.target: link.clearance for link in instance.links}


OPEN = {"AC": 1.99, "BC": 1.99}


def test_blocked_pairs_are_dropped_and_counted(sites, surface, notes):
    assert links(sites, surface) == OPEN
    assert "1 of 3 pairs blocked by the terrain" in notes()
    assert list(links(sites, surface, duplex=False)) == ["AC", "BC", "CA", "CB"]
    assert "1 of 3 pairs" in notes()


def test_mast_height_and_clearance(sites, surface):
    assert "AB" not in links(sites, surface, mast_height=5.5)
    assert links(sites, surface, mast_height=5.5, clearance=0)["AB"] == 0.49
    assert links(sites, surface, mast_height=6.1)["AB"] == 1.09


def test_near_its_ends_a_beam_need_only_miss_the_surface(sites, tmp_path):
    def with_chimney(column, height):
        heights = field(10)
        heights[10, column] = height
        return links(sites, write(tmp_path / "s.tif", heights))

    assert with_chimney(13, 11.9)["AB"] == with_chimney(87, 11.9)["AB"] == 1.99
    assert "AB" not in with_chimney(13, 12.1)
    assert "AB" not in with_chimney(17, 11.9)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("mast height", [11, "", ""]),
        ("Mast_Height (ft)", [36, "", ""]),
        ("pole height", ["36 ft", "", ""]),
    ],
)
def test_a_sites_own_mast_wins(save, surface, heading, cells):
    sites = save("s.csv", table(**{heading: cells}))
    assert links(sites, surface)["AB"] == pytest.approx(1.43, abs=0.015)
    assert links(sites, surface, mast_height=3)["BC"] == 2.99


def test_a_graphs_masts_are_read(sites, surface, tmp_path):
    graph = nx.Graph()
    for node in optopo.read(sites, range=1, capacity=1).nodes:
        graph.add_node(node.id, lat=node.lat, lon=node.lon)
    graph.nodes["A"]["mast_height"] = 11
    nx.write_graphml(graph, path := tmp_path / "g.graphml")
    assert links(path, surface)["AB"] == pytest.approx(1.43, abs=0.015)


def test_other_heights_are_not_the_mast(save, surface, caplog):
    assert links(save("s.csv", table(altitude=[50] * 3, elevation=[50] * 3)), surface) == OPEN
    assert "mast height" not in caplog.text
    assert links(save("s.csv", table(height=[50] * 3)), surface) == OPEN
    assert "call the column 'mast height'" in caplog.text


def test_mast_heights_matter_only_with_terrain(save, sites, surface, refusal, tmp_path):
    odd = save("odd/sites.csv", table(**{"mast height": [3, -1, "tall"]}))
    assert optopo.read(odd, range=1, capacity=1) == optopo.read(sites, range=1, capacity=1)
    message = refusal(odd, range=1, capacity=1, terrain=surface)
    assert "sites.csv: line 3: mast height must not be negative" in message
    assert "clearance= needs terrain=" in refusal(sites, range=1, capacity=1, clearance=0)
    assert "terrain must name a file" in refusal(sites, range=1, capacity=1, terrain=[])


@pytest.mark.parametrize("height", [10, 100])
def test_masts_at_sea_see_each_other_up_to_twice_the_horizon(save, tmp_path, height):
    sea = write(
        tmp_path / "sea.tif", np.zeros((1000, 3)), crs="EPSG:4326", cell=0.001, corner=(0, 1)
    )
    horizon = math.sqrt(2 * height * 6_371_000 / (1 - 0.13))
    near, far = (0.01 + share * 2 * horizon / 110_574 for share in (0.995, 1.005))
    sites = save("s.csv", f"name,lat,lon\nA,0.01,0.0015\nB,{near},0.0015\nC,{far},0.0015\n")
    assert list(links(sites, sea, range=100, mast_height=height, clearance=0)) == ["AB", "BC"]


def test_a_long_beam_follows_the_geodesic(save, tmp_path):
    """Midway it is 212 m north of the parallel through its ends."""
    sites = save("s.csv", "name,lat,lon\nA,60.0005,179.3\nB,60.0005,-179.3\n")
    for row, expected in ((9, ["AB"]), (7, [])):
        heights = np.zeros((10, 1600))
        heights[row, 790:810] = 900
        sea = write(tmp_path / "s.tif", heights, crs="EPSG:4326", cell=0.001, corner=(179.2, 60.01))
        assert list(links(sites, sea, range=100, mast_height=300)) == expected


def test_every_cell_under_a_line_is_found_once(monkeypatch):
    monkeypatch.setattr(traversal, "WINDOW", 7)
    monkeypatch.setattr(traversal, "_BATCH", 40)
    random, numbers = np.random.default_rng(0), np.arange(600.0).reshape(20, 30)
    ends = random.uniform(-5, 35, (2, 2, 80))
    ends[:, :, :30] = ends[:, :, :30].round()  # through corners, and along the grid's lines
    ends[1, 0, :5], ends[1, 1, 5:10] = ends[0, 0, :5], ends[0, 1, 5:10]
    lines = traversal.Lines(np.arange(80), *(np.vstack([ends[i], [i] * 80]) for i in (0, 1)))
    parts = traversal.cells_under(lines, 20, 30, lambda rows, cols: numbers[np.ix_(rows, cols)])
    beam, enters, leaves, height = map(np.concatenate, zip(*parts, strict=True))
    for line in range(80):
        for share in random.random(50):
            x, y = ends[0, :, line] + share * (ends[1, :, line] - ends[0, :, line])
            expected = [numbers[int(y), int(x)]] if 0 <= x < 30 and 0 <= y < 20 else []
            assert list(height[(beam == line) & (enters <= share) & (share < leaves)]) == expected


def test_only_the_windows_under_beams_are_read(save, tmp_path, monkeypatch):
    monkeypatch.setattr(traversal, "WINDOW", 16)
    sizes, heights = [], geotiff.Tile._heights

    def counting(tile, file, rows, columns):
        sizes.append(len(rows) * len(columns))
        return heights(tile, file, rows, columns)

    monkeypatch.setattr(geotiff.Tile, "_heights", counting)
    sites = save("s.csv", table({"A": (1, 1), "B": (199, 195)}))
    assert links(sites, write(tmp_path / "s.tif", field())) == {"AB": 1.99}
    assert max(sizes) <= 16 * 16 and sum(sizes) < 100 * 100 / 5


@pytest.mark.parametrize(
    ("values", "profile"),
    [
        (field(), {"dtype": "int16", "tiled": True, "compress": "lzw"}),
        ((field() + 5) * 100, {"dtype": "uint16", "band": {"scales": 0.01, "offsets": -5}}),
        (field() / 0.3048, {"band": {"units": "ft"}}),
        (field() / 0.3048, {"band": {"units": "US survey foot"}}),
        (field() / 0.3048, {"crs": f"{UTM}+8228"}),
        (field()[::-1], {"transform": rasterio.Affine(2, 0, WEST, 0, 2, NORTH - 200)}),
        (field().T, {"transform": rasterio.Affine(0, 2, WEST, -2, 0, NORTH)}),
    ],
)
def test_however_the_heights_are_stored(sites, tmp_path, values, profile, caplog):
    surface = write(tmp_path / "a b!c?.tif", values, **profile)
    assert links(sites, surface, mast_height=7) == {"AB": 1.99, "AC": 6.99, "BC": 6.99}
    assert not caplog.messages


@pytest.mark.parametrize(
    ("crs", "cell"), [(4326, 2e-5), (3857, 3), (28992, 2), (3035, 2), (2263, 6)]
)
def test_any_coordinate_system(sites, tmp_path, crs, cell):
    x, y = Transformer.from_crs(UTM, crs, always_xy=True).transform(WEST + 101, NORTH - 21)
    heights = np.zeros((400, 400))
    heights[197:203, 197:203] = 5
    corner = (x - 200 * cell, y + 200 * cell)
    surface = write(
        tmp_path / "s.tif", heights, crs=crs, cell=cell, corner=corner, band={"units": "m"}
    )
    assert links(sites, surface) == OPEN


def test_doubtful_heights_get_a_warning(save, sites, tmp_path, caplog):
    assert links(sites, write(tmp_path / "grey.tif", field(), dtype="uint8")) == OPEN
    assert "grey.tif: its values of 0 to 255 were taken as metres" in caplog.text
    planar = save("xy.csv", f"name,x,y\nA,{WEST + 21},{NORTH - 21}\nB,{WEST + 21},{NORTH - 181}\n")
    assert links(planar, write(tmp_path / "ft.tif", field(), crs=2263), range=200) == {"AB": 1.99}
    assert "ft.tif: its heights have no unit and were taken as metres" in caplog.text


def test_x_and_y_are_on_the_terrains_grid(save, surface, refusal):
    rows = (f"{name},{(WEST + x) / 1000},{(NORTH - y) / 1000}\n" for name, (x, y) in PLACES.items())
    assert links(save("km.csv", "name,x (km),y (km)\n" + "".join(rows)), surface) == OPEN
    local = save("local.csv", "name,x,y\nA,0,0\nB,3,4\n")
    assert "must be in its coordinate system" in refusal(
        local, range=9, capacity=1, terrain=surface
    )


def test_tiles_join_overlap_and_leave_gaps(sites, tmp_path, caplog):
    def east(first, heights):
        return write(tmp_path / "e.tif", heights[:, first:], corner=(WEST + 2 * first, NORTH))

    west, collared = write(tmp_path / "w.tif", field()[:, :40]), field()
    collared[:, :40] = np.nan
    assert links(sites, [west, east(40, field())]) == OPEN
    assert links(sites, (east(20, collared), west, west)) == OPEN
    assert not caplog.messages
    assert list(links(sites, [west, east(51, field())])) == ["AB", "AC", "BC"]
    assert "kept 2 pairs whose beam crosses cells without data" in caplog.text


@pytest.mark.parametrize(
    ("void", "nodata"), [(np.nan, None), (99, 99), (-9999, None), (3.4e38, None)]
)
def test_cells_without_data(sites, tmp_path, void, nodata, caplog, refusal):
    heights = field()
    heights[50, 10] = heights[10, 30] = void  # the second is under a beam that is blocked anyway
    assert links(sites, write(tmp_path / "s.tif", heights, nodata=nodata)) == OPEN
    assert "kept 1 pair whose beam crosses cells without data" in caplog.text
    heights[10, 90] = void
    surface = write(tmp_path / "s.tif", heights, nodata=nodata)
    message = refusal(sites, range=1, capacity=1, terrain=surface)
    assert "1 site on a cell without data in s.tif: 'B'" in message


@pytest.mark.parametrize("dtype", ["uint16", "int16", "float32"])
def test_an_alpha_band_marks_cells_without_data(sites, tmp_path, dtype, caplog):
    alpha = np.where(field() > 10, 0, 255)
    surface = write(tmp_path / "s.tif", [field(), alpha], dtype=dtype, alpha="YES")
    assert "AB" in links(sites, surface)
    assert "kept 1 pair whose beam crosses cells without data" in caplog.text


def test_a_mask_and_a_nodata_value_both_count(sites, tmp_path):
    heights = field(wall=999)
    heights[50, 10] = 50
    surface = write(tmp_path / "s.tif", heights, nodata=999)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open(surface, "r+") as file:
        file.write_mask(heights != 50)
    assert list(links(sites, surface)) == ["AB", "AC", "BC"]


def test_an_unknown_datum_gets_one_warning_for_all_tiles(sites, tmp_path, caplog):
    def tiles(ellipsoid):
        layout = {"crs": f"+proj=utm +zone=31 +ellps={ellipsoid}", "cell": 20}
        layout["corner"] = (WEST - 1000, NORTH + 1000)
        return [write(tmp_path / f"{name}.tif", field(10), **layout) for name in "ab"]

    assert links(sites, tiles("GRS80")) and not caplog.messages
    assert links(sites, tiles("intl"))
    (warning,) = caplog.messages
    assert "a.tif: its coordinate system has no known datum" in warning


def test_mountains_in_unstated_feet_are_refused_with_that_cause(save, tmp_path, refusal):
    planar = save("xy.csv", f"name,x,y\nA,{WEST + 21},{NORTH - 21}\nB,{WEST + 21},{NORTH - 181}\n")
    surface = write(tmp_path / "ft.tif", field() + 9500, crs=2232)
    assert "set the band's unit to ft" in refusal(planar, range=200, capacity=1, terrain=surface)


@pytest.mark.filterwarnings("ignore:.*geotransform|.*identity matrix")
@pytest.mark.parametrize(
    ("values", "profile", "cause"),
    [
        (field(), {"crs": None}, "bad.tif: it has no coordinate system"),
        (field(), {"transform": None}, "bad.tif: it does not say where its cells lie"),
        ([field()] * 3, {"dtype": "uint8", "crs": None}, "bad.tif: this is a photograph"),
        ([field()] * 2, {}, "bad.tif: it has 2 bands"),
        (field(), {"band": {"units": "degC"}}, "bad.tif: its values are in 'degC'"),
        (field(), {"corner": (0, 0)}, "all sites, such as 'A', are outside the terrain in bad.tif"),
        (field()[:50], {}, "1 site outside the terrain in bad.tif: 'C'"),
    ],
)
def test_an_unfit_raster_is_refused(sites, tmp_path, refusal, values, profile, cause):
    surface = write(tmp_path / "bad.tif", values, **profile)
    assert cause in refusal(sites, range=1, capacity=1, terrain=surface)


def test_only_local_geotiff_files_are_opened(sites, surface, save, refusal, monkeypatch):
    def why(terrain):
        return refusal(sites, range=1, capacity=1, terrain=terrain)

    assert "cut.tif: the file is damaged" in why(save("cut.tif", surface.read_bytes()[:9000]))
    save("surface.tif.aux.xml", "<PAMDataset><SRS>EPSG:4326</SRS></PAMDataset>")
    assert links(sites, surface) == OPEN
    monkeypatch.setattr(rasterio, "open", lambda *_, **__: pytest.fail("GDAL was asked"))
    assert "only local files" in why(surface.as_uri())
    assert "only local files" in why("/vsimem/surface.tif")
    assert "not a GeoTIFF" in why(save("mosaic.tif", '<VRTDataset rasterXSize="9"/>'))
    assert "photograph" in why(save("roofs.tif", b"\xff\xd8\xff\xe0"))
    assert "is a folder" in why(surface.parent)
    assert why("absent.tif") == "absent.tif: no such file"
    monkeypatch.setattr(geotiff, "find_spec", lambda name: None)
    assert 'pip install ".[terrain]"' in why(surface)


def test_installed_links_stay_and_fibre_is_not_checked(save, sites, surface, caplog):
    installed = save("up.csv", "from,to,wired\nA,B,no\nB,C,yes\n")
    assert links(sites, surface, installed=installed) == {"AB": -3.01, "AC": 1.99, "BC": None}
    assert "kept 1 installed link that the terrain seems to block: 'A' to 'B'" in caplog.text


def test_clearances_are_saved_but_not_hashed(save, sites, surface, tmp_path, caplog):
    options = {"range": 1, "capacity": 1}
    surveyed = optopo.read(sites, terrain=surface, **options)
    assert (
        surveyed.hash == optopo.read(sites, obscured=save("o.csv", "from,to\nA,B"), **options).hash
    )
    optopo.write(surveyed, saved := tmp_path / "i.json")
    assert (optopo.read(saved), json.loads(saved.read_text())["version"]) == (surveyed, 4)
    optopo.read(saved, **options)
    assert "the range brings back the blocked links" in caplog.text
    optopo.read(saved, terrain=surface, mast_height=9)
    assert "the links that were blocked earlier stay out" in caplog.text
    with pytest.raises(optopo.InputError, match="pairs of a site and a height"):
        Node("a", masts_needed=["b", 3])


def test_a_plan_explains_itself_without_the_raster_and_a_replan_reads_it(cli, town, surface):
    solved = cli(
        "solve", town, *TOWN[2:], "--range", 0.161, "--terrain", surface, *QUICK, "-o", "p.json"
    )
    assert "1 site cut off for want of a line of sight" in solved.err
    assert json.loads(Path("p.json").read_text())["source"]["terrain"] == ["surface.tif"]
    assert "is an input" in cli("solve", "--from", "p.json", "-o", surface).err
    surface.unlink()
    assert cli("check", "p.json").err == ""
    for name in ("routes.csv", "links.csv", "p.md", "p.graphml"):
        assert cli("report", "p.json", "-o", name).code == 0
    routes, formed = (
        list(csv.DictReader(Path(f"{n}.csv").read_text("utf-8-sig").splitlines()))
        for n in ("routes", "links")
    )
    assert [row["stopped_by"] for row in routes] == ["line of sight", "", "no connectivity"]
    assert "A mast of 10.2 m at B would clear its link to A." in routes[0]["explanation"]
    assert [row["clearance_m"] for row in formed] == ["1.99", ""]
    assert "| Clearance (m) |" in Path("p.md").read_text("utf-8")
    assert "surface.tif: no such file" in cli("solve", "--from", "p.json").err
    write(surface, field(wall=10))
    again = cli("solve", "--from", "p.json", "--iterations", 1, "--json")
    assert json.loads(again.out)["blocked"] == ["to-D"]


def test_a_cluster_behind_a_wall_is_told_of_each_sites_best_link(save, surface, caplog):
    places = {"A": (21, 21), "B": (121, 21), "C": (161, 21), "D": (199, 21)}
    sites = save("s.csv", table(places, gateway=["yes", "", "", ""], download=["", 5, 5, 5]))
    instance = optopo.read(sites, range=0.15, capacity=9, duplex=True, terrain=surface)
    assert (
        "'B' (a mast of 7.1 m would see 'A'), 'C' (a mast of 9.1 m would see 'A'), 'D'"
        in caplog.text
    )
    plan = optopo.solve(instance, "heuristic")
    optopo.write_report(plan, routes := sites.with_name("routes.csv"))
    advice = [line.partition("A mast of ")[2][:10] for line in routes.read_text().splitlines()[1:]]
    assert advice == ["7.1 m at B", "9.1 m at C", "7.1 m at B"]


def why_blocked(sites, surface, **options):
    instance = optopo.read(sites, capacity=9, terrain=surface, **{"range": 1} | options)
    found = obstacles(Usage(instance))
    return {demand: (each.cause, each.explanation) for demand, each in found.items()}


@pytest.mark.parametrize("duplex", [True, False])
@pytest.mark.parametrize(
    ("options", "cause", "words"),
    [
        ({"max_hops": 1}, "line of sight", "has 2 hops, and its limit is 1. That is for want"),
        ({"protect": True}, "line of sight", "B sees only one neighbour, C. That is for want"),
        ({"protect": True, "max_hops": 1}, "hop limit", "its limit is 1."),
    ],
)
def test_a_detour_or_a_lone_path_is_blamed_on_the_terrain_if_a_mast_would_help(
    save, surface, duplex, options, cause, words
):
    sites = save("s.csv", table(gateway=["yes", "", ""], download=["", 5, ""]))
    found, text = why_blocked(sites, surface, duplex=duplex, **options)["to-B"]
    assert (found, words in text) == (cause, True)
    assert ("A mast of 10.2 m at B would clear its link to A." in text) == (cause != "hop limit")


def test_the_masts_that_a_report_names_are_enough(save, tmp_path):
    random, helped = np.random.default_rng(1), 0
    roofs = random.uniform(0, 12, (25, 25)) * (random.random((25, 25)) < 0.1)
    surface = write(tmp_path / "s.tif", roofs, cell=8)
    places = {f"s{i}": tuple(random.uniform(1, 199, 2)) for i in range(9)}
    options = {"range": 0.15, "duplex": True, "protect": True, "max_hops": 2}

    def why(masts):
        columns = {"gateway": ["yes"] + [""] * 8, "download": [""] + [1] * 8}
        columns["mast height"] = [masts.get(name, "") for name in places]
        return why_blocked(save("s.csv", table(places, **columns)), surface, **options)

    for demand, (cause, text) in why({}).items():
        if cause == "line of sight":
            named = sorted(
                (float(m), at) for m, at in re.findall(r"mast of (\S+) m at (\w+)", text)
            )
            assert why({site: height for height, site in named})[demand][0] == "nothing"
            helped += 1
    assert helped >= 3


def test_a_mast_that_connects_a_site_but_is_not_enough_says_so(save, surface):
    places = {"A": (21, 21), "B": (181, 21)}
    masts = {"mast height": [2, 4]}
    sites = save("s.csv", table(places, gateway=["yes", ""], download=["", 5], **masts))
    assert why_blocked(sites, surface, protect=True)["to-B"][1].endswith(
        "A mast of 10.2 m at B would clear its link to A, as would one of 8.1 m there. "
        "Even so, no mast would give it two paths."
    )


def test_no_mast_is_named_for_a_link_that_fog_rules_out(save, surface):
    places = {"A": (21, 21), "B": (181, 21)}
    sites = save("s.csv", table(places, gateway=["yes", ""], download=["", 5]))
    causes = [why_blocked(sites, surface, visibility=km)["to-B"][0] for km in (1, 0.01)]
    assert causes == ["line of sight", "no connectivity"]


def test_the_mast_that_is_named_is_the_lowest_that_clears(cli, save, tmp_path):
    surface = write(tmp_path / "s.tif", np.random.default_rng(3).exponential(2, (100, 100)))
    places = {"A": (11, 31), "B": (185, 150)}

    def look(*masts):
        sites = save("s.csv", table(places, **{"mast height": masts}))
        return json.loads(cli("sightline", sites, "A", "B", "--terrain", surface, "--json").out)

    first, second = look(2, 2)["masts_needed"]
    tried = ((first, 2), (first - 0.1, 2), (2, second), (2, second - 0.1))
    assert [look(*masts)["clear"] for masts in tried] == [True, False, True, False]


def test_sightline(cli, sites, surface):
    def run(*arguments):
        return cli("sightline", sites, *arguments, "--terrain", surface)

    assert run("a", "B", "-o", "profile.svg").out.splitlines() == [
        "A to B: blocked",
        "  length      160 m",
        "  masts       2 m at A, 2 m at B",
        "  clearance   -3.01 m, and 1 m is needed",
        "  obstacle    79 m from A, with its top at 15.0 m",
        "  to clear    a mast of 10.2 m at A, or of 10.2 m at B",
    ]
    assert "worst obstacle, at 79 m" in Path("profile.svg").read_text("utf-8")
    assert run("A", "C").out.startswith("A to C: clear\n")
    assert "too little clearance" in run("A", "C", "--clearance", 3).out
    assert "unknown node 'Z'" in run("A", "Z").err
    assert "name two" in run("A", "a").err
    assert "drawn as .png" in run("A", "B", "-o", surface).err
    assert "--terrain FILE" in cli("sightline", sites, "A", "B").err


def test_sites_on_one_roof_and_no_pairs_at_all(cli, save, sites, surface):
    twins = save("twins.csv", table({"A": (21, 21), "B": (21, 21)}))
    assert links(twins, surface) == {"AB": None}
    assert cli("sightline", twins, "A", "B", "--terrain", surface).out.startswith("A to B: clear")
    assert links(sites, surface, range=0.01) == {}


def test_suites_and_sweeps(cli, save, town, surface):
    text = 'format = "optopo-suite"\n[defaults]\nrange = 1\ncapacity = 9\nduplex = true\n'
    text += '[[instances]]\nsource = "../town.csv"\nterrain = ["s.tif"]\n'
    text += (
        '[[instances]]\nsource = "../town.csv"\nname = "high"\nterrain = "s.tif"\nmast-height = 9\n'
    )
    shutil.copy(surface, (suite := save("suite/all.toml", text)).with_name("s.tif"))
    assert [len(instance.links) for instance in optopo.read_all(suite)] == [5, 7]
    tiles = ("--terrain", surface, "--terrain", "suite/s.tif")
    grid = ("--vary", "mast-height=2,9", "-o", "out")
    assert cli("sweep", town, *TOWN, *tiles, *grid, *QUICK).code == 0
    assert sorted(len(each.links) for each in optopo.read_all("out/instances")) == [5, 7]


def test_real_roofs(shared):
    folder = shared / "terrain"
    options = {"range": 0.99, "capacity": 1000, "duplex": True, "clearance": 0}
    instance = optopo.read(folder / "sites.csv", terrain=folder / "delft-5m.tif", **options)
    found = {f"{link.source} {link.target}" for link in instance.links}
    known = json.loads((folder / "values.json").read_text("utf-8"))
    assert found >= set(known["clear"]) and found.isdisjoint(known["blocked"])
