"""Compressed files and zip archives."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

import optopo
from optopo.support import limits

SITES, LINKS = "name,x,y\nQuay,0,0\nMill,1,0\nFort,2,0\n", "from,to,capacity\nQuay,Mill,5\n"
PACKERS = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.mark.parametrize("name", ["bay.txt", "bay.xml", "bay.gml", "bay.kml", "bay.geojson"])
def test_a_packed_file_gives_the_same_instance(samples, save, name):
    data, expected = (samples / name).read_bytes(), optopo.read(samples / name, capacity=9)
    for suffix, pack in PACKERS.items():
        assert optopo.read(save(name + suffix, pack(data)), capacity=9) == expected
    path = save("bay.zip", zipped({name: data, "README.txt": "About the bay"}))
    assert optopo.read(path, capacity=9) == expected


def test_folders_and_files_beside_may_be_compressed(samples, save):
    save("town/links.csv.gz", gzip.compress(LINKS.encode()))
    town = optopo.read(save("town/sites.csv.gz", gzip.compress(SITES.encode())).parent)
    assert (len(town.nodes), len(town.links)) == (3, 2)
    for file in [*samples.glob("bay.*demands"), samples / "bay.graph"]:
        path = save(f"all/{file.name}.gz", gzip.compress(file.read_bytes()))
    assert optopo.read_all(path.parent) == [optopo.read(samples / "bay.graph")]


def test_a_plan_may_be_compressed(samples, save):
    packed = save("plan.json.gz", gzip.compress((samples / "plan-v1.json").read_bytes()))
    assert optopo.read_plan(packed) == optopo.read_plan(samples / "plan-v1.json")


@pytest.mark.parametrize("suffix", PACKERS)
def test_a_damaged_or_huge_file_is_refused(save, refusal, monkeypatch, suffix):
    pack = PACKERS[suffix]
    assert "not a readable compressed file" in refusal(save("cut", pack(SITES.encode())[:-9]))
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    # Its end is never reached.
    assert "too large unpacked" in refusal(save("big", pack(b"x" * 100_000)[:-4]))


def test_a_tar_archive_is_named(save, refusal):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w:gz") as archive:
        archive.add(save("sites.csv", SITES))
    assert "tar archive" in refusal(save("net.tgz", data.getvalue()))


def test_the_tables_of_a_zip_are_told_by_name_or_header(save):
    files = {
        "town/": "",
        "town/roofs.csv": SITES.encode("utf-16"),
        "town/Licensed edges 2.tsv": "Quay\tMill\nMill\tFort\n",
        "town/traffic.csv": ";Quay;Fort\nQuay;;1,5\nFort;2;\n",
        "__MACOSX/town/._roofs.csv": b"\0\5",
        "town/metadata.json": "{}",
    }
    instance = optopo.read(save("town.zip", zipped(files)), capacity=1, duplex=True)
    assert (len(instance.nodes), len(instance.links), instance.offered) == (3, 2, 3.5)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"sites.csv": SITES, "nodes.csv": SITES}, "both hold sites"),
        ({"a/sites.csv": SITES, "b/sites.csv": SITES}, "keep only one"),
        ({"sites.csv": SITES, "net.gml": "graph []"}, "only CSV tables"),
        ({"sites.csv": SITES, "links.csv": LINKS + "Mill,Moor,1"}, "'links.csv': line 3"),
        ({"sites.csv": SITES, "demands.csv": "coming soon"}, "'demands.csv' has no header"),
        ({"net.shp": "", "net.dbf": ""}, "shapefile"),
    ],
)
def test_a_doubtful_zip_is_refused(save, refusal, files, cause):
    assert cause in refusal(save("net.zip", zipped(files)), range=5, capacity=1)


def test_the_files_of_a_zip_may_be_compressed(save, refusal, monkeypatch):
    files = {"sites.csv.gz": gzip.compress(SITES.encode() + b"\n" * 600)}
    assert len(optopo.read(save("one.zip", zipped(files)), range=1, capacity=1).nodes) == 3
    files["links.csv.bz2"] = bz2.compress(LINKS.encode() + b"\n" * 600)
    assert len(optopo.read(path := save("two.zip", zipped(files))).links) == 2
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    assert "too large unpacked" in refusal(path)


@pytest.mark.parametrize("name", ["los_{}.csv", "{}-line-of-sight.csv", "link_plan_{}.csv"])
def test_the_sites_of_a_zip_may_be_named_after_the_links(save, name):
    files = {name.format("sites"): SITES, name.format("links"): LINKS}
    instance = optopo.read(save("net.zip", zipped(files)), duplex=True)
    assert (len(instance.nodes), len(instance.links)) == (3, 1)
