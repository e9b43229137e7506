"""The kinds of file behind the cases in exports/, in their other spellings."""

import json
from pathlib import Path

import pytest
from openpyxl import Workbook

import optopo

SITES = "name,lat,lon\nAshby,51.10,-1.20\nBrill,51.11,-1.21\nCorve,51.105,-1.19\n"
GRAPHML = '<graphml><key id="g" yfiles.type="edgegraphics"/><graph {}>{}</graph></graphml>'


def arcs(instance):
    return sorted(link.source[0] + link.target[0] + "!" * link.fixed for link in instance.links)


def graph_files(edges):
    nodes = "".join(f'<node id="{name}"/>' for name in "abc")
    number = {"a": 0, "b": 1, "c": 2}
    yield (
        "g.graphml",
        GRAPHML.format(
            'edgedefault="undirected"',
            nodes + "".join(f'<edge source="{u}" target="{v}"/>' for u, v in edges),
        ),
    )
    yield (
        "g.gml",
        "graph [ {} {} ]".format(
            " ".join(f'node [ id {i} label "{name}" ]' for name, i in number.items()),
            " ".join(f"edge [ source {number[u]} target {number[v]} ]" for u, v in edges),
        ),
    )
    links = [{"source": u, "target": v} for u, v in edges]
    yield "g.json", json.dumps({"title": "x", "nodes": [{"id": n} for n in "abc"], "links": links})


@pytest.mark.parametrize(
    ("edges", "expected"),
    [("ab ba bc cb", "ab ba bc cb"), ("ab cb", "ab ba bc cb"), ("ab ab", "ab ab ba ba")],
)
def test_one_rule_of_direction_for_every_graph_format(save, edges, expected):
    for name, text in graph_files(edges.split()):
        assert arcs(optopo.read(save(name, text), capacity=1)) == expected.split(), name


def test_links_that_are_mostly_but_not_all_listed_both_ways_are_a_warning(save, caplog):
    name, text = next(graph_files(["ab", "ba", "bc"]))
    assert len(optopo.read(save(name, text), capacity=1).links) == 6
    assert "2 of 3 links are listed in both directions" in caplog.text


@pytest.mark.parametrize(
    ("heads", "expected"),
    [("none standard", ["ab"]), ("delta none", ["ba"]), ("standard standard", ["ab", "ba"])],
)
def test_yed_arrowheads_give_the_direction(save, heads, expected):
    source, target = heads.split()
    arrows = f'<data key="g"><Line><Arrows source="{source}" target="{target}"/></Line></data>'
    body = f'<node id="a"/><node id="b"/><edge source="a" target="b">{arrows}</edge>'
    gml = (
        'Creator "yFiles" graph [ directed 1 node [ id 0 label "a" ] node [ id 1 label "b" ] '
        f'edge [ source 0 target 1 graphics [ sourceArrow "{source}" targetArrow "{target}" ] ] ]'
    )
    for path in (
        save("g.graphml", GRAPHML.format('edgedefault="directed"', body)),
        save("g.gml", gml),
    ):
        assert arcs(optopo.read(path, capacity=1)) == expected


def test_labels_beside_negative_ids_name_the_nodes_and_the_ids_still_work(save):
    nodes = 'node [ id -1 label "Ashby" ] node [ id -2 label "Brill" ]'
    gml = f"graph [ {nodes} edge [ source -1 target -2 ] ]"
    demands = save("demands.csv", "from,to,bandwidth\n-1,Brill,3")
    (demand,) = optopo.read(save("g.gml", gml), capacity=1, demands=demands).demands
    assert (demand.source, demand.target) == ("Ashby", "Brill")


def test_values_with_units_are_converted_and_a_bare_one_among_them_is_refused(
    save, refusal, caplog
):
    sites, demands = (
        save("sites.csv", SITES),
        save("d.csv", "from,to,bandwidth\nAshby,Brill,0.2 Gbit/s"),
    )
    links = "from,to,capacity\nAshby,Brill,1.5 Gbps\nBrill,Corve,{}"
    instance = optopo.read(sites, links=save("l.csv", links.format("100Mbps")), demands=demands)
    assert ({k.capacity for k in instance.links}, instance.offered) == ({1500, 100}, 200)
    assert "converted to Mbps" in caplog.text
    assert "line 3: capacity '100' has no unit" in refusal(
        sites, links=save("l.csv", links.format(100))
    )
    assert "must be a number" in refusal(sites, links=save("l.csv", links.format("40 MHz")))


@pytest.mark.parametrize("heading", ["Bandwidth (MHz)", "bandwidth_mhz", "Capacity [GHz]"])
def test_hertz_are_no_capacity(save, refusal, heading):
    sites, table = save("sites.csv", SITES), save("t.csv", f"from,to,{heading}\nAshby,Brill,40")
    assert f"t.csv: line 2: the links have no capacity (column {heading!r}" in refusal(
        sites, links=table
    )
    both = save("t.csv", f"from,to,{heading},Peak (Mbit/s)\nAshby,Brill,40,350")
    assert optopo.read(sites, links=both).links[0].capacity == 350


