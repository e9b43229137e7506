import io
import json
import zipfile

import pytest

import optopo
from optopo import Node
from optopo.support import limits


def ends(instance):
    return [(link.source, link.target, link.capacity) for link in instance.links]


def zipped(text):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("files/other.kml", "<kml/>")
        archive.writestr("doc.kml", text)
    return data.getvalue()


def test_kml_kmz_and_geojson_give_the_same_network(samples, save):
    instance = optopo.read(samples / "bay.kml", duplex=True)
    assert instance.nodes[1] == Node("Mill", lat=53.51, lon=10.26, interfaces=3)
    assert ends(instance) == [("Quay", "Mill", 30), ("Mill", "Fort", 30)]
    assert optopo.read(samples / "bay.geojson", duplex=True) == instance
    kmz = save("bay.kmz", zipped((samples / "bay.kml").read_text()))
    assert optopo.read(kmz, duplex=True) == instance


def test_a_line_that_ends_at_no_site_is_a_warning(edited, caplog):
    path = edited("bay.geojson", "[[10.25, 53.5], [10.26", "[[10.255, 53.505], [10.26")
    assert ends(optopo.read(path, duplex=True)) == [("Mill", "Fort", 30)]
    assert "1 line with an end at no site, the first at feature 4" in caplog.text


def test_a_maps_lines_serve_as_installed_links(samples, save):
    sites = save("sites.csv", "name,lat,lon\nQuay,53.5,10.25\nMill,53.51,10.26\nFort,53.5,10.27")
    options = {"range": 2, "default_capacity": 5, "duplex": True}
    instance = optopo.read(sites, installed=samples / "bay.kml", **options)
    assert sorted((k.capacity, k.fixed) for k in instance.links) == [(5, False), *[(30, True)] * 2]


def test_names_may_repeat_or_lack_and_a_projection_is_planar(save):
    points = [({"name": "Pole"}, [0, 0]), ({"name": "Pole", "x": "far"}, [30, 40]), (None, [90, 0])]
    features = [
        {"type": "Feature", "properties": own, "geometry": {"type": "Point", "coordinates": place}}
        for own, place in points
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27700"}}
    path = save(
        "poles.json", json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})
    )
    instance = optopo.read(path, range=50, capacity=1, duplex=True)
    assert [node.id for node in instance.nodes] == ["Pole#1", "Pole#2", "3"]
    assert ends(instance) == [("Pole#1", "Pole#2", 1)]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("bay.kml", "10.27,53.5,0", "10.27,153.5", "line 10: '10.27,153.5' is no place on Earth"),
        ("bay.kml", "<value>1<", "<value>one<", "line 10: interfaces must be a number"),
        ("bay.kml", "<kml ", '<!DOCTYPE k [<!ENTITY a "b">]><kml ', "XML entities"),
        ("bay.kml", "<Document>", "<Document>" + "<Folder>" * 60, "nested too deeply"),
        ("bay.geojson", "[10.26, 53.51]}", "[10.26]}", "feature 2: a position must be"),
        ("bay.geojson", '"capacity": 30,', "", "bay.geojson: feature 5: no capacity for 1 of 2"),
    ],
)
def test_faults_name_their_place(refusal, edited, save, name, old, new, message):
    path = edited(name, old, new)
    assert message in refusal(path)
    if name.endswith(".kml"):
        assert message in refusal(save("bay.kmz", zipped(path.read_text())))


def test_what_a_kmz_unpacks_to_is_limited(refusal, save, monkeypatch):
    path = save("big.kmz", zipped(f"<kml>{' ' * 3_000_000}</kml>"))
    monkeypatch.setattr(limits, "FILE_BYTES", 2_000_000)
    assert "too large unpacked" in refusal(path)


def test_a_folder_reads_maps_only_if_it_has_nothing_else(samples, save, tmp_path):
    save("maps/bay.kml", (samples / "bay.kml").read_bytes())
    assert [len(i.nodes) for i in optopo.read_all(tmp_path / "maps")] == [3]
    save("maps/demands.csv", "from,to,bandwidth\na,b,1")
    optopo.write(optopo.read("tiny-01"), tmp_path / "maps/tiny.json")
    assert [i.name for i in optopo.read_all(tmp_path / "maps")] == ["tiny-01"]


def test_a_site_with_a_mast_stays_a_site_and_an_unknown_end_is_a_warning(edited, caplog):
    point = "<Point><coordinates>10.27,53.5,0</coordinates></Point>"
    mast = "<LineString><coordinates>10.27 , 53.5 , 0 10.27,53.5,30</coordinates></LineString>"
    path = edited("bay.kml", point, f"<MultiGeometry>{point}{mast}</MultiGeometry>")
    assert len(optopo.read(path).nodes) == 3
    optopo.read(edited("bay.geojson", '"to": "Fort"', '"to": "Fortt"'))
    assert "no sites, such as 'Fortt'" in caplog.text
