"""Limits, and the promise that a damaged file gives an instance or an InputError."""

import io
import json
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

import optopo
from optopo.formats.saved import bundled, documents
from optopo.formats.suites import read_all
from optopo.support import limits

SPLINTERS = [
    *(bytes([byte]) for byte in b"\0\n\r\t \"'#(),-.0:;<=>[]{}\\&\xff"),
    *(
        b"",
        b"1e999",
        b"nan",
        b"-1",
        b"1,234",
        b"9" * 400,
        b"null",
        b"true",
        b"[]",
        b"{}",
        b"\\ud800",
    ),
    *(b"Total", b"Quay", b"Library", b"\n\n", "\u00b2".encode(), b"\\u0000"),
]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 10**6), st.sampled_from([0, 1, 2, 5, 30, 10**6]), st.sampled_from(SPLINTERS)
    ),
    min_size=1,
    max_size=3,
)
MATRIX = b",Library,School,Total\nLibrary,0,2.5,2.5\nSchool,1,-,1\n"
READERS = {
    **dict.fromkeys(
        [
            "bay.txt",
            "bay.xml",
            "bay.graph",
            "bay.gml",
            "bay.graphml",
            "bay.json",
            "bay.kml",
            "bay.geojson",
        ],
        lambda path, samples: optopo.read(path, default_capacity=1),
    ),
    "instance-v1.json": lambda path, samples: optopo.read(path),
    "plan-v1.json": lambda path, samples: optopo.read_plan(path),
    "suite-v1.toml": lambda path, samples: read_all(path)[0],
    "bay.0000.demands": lambda path, samples: optopo.read(samples / "bay.graph", demands=path),
    "sites.csv": lambda path, samples: optopo.read(path, range=1, capacity=1),
    "links.csv": lambda path, samples: optopo.read("example", links=path),
    "demands.csv": lambda path, samples: optopo.read("example", demands=path),
    "matrix.csv": lambda path, samples: optopo.read("example", demands=path),
    "book.xlsx": lambda path, samples: optopo.read(path, range=1, capacity=1),
}


def damaged(data, edits):
    for where, length, splinter in edits:
        start = where % (len(data) + 1)
        data = data[:start] + splinter + data[start + length :]
    return data


def workbook(change_sheet):
    book, saved, changed = Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["name", "x", "y"], ["a", 0, 0], ["b", 0.5, 0]):
        book.active.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change_sheet(old.read(name)) if "sheet1" in name else old.read(name))
    return changed.getvalue()


@pytest.fixture(scope="module")
def folder(tmp_path_factory, samples):
    folder = tmp_path_factory.mktemp("damage")
    for path in (*samples.iterdir(), bundled.EXAMPLE / "sites.csv"):
        (folder / path.name).write_bytes(path.read_bytes())
    return folder


@pytest.mark.parametrize("name", READERS)
@given(edits=EDITS)
def test_a_damaged_file_gives_a_result_or_our_own_error(samples, folder, name, edits):
    if name == "book.xlsx":
        data = workbook(lambda sheet: damaged(sheet, edits))
    else:
        source = bundled.EXAMPLE if name.endswith(".csv") else samples
        data = damaged(MATRIX if name == "matrix.csv" else (source / name).read_bytes(), edits)
    path = folder / f"damaged-{name}"
    path.write_bytes(data)
    try:
        result = READERS[name](path, samples)
    except optopo.InputError as error:
        assert str(error)
    else:
        optopo.write(result, folder / "saved.json")
        again = optopo.read_plan if isinstance(result, optopo.Plan) else optopo.read
        assert again(folder / "saved.json") == result


@pytest.mark.parametrize("name", ["instance-v1.json", "plan-v1.json", "bay.json"])
def test_any_json_value_in_any_place(samples, save, name):
    document = json.loads((samples / name).read_bytes())

    def places(value):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            if isinstance(value[key], dict | list):
                yield from places(value[key])

    refused = 0
    for holder, key in list(places(document)):
        original = holder[key]
        for holder[key] in (None, True, -1, 0.5, "", "x", [[]], {"a": {}}):
            refused += 1
            with suppress(optopo.InputError):
                READERS[name](save(name, json.dumps(document)), samples)
                refused -= 1
        holder[key] = original
    assert refused > 50


@pytest.mark.parametrize("kind", ["nodes", "links", "demands"])
def test_every_format_keeps_the_limits_on_counts(samples, refusal, monkeypatch, kind):
    bundled.instances()
    monkeypatch.setitem(limits.ITEMS, kind, 0)
    sources = ["bay.txt", "bay.xml", "bay.graph", "bay.json", "instance-v1.json", bundled.EXAMPLE]
    for name in sources + (["bay.gml", "bay.graphml"] if kind != "demands" else []):
        assert f"too many {kind}" in refusal(samples / name)


def test_counts_are_refused_before_any_record_is_read(save, refusal):
    assert "too many nodes" in refusal(save("big.graph", "NODES 100001\n"))
    assert "too many nodes" in refusal(
        save("big.txt", "NODES (\n" + "not a node\n" * 100_001 + ")")
    )
    document = {"format": documents.INSTANCE_FORMAT, "version": 1, "nodes": [0] * 100_001}
    assert "too many nodes" in refusal(save("big.json", json.dumps(document)))


def test_a_range_that_links_everything_is_refused(save, refusal):
    sites = save("s.csv", "name,x,y\n" + "".join(f"s{i},{i},0\n" for i in range(1100)))
    assert "shorter range" in refusal(sites, range=1e6, capacity=1)


def test_size_is_limited_packed_and_unpacked(save, refusal, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    assert "too large" in refusal(save("big.csv", "x" * 100_001))
    padded = workbook(lambda sheet: sheet + b" " * 100_000)
    assert "too large unpacked" in refusal(save("big.xlsx", padded))


@pytest.mark.parametrize(
    "text", ['{"a":' * 5000, "<network>" * 5000, "graph [" + " a [" * 5000], ids=len
)
def test_nesting_is_limited(save, refusal, text):
    assert "nested too deeply" in refusal(save("deep", text))


@pytest.mark.parametrize("definition", ['"Quay"', 'SYSTEM "other.txt"'])
def test_xml_entities_are_never_expanded(save, refusal, definition):
    doctype = f"<!DOCTYPE x [<!ENTITY e {definition}>]>"
    for root in ("network", "graphml"):
        assert "entities" in refusal(save("e.xml", f"{doctype}<{root}>&e;</{root}>"))
    assert "entities" in refusal(save("e.xlsx", workbook(lambda sheet: doctype.encode() + sheet)))