@pytest.mark.parametrize(
    ("options", "installed", "expected"),
    [
        ({"range": 1.4}, "from,to\nBrill,Ashby", "AB! AC BA! CA"),
        ({"range": 1.4, "duplex": True}, "Brill,Corve", "AB AC BC!"),
        ({"links": "from,to\nAshby,Brill"}, "from,to,one way\nBrill,Ashby,yes", "AB BA!"),
        ({"links": "from,to,fixed\nAshby,Brill,yes\nAshby,Corve,"}, "Brill,Ashby", "AB! AC BA! CA"),
        ({"links": "from,to,one way\nAshby,Brill,yes"}, "Ashby,Brill", "AB! BA!"),
    ],
)
def test_installed_links_come_on_top_of_the_candidates(save, options, installed, expected):
    options = {k: save("links.csv", v) if k == "links" else v for k, v in options.items()}
    instance = optopo.read(
        save("s.csv", SITES), installed=save("i.csv", installed), capacity=1, **options
    )
    assert arcs(instance) == expected.split()


def workbook(path, **sheets):
    """Each sheet is its rows, and then any ranges to merge."""
    book = Workbook()
    for title, content in sheets.items():
        sheet = book.create_sheet(title.replace("_", " "))
        for item in content:
            sheet.merge_cells(item) if isinstance(item, str) else sheet.append(item)
    book.save(path)
    return path


def test_merged_cells_in_titles_headers_and_matrices_and_a_sheet_of_installed_links(tmp_path):
    sites = [["Our sites"], ["Name", "Place", None, "Ports"], [None, "x", "y"]]
    sites += [["A", 0, 0, 2], ["B", 1, 0], ["C", 2, 0], "A1:D1", "A2:A3", "B2:C2", "D2:D3", "D4:D6"]
    path = workbook(
        tmp_path / "net.xlsx",
        sites=sites,
        demands=[[None, "A", "B", "C"], ["A", None, 5], ["B", 1], ["C"], "C2:D2", "B3:B4"],
        Installed_links=[["from", "to"], ["A", "C"], [], "A2:A3", "B2:B3"],
    )
    instance = optopo.read(path, range=1, capacity=9, duplex=True)
    assert [(node.x, node.interfaces) for node in instance.nodes] == [(0, 2), (1, 2), (2, 2)]
    assert [(d.source + d.target, d.bandwidth) for d in instance.demands] == [
        ("AB", 5),
        ("AC", 5),
        ("BA", 1),
        ("CA", 1),
    ]
    assert arcs(instance) == ["AB", "AC!", "BC"]


def test_a_hidden_sheet_is_named_in_the_summary(notes, caplog):
    optopo.read(Path(__file__).parent / "exports/hidden-sheet/net.xlsx")
    assert "skipped hidden sheet 'old demands'" in caplog.text


@pytest.mark.parametrize("heading", ["Altitude", "Attitude", "Interface IP", "Receiver", "Orange"])
def test_a_word_of_its_own_is_no_typo(save, heading):
    assert optopo.read(
        save("s.csv", f"name,x,y,{heading}\na,0,0,q\nb,1,0,r"), range=1, capacity=1
    ).links


def test_an_ignored_column_of_numbers_is_a_warning_only_while_interfaces_are_unlimited(
    save, caplog
):
    path = save("s.csv", "name,x,y,Optics,Antennas\na,0,0,2,dish\nb,1,0,3,horn")
    optopo.read(path, range=1, capacity=1, interfaces=2)
    assert not caplog.text
    optopo.read(path, range=1, capacity=1)
    assert "the numbers under 'Optics' were ignored" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "A End,Z End\nAshby,Brill",
        "TX,RX\nAshby,Brill",
        "Tx Site;Rx Site;Tx Lat;Tx Lon;Rx Lat;Rx Lon\nAshby;Brill;51,1;-1,2;51,2;-1,2",
        "Site 1 name,Site 2 name,x1,y1,x2,y2\nAshby,Brill,0,0,5,5",
        "# made by a script\n# from to\n  Ashby   Brill  \n",
        'node1 node2 remark\nAshby Brill "a long one"',
    ],
)
def test_a_table_of_links_alone(save, text):
    assert arcs(optopo.read(save("links.txt", text), capacity=1)) == ["AB", "BA"]


def test_a_table_of_links_alone_must_agree_with_itself(save, refusal):
    text = "from,to,x1,y1,x2,y2\na,b,0,0,5,5\nb,c,6,5,9,9"
    assert "line 3: an earlier row puts 'b' somewhere else" in refusal(
        save("l.csv", text), capacity=1
    )
    assert "line 4: 3 cells" in refusal(save("l.txt", "from to\na b\nb c\nTown hall c"), capacity=1)


@pytest.mark.parametrize(
    "text",
    [
        *("1 12 36 W", "1-12-36W", "001:12:36.0 W", "W1°12.6'", "-1 12 36", "1d12m36sW"),
        *("1º12\u203236\u2033W", "1° 12' 36'' W", "1.12.36W", "1 deg 12 min 36 sec W", "1_12_36_W"),
    ],
)
def test_degrees_minutes_and_seconds(save, text):
    path = save("s.csv", f"name;lat;lon\na;0;{text}")
    assert optopo.read(path, range=1, capacity=1).nodes[0].lon == -1.21


