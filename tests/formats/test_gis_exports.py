"""Coordinate systems, repeats, parts and missing geometry, beyond the cases in exports/."""

import io
import json
import math
import zipfile

import pytest

import optopo
from optopo.support import limits

A, B, C, BEND = [10.7, 59.9], [10.714, 59.9], [10.714, 59.907], [10.707, 59.901]
MERCATOR = [[1191118.6, 8377507.6], [1192677.0, 8377507.6]]  # A and B, 781 m apart
DUPLEX = {"capacity": 100, "duplex": True}


def feature(kind, coordinates, **properties):
    shape = kind and {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": shape, "properties": properties}


def pins(*places):
    return [feature("Point", place, name=name) for name, place in zip("abc", places, strict=False)]


def line(*corners, **properties):
    return feature("LineString", corners, **properties)


def ends(instance):
    return [link.source + link.target for link in instance.links]


@pytest.fixture
def geojson(save):
    def geojson(features, crs=None, name="map.geojson"):
        return save(
            name, json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})
        )

    return geojson


@pytest.mark.parametrize(
    "crs",
    [
        "EPSG:3857",
        {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG:6.18:3857"}},
        {"type": "name", "properties": {"name": "http://www.opengis.net/def/crs/EPSG/0/3857"}},
        {"type": "name", "properties": {"name": "EPSG:102100"}},
        {"type": "EPSG", "properties": {"code": 900913}},
        {"type": "link", "properties": {"href": "http://example.org/ref/epsg/3857/proj4/"}},
        {"type": "name", "properties": {"name": "+proj=webmerc +datum=WGS84"}},
    ],
)
def test_a_crs_is_honoured_in_each_spelling(geojson, crs):
    instance = optopo.read(geojson(pins(*MERCATOR), crs), range=790, **DUPLEX)
    assert [instance.nodes[1].lon, instance.nodes[1].lat] == pytest.approx(B, abs=1e-6)
    assert ends(instance) == ["ab"]


@pytest.mark.parametrize("crs", ["EPSG:99999", "foo", {"properties": {"href": "data.crs"}}, [1]])
def test_an_unknown_crs_is_refused_unless_an_option_settles_it(geojson, refusal, crs):
    path = geojson(pins(*MERCATOR), crs)
    assert "map.geojson: crs: unknown coordinate system" in refusal(path, range=9, **DUPLEX)
    assert ends(optopo.read(path, range=1600, coordinates="planar", **DUPLEX)) == ["ab"]


def test_a_geometry_may_state_the_crs_but_all_must_agree(geojson, refusal):
    first, second = pins(*MERCATOR)
    first["geometry"]["crs"] = "EPSG:3857"
    assert "feature 2 in 'EPSG:4326'" in refusal(geojson([first, second]))
    second["geometry"]["crs"] = "EPSG:3857"
    assert ends(optopo.read(geojson([first, second]), range=790, **DUPLEX)) == ["ab"]


@pytest.mark.parametrize(("code", "x", "unit"), [(32632, 500_000, "m"), (2263, 990_000, "ft")])
def test_a_range_on_a_true_grid_is_measured_on_it_in_its_unit(geojson, code, x, unit):
    path = geojson(pins([x, 200_000], [x, 200_900], [x, 201_801]), f"EPSG:{code}")
    instance = optopo.read(path, range=900, **DUPLEX)
    assert (ends(instance), instance.length_unit) == (["ab"], unit)


def test_another_datum_is_shifted(geojson):
    path = geojson(pins([0, 51.4775], [0.5, 51.4775]), "EPSG:4277")
    instance = optopo.read(path, range=2, **DUPLEX)
    assert (instance.nodes[0].lon, ends(instance)) == (pytest.approx(-0.0016, abs=1e-4), [])


def test_projected_lines_join_sites_in_degrees(geojson):
    links = geojson([line(*MERCATOR)], "EPSG:3857", "links.geojson")
    assert ends(optopo.read(geojson(pins(A, B, C)), links=links, **DUPLEX)) == ["ab"]


def circle(steps):
    angles = [math.tau * step / 36 for step in range(steps)]
    return [[A[0] + 0.014 * math.cos(t), A[1] + 0.007 * math.sin(t)] for t in angles]


def collection(point, *lines, **properties):
    parts = [feature("Point", point), *(line(*corners) for corners in lines)]
    shape = {"type": "GeometryCollection", "geometries": [part["geometry"] for part in parts]}
    return feature(None, None, **properties) | {"geometry": shape}


AB = {"from": "a", "to": "b"}


@pytest.mark.parametrize(
    ("more", "links", "warning"),
    [
        ([feature("MultiLineString", [[B, BEND], [B, C], [A, BEND]])], ["ba", "bc"], ""),
        ([feature("MultiLineString", [[A, BEND], [[10.708, 59.901], B]])], ["ab"], ""),
        ([line(A, BEND, part=1, **AB), line(BEND, B, part=2, **AB)], ["ab"], ""),
        ([line(A, BEND, name="x"), line(BEND, B, name="x")], ["ab"], "they were joined"),
        ([line(A, BEND, name="x"), line(BEND, B, name="y"), line(B, C)], ["bc"], "'x', 'y'"),
        ([line(A, B, fid=1, band=3), line(A, B, fid=2), line(B, A)], ["ab"], ""),
        ([line(A, B, band=60), line(A, B, band=80)], ["ab", "ab"], "differ in 'band'"),
        ([line(A, B, id="p"), line(A, B, id="q")], ["ab", "ab"], ""),
        ([line(A, B, C, A)], ["ab", "bc"], ""),
        ([line(*circle(37)), line(*circle(36)), line(A, BEND, B, [10.7, 59.8], A)], [], ""),
        ([collection([10.707, 59.9], [A, B], name="label")], ["ab"], ""),
        ([collection(A, [A, B], name="a to b")], ["ab"], ""),
        ([feature(None, None, name="van"), feature(None, None, a="c", b="van")], ["cvan"], ""),
        ([feature(None, None, name="Legend")], [], "left out: 'Legend'"),
        ([feature(None, None, a="c", b="zz")], [], "no site, the first at feature 5: 'c to zz'"),
        ([feature("Polygon", [[A, B, C, A]], name="Hall", download=5)], [], "'Hall'"),
        ([feature(None, None, a={"id": 7, "name": "b"}, b={"name": "a"})], ["ba"], ""),
    ],
)
def test_features_give_their_links_or_a_warning(geojson, caplog, more, links, warning):
    path = geojson([*pins(A, B, C), line(A, C), *more])
    assert ends(optopo.read(path, **DUPLEX)) == ["ac", *links]
    said = "\n".join(line for line in caplog.messages if "with no candidate link" not in line)
    assert warning in said if warning else not said


def test_parts_meet_across_the_antimeridian(geojson):
    parts = [[[179.99, 0], [180, 0]], [[-180, 0], [-179.99, 0]]]
    path = geojson([*pins([179.99, 0], [180.01, 0]), feature("MultiLineString", parts)])
    instance = optopo.read(path, range=2.3, **DUPLEX)
    assert (ends(instance), instance.nodes[1].lon) == (["ab"], 180.01)


def test_a_customer_with_no_geometry_keeps_its_demand(geojson, caplog):
    hub, dairy = (
        feature("Point", C, name="c", gateway="yes"),
        feature(None, 0, name="d", download=5),
    )
    instance = optopo.read(geojson([*pins(A, B), hub, dairy]), range=1, **DUPLEX)
    assert (instance.offered, "traffic is blocked: 'd'" in caplog.text) == (5, True)


def test_a_repeated_pin_that_disagrees_is_refused(geojson, refusal):
    path = geojson([feature("Point", A, name="a", interfaces=count) for count in (1, 2)])
    assert "feature 2: 'a' repeats the site at feature 1 with another 'interfaces'" in refusal(path)


def pin(name, place, more=""):
    point = f"<Point><coordinates>{place[0]},{place[1]}</coordinates></Point>"
    return f"<Placemark><name>{name}</name>{more}{point}</Placemark>"


@pytest.mark.parametrize(
    "table",
    [
        "<![CDATA[<TABLE><tr><td>a<tr><td><table><tr><td>ID<td>9<tr><th>Ports:<td><b>3</b>"
        "<tr><td>range<td>&lt;Null&gt;</table></TABLE>]]>",
        "<table><tr><th>interfaces</th><th>owner</th></tr><tr><td>3</td><td>x</td></tr></table>",
    ],
)
def test_a_table_in_the_description_gives_attributes(save, table):
    text = pin("a", A, f"<description>{table}</description><gx:balloonVisibility/>") + pin("b", B)
    instance = optopo.read(save("map.kml", f"<kml>{text}</kml>"), range=1, **DUPLEX)
    assert [(node.id, node.interfaces) for node in instance.nodes] == [("a", 3), ("b", None)]


def test_lines_on_one_line_of_text_keep_their_own_costs(save):
    lines = (
        f'<Placemark><ExtendedData><Data name="cost"><value>{cost}</value></Data></ExtendedData>'
        f"<LineString><coordinates>10.714,59.9 {x},{y}</coordinates></LineString></Placemark>"
        for cost, (x, y) in ((5, A), (8, C))
    )
    text = "".join(["<kml>", *map(pin, "abc", (A, B, C)), *lines, "</kml>"])
    assert [link.cost for link in optopo.read(save("map.kml", text), **DUPLEX).links] == [5, 8]


def test_a_kmz_leads_to_its_own_layers_only(save, caplog, refusal, monkeypatch):
    def to(*addresses):
        return "".join(
            f"<NetworkLink><Link><href>{a}</href></Link></NetworkLink>" for a in addresses
        )

    def kmz(last):
        with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
            archive.writestr("spare.kml", "<kml/>")
            archive.writestr("doc.kml", f"<kml>{to('in/my%20a.kml', 'outside.kml')}</kml>")
            archive.writestr("in/my a.kml", f"<kml>{pin('a', A)}{to('../doc.kml', 'b.kml')}</kml>")
            archive.writestr("in/b.kml", last)
        return save("map.kmz", data.getvalue())

    save("outside.kml", f"<kml>{pin('c', C)}</kml>")
    assert ends(optopo.read(kmz(f"<kml>{pin('b', B)}</kml>"), range=9, **DUPLEX)) == ["ab"]
    assert "not read: 'outside.kml'" in caplog.text and "ignored 'spare.kml'" in caplog.text
    assert "in/b.kml: the file defines XML" in refusal(kmz('<!DOCTYPE k [<!ENTITY a "b">]><kml/>'))
    assert "in/b.kml: nested too deeply" in refusal(kmz("<Folder>" * 60))
    monkeypatch.setattr(limits, "PIECES", 30)
    assert "too many XML tags" in refusal(kmz("<kml/>"))


def test_nameless_customers_in_one_building_stay_apart(geojson):
    flats = [feature("Point", A, floor=floor, download=5) for floor in (1, 9, 9)]
    path = geojson([*flats, feature("Point", B, gateway="yes")])
    assert optopo.read(path, range=1, **DUPLEX).offered == 10


def test_a_pin_along_its_line_is_a_site_if_it_has_a_sites_data(geojson):
    hub = collection(BEND, [A, BEND, B], name="h", interfaces=2)
    assert ends(optopo.read(geojson([*pins(A, B), hub]), **DUPLEX)) == ["ah", "hb"]


def test_row_numbers_and_our_own_counts_are_not_taken_for_interfaces(geojson, caplog):
    sites = [feature("Point", place, fid=7, interfaces_used=1) for place in (A, B)]
    optopo.read(geojson(sites), range=1, **DUPLEX)
    assert not caplog.text


@pytest.mark.parametrize(
    ("html", "interfaces", "is_warned_of"),
    [
        ("<table><tr><td>ports<td>owner<tr><td>3<td>x</table>", 3, False),
        ("A flat roof<br><b>ports</b>: 3", None, True),
        ("<table><tr><td>ports<td>:<td>3</table>", None, True),
        ("A flat roof, with a ladder", None, False),
    ],
)
def test_a_limit_in_a_description_is_read_or_named(save, caplog, html, interfaces, is_warned_of):
    text = pin("a", A, f"<description><![CDATA[{html}]]></description>") + pin("b", B)
    instance = optopo.read(save("map.kml", f"<kml>{text}</kml>"), range=1, **DUPLEX)
    assert instance.nodes[0].interfaces == interfaces
    assert ("ignored 'ports' in a description" in caplog.text) == is_warned_of


def test_a_lines_id_in_a_description_does_not_hide_a_sites(save):
    def table(**values):
        rows = "".join(f"<tr><td>{key}</td><td>{text}</td></tr>" for key, text in values.items())
        return f"<description><table>{rows}</table></description>"

    link = f"<Placemark><name>x</name>{table(ID=1, source=1, target='S2')}</Placemark>"
    text = link + pin("a", A, table(ID=1)) + pin("b", B, table(Name="S2"))
    assert ends(optopo.read(save("map.kml", f"<kml>{text}</kml>"), **DUPLEX)) == ["ab"]