@pytest.mark.parametrize("nan", ["NaN", "nan", "-nan", "NAN", "nan(ind)", "1.#QNAN", "NA"])
def test_nan_is_a_missing_value(save, nan):
    sites = save("s.csv", f"name,lat,lon,interfaces\na,{nan},{nan},{nan}\nb,1,1,2")
    links, matrix = (
        save("l.csv", f"from,to,capacity,fixed\na,b,{nan},{nan}"),
        f",a,b\na,{nan},4\nb,{nan},",
    )
    instance = optopo.read(sites, links=links, demands=save("d.csv", matrix), default_capacity=7)
    assert (instance.nodes[0], instance.links[0].capacity, instance.offered) == (
        optopo.Node("a"),
        7,
        4,
    )


def test_all_that_sndlibs_grammar_allows(samples, save):
    text = (samples / "bay.txt").read_text().replace("Mill", "Mill#7")
    for old, new in [
        ("53.75 )", "53.75 ) ()#x"),
        ("7.50 2", "7.50 2 ( )#a (b)"),
        ("12.00 UNLIMITED", "12 UNLIMITED#x"),
    ]:
        text = text.replace(old, new)
    instance = optopo.read(save("bay.txt", text))
    assert (instance.nodes[1].id, instance.offered, instance.demands[0].max_hops) == (
        "Mill#7",
        19.5,
        2,
    )


def test_the_advice_on_encoding_works_for_a_suite_and_is_not_given_for_a_plan(save, cli):
    suite = save("mine.toml", '[[instances]]\nsource = "tiny-01"\nname = "Владивосток"', "cp1251")
    assert "add --encoding" in cli("list", suite).err
    assert "Владивосток" in cli("list", suite, "--encoding", "cp1251").out
    assert "--encoding" not in cli("check", "tiny-01", suite).err


def test_a_record_that_is_two_rows_tall_counts_once(tmp_path):
    demands = [["from", "to", "bandwidth", "note"], ["A", "B", 5, "a"], [None, None, None, "b"]]
    sheets = {"sites": [["name", "x", "y"], ["A", 0, 0], ["B", 1, 0]]}
    path = workbook(tmp_path / "n.xlsx", **sheets, demands=[*demands, "A2:A3", "B2:B3", "C2:C3"])
    assert optopo.read(path, range=1, capacity=9).offered == 5


@pytest.mark.parametrize(
    "header",
    [
        "Site A,Latitude,Longitude,Site B,Latitude.1,Longitude.1",
        "Site A,Latitude,Longitude,Site B,Latitude,Longitude",
        "Site,Latitude,Longitude,Remote site,Remote latitude,Remote longitude",
    ],
)
def test_each_end_of_a_link_gets_its_own_place(save, header):
    instance = optopo.read(save("l.csv", f"{header}\nP,52.1,21.1,Q,52.2,21.2"), capacity=1)
    assert [(n.id, n.lat, n.lon) for n in instance.nodes] == [("P", 52.1, 21.1), ("Q", 52.2, 21.2)]


def test_columns_that_only_look_like_counts_or_ends(save):
    heights = save("s.csv", "name,x,y,Antennas (m)\nP,0,0,30\nQ,1,0,25")
    assert optopo.read(heights, range=1, capacity=1).nodes[0].tx is None
    counts = save("s.csv", "name,tx,rx,capacity\nP,1,2,5\nQ,2,3,5")
    instance = optopo.read(
        counts, links=save("l.csv", "Source,Target,Type\nP,Q,Directed"), capacity=1
    )
    assert (instance.nodes[0].rx, arcs(instance)) == (2, ["PQ"])


@pytest.mark.parametrize(
    ("headings", "capacity", "warned"),
    [
        ("Bandwidth (Channel MHz),Data rate (Mbps)", 400, False),
        ("Bandwidth/MHz,Capacity/Mbps", 400, False),
        ("Bandwidth [MHz],Current traffic (Mbps)", 400, True),
        ("Bandwidth,Throughput (Mbps)", 56, True),
        ("capacity (M),age", 56, False),
    ],
)
def test_a_doubtful_choice_of_capacity_is_a_warning(save, caplog, headings, capacity, warned):
    instance = optopo.read(save("l.csv", f"from,to,{headings}\nP,Q,56,400"))
    assert (instance.links[0].capacity, "took column" in caplog.text) == (capacity, warned)


def test_a_number_that_is_also_another_nodes_label_is_a_warning(save, caplog):
    gml = 'graph [ node [ id 0 label "1" ] node [ id 1 label "2" ] edge [ source 0 target 1 ] ]'
    optopo.read(save("g.gml", gml), capacity=1, demands=save("d.csv", "from,to,bandwidth\n1,2,5"))
    assert "'1' is one node's name, and the other name or number of '2'" in caplog.text
