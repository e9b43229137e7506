"""The headings, statuses and layouts of radio planning tools and of community networks."""

import json

import pytest

import optopo

PINS = {"West": (0, 0), "East": (14, 0), "Barn": (0, 900), "Tower": (800, 0)}


def ends(instance):
    return [(link.source, link.target, link.fixed) for link in instance.links]


def placemark(name, *corners):
    """The corners are in metres."""
    text = " ".join(f"{x / 111_195:.8f},{y / 111_195:.8f}" for x, y in corners)
    shape = "LineString" if corners[1:] else "Point"
    geometry = f"<{shape}><coordinates>{text}</coordinates></{shape}>"
    return f"<Placemark><name>{name}</name>{geometry}</Placemark>"


def folder(name, *content):
    return f"<Folder><name>{name}</name>{''.join(content)}</Folder>"


def kml(*content):
    pins = (placemark(name, place) for name, place in PINS.items())
    return f"<kml>{folder('Town', *pins, *content)}</kml>"


@pytest.mark.parametrize(
    "pair",
    ["NodeAid,NodeBid", "node_1_name,node_2_name", "End A ID,End Z ID", "src_node_id,dst_node_id"],
)
def test_ends_may_be_ids_and_a_maximum_is_the_capacity(save, pair):
    links = save("links.csv", f"{pair},bitrate,maxbitrate\n7,8,0.0,385.0\n")
    (link,) = optopo.read(links, duplex=True).links
    assert (link.source, link.target, link.capacity) == ("7", "8", 385)


@pytest.mark.parametrize(
    ("heading", "clear", "blocked"),
    [
        ("has_line_of_sight", "1", "0"),
        ("LOS status", "Clear", "Obstructed"),
        ("LoS", "LOS", "NLOS"),
        ("isNLOS", "false", "true"),
        ("is_blocked", "no", "yes"),
    ],
)
def test_a_line_of_sight_has_many_spellings(save, heading, clear, blocked):
    links = save("links.csv", f"from,to,{heading}\nQuay,Mill,{clear}\nMill,Fort,{blocked}\n")
    assert ends(optopo.read(links, capacity=1, duplex=True)) == [("Quay", "Mill", False)]


def test_an_unknown_heading_about_sight_is_a_warning(save, caplog):
    optopo.read(save("links.csv", "from,to,surveyedLOS,pathLoss\nQuay,Mill,no,90\n"), capacity=1)
    assert "ignored 'surveyedLOS': only a column 'line of sight'" in caplog.text


def test_statuses_of_links(save, caplog):
    rows = "P,Q,EXISTING\nQ,R,Proposed\nR,P,UNAVAILABLE\nR,S,dead\n"
    links = save("links.csv", f"Tx Site Name,Rx Site Name,Status\n{rows}")
    expected = [("P", "Q", True), ("Q", "R", False), ("R", "S", False)]
    assert ends(optopo.read(links, capacity=1, duplex=True)) == expected
    assert "ignored the status 'dead'" in caplog.text
    built = save("built.csv", "from,to,status\nR,S,existing\nQ,R,planned\n")
    instance = optopo.read(links, installed=built, capacity=1, duplex=True)
    assert [link.fixed for link in instance.links] == [True, False, True]


def test_a_unit_that_is_not_enabled_is_left_out(save, caplog):
    head = '"Radio Mobile"\n"$Unit"\n"Unit ID";"Unit name";"Enabled";"Latitude";"Longitude"\n'
    units = save("u.csv", head + "1;Hut;1;52,50;5,47\n2;Ford;0;52,51;5,47\n3;Inn;1;52,52;5,47\n")
    links = save("links.csv", "from,to\nHut,Ford\nHut,Inn\n")
    demands = save("demands.csv", "from,to,bandwidth\nHut,Ford,1\nHut,Inn,2\n")
    instance = optopo.read(units, links=links, demands=demands, capacity=1, duplex=True)
    assert (len(instance.nodes), ends(instance), instance.offered) == (
        2,
        [("Hut", "Inn", False)],
        2,
    )
    assert "with their links and demands: 'Ford'" in caplog.text


def test_folders_give_statuses_and_demand_points_are_no_sites(save):
    west, east, barn, tower = PINS.values()
    text = kml(
        folder("EXISTING", folder("WIRELESS_BACKHAUL Links", placemark("a", west, barn))),
        folder("Unavailable links", placemark("b", east, barn), placemark("Barn", barn)),
        folder("UNAVAILABLE", placemark("Pit", (400, 400))),
        folder("CANDIDATE", placemark("c", east, tower), placemark("d", east, (400, 400))),
        folder(
            "Demand",
            folder("Demand Sites", placemark("d1", barn)),
            folder("Demand Connections", placemark("e", barn, tower)),
        ),
    )
    instance = optopo.read(save("net.kml", text), capacity=1, duplex=True)
    assert [node.id for node in instance.nodes] == list(PINS)
    assert ends(instance) == [("West", "Barn", True), ("East", "Tower", False)]


def test_a_line_takes_the_nearer_pin_on_a_roof(save, refusal):
    lines = placemark("a", (0, 900), (-3, 4), (800, 0)), placemark("b", (2, 1), (12, -1))
    instance = optopo.read(save("net.kml", kml(*lines)), capacity=1, duplex=True)
    assert [end[:2] for end in ends(instance)] == [
        ("Barn", "West"),
        ("West", "Tower"),
        ("West", "East"),
    ]
    between = save("net.kml", kml(placemark("a", (0, 900), (6, 3))))
    assert "as near to 'West' as to 'East'" in refusal(between, capacity=1)


def test_meshviewer(save, caplog):
    places = [{"latitude": 50, "longitude": 10}, {"latitude": 50, "longitude": 10.001}, {}, None]
    nodes = [
        {"node_id": f"aa0{i}", "hostname": name, "location": place}
        for i, (name, place) in enumerate(zip(["inn", "mill", "gw", "off"], places, strict=True))
    ]
    links = [
        {"source": "aa00", "target": target, "type": kind}
        for target, kind in [("aa01", "wifi"), ("aa02", "vpn"), ("hidden", "wifi")]
    ]
    path = save("meshviewer.json", json.dumps({"nodes": nodes, "links": links}))
    demands = save("demands.csv", "from,to,bandwidth\naa01,gw,1\n")
    for options in ({}, {"range": 1}):
        instance = optopo.read(path, demands=demands, capacity=1, duplex=True, **options)
        assert {(k.target, k.wired) for k in instance.links} == {("mill", False), ("gw", True)}
        assert [node.id for node in instance.nodes] == ["inn", "mill", "gw"]
    assert "left out: 'off'" in caplog.text


@pytest.mark.parametrize(
    ("heading", "clear", "blocked"),
    [("Path", "LOS", "NLOS"), ("status", "clear", "blocked"), ("LOS", "OK", "No LOS")],
)
def test_words_give_the_line_of_sight(save, heading, clear, blocked):
    links = save("links.csv", f"from,to,{heading}\nP,Q,{clear}\nQ,R,{blocked}\n")
    assert ends(optopo.read(links, capacity=1, duplex=True)) == [("P", "Q", False)]


@pytest.mark.parametrize(
    ("heading", "value"),
    [("NLOS", "12.5"), ("LOS status", "surveyed"), ("medium", "fibre"), ("state", "unavailable")],
)
def test_a_doubtful_column_is_a_warning(save, caplog, heading, value):
    links = save("links.csv", f"from,to,{heading}\nP,Q,{value}\n")
    assert ends(optopo.read(links, capacity=1, duplex=True)) == [("P", "Q", False)]
    assert any(r.levelname == "WARNING" and heading in r.message for r in caplog.records)


def test_a_pair_obscured_one_way_is_no_two_way_link(save, caplog):
    rows = "P,Q,yes,\nQ,P,no,\nQ,R,yes,yes\nR,Q,no,yes\n"
    links = save("links.csv", f"from,to,LOS,one way\n{rows}")
    assert ends(optopo.read(links, capacity=1)) == [("Q", "R", False)]
    assert "in one of their directions" in caplog.text


def test_side_tables_keep_to_what_their_rows_say(save):
    instance = optopo.read(
        save("links.csv", "from,to\nP,Q\nQ,R\nR,P\n"),
        obscured=save("survey.csv", "from,to,isLOS\nP,Q,true\nR,P,false\n"),
        installed=save("built.csv", "from,to,status\nP,Q,Active\nQ,R,Planned\n"),
        capacity=1,
        duplex=True,
    )
    assert ends(instance) == [("P", "Q", True), ("Q", "R", False)]


@pytest.mark.parametrize(("other", "wired"), [("WIRELESS_ACCESS", True), ("TDM", False)])
def test_ethernet_is_wired_beside_wireless_links(save, other, wired):
    links = save("links.csv", f"from,to,Link Type\nP,Q,ETHERNET\nQ,R,{other}\n")
    assert [k.wired for k in optopo.read(links, capacity=1, duplex=True).links] == [wired, False]


@pytest.mark.parametrize(
    "header",
    ["tower_a,tower_b,bitrate_max", "node_i,node_j,maxBitrateMbps", "a,b,throughput,link_rate"],
)
def test_more_headings_of_ends_and_rates(save, header):
    links = save("links.csv", f"{header}\nP,Q,5{',9' * (header.count(',') - 2)}\n")
    assert [k.capacity for k in optopo.read(links, duplex=True).links] == [5]


def test_a_name_that_sites_share_does_not_name_them(save):
    sites = save("sites.csv", "Device Name,x,y\nBeam,0,0\nBeam,1,0\n")
    assert [node.id for node in optopo.read(sites, range=2, capacity=1).nodes] == ["1", "2"]


def test_a_graph_has_statuses_and_lines_of_sight(save):
    nodes = [{"node_id": f"x{n}", "name": n} for n in "PQRS"]
    nodes[3]["status"] = "UNAVAILABLE"
    more = [{"status": "Existing"}, {"isLOS": False}, {"status": "unavailable"}, {"visible": 0}, {}]
    links = [
        {"source": 0, "target": target, "max_bitrate": 5, **own}
        for target, own in zip([1, 1, 2, 2, 3], more, strict=True)
    ]
    path = save("net.json", json.dumps({"nodes": nodes, "links": links}))
    assert ends(optopo.read(path, duplex=True)) == [("P", "Q", True), ("P", "R", False)]


def test_a_folder_of_candidates_may_repeat_the_others(save):
    west, _, barn, tower = PINS.values()
    lines = placemark("a", west, barn), placemark("b", west, tower)
    text = kml(
        folder("Candidates", *lines, placemark("Barn", barn)),
        folder("Proposed", lines[1]),
        folder("Links (existing)", lines[0]),
        folder("Existing network", placemark("Barn", barn)),
        folder("UNAVAILABLE_SITES", placemark("Pit", (400, 400))),
        placemark("road", (7, 9), (300, 300)),
    )
    instance = optopo.read(save("net.kml", text), capacity=1, duplex=True)
    assert [node.id for node in instance.nodes] == list(PINS)
    assert ends(instance) == [("West", "Barn", True), ("West", "Tower", False)]


@pytest.mark.parametrize(
    "headings",
    [
        "max_bitrate,max_throughput",
        "max speed (km/h),throughput",
        "max speed,throughput",
        "max speed,Mbps",
        "speed (mph),max_bitrate",
        "throughput,maximum throughput",
    ],
)
def test_the_capacity_among_several_rates(save, headings):
    links = save("links.csv", f"from,to,{headings}\nP,Q,9,5\n")
    assert [k.capacity for k in optopo.read(links, duplex=True).links] == [5]


def test_a_bend_between_two_pins_is_at_neither(save, caplog):
    text = kml(placemark("a", (0, 900), (6, 3), (800, 0)))
    instance = optopo.read(save("net.kml", text), capacity=1, duplex=True)
    assert ends(instance) == [("Barn", "Tower", False)]
    assert "as near to 'West' as to 'East', so it passes both" in caplog.text


@pytest.mark.parametrize("heading", ["feasible", "Available", "is_usable"])
def test_a_link_that_is_not_feasible_is_dropped(save, heading):
    links = save("links.csv", f"from,to,{heading}\nP,Q,yes\nQ,R,no\n")
    assert ends(optopo.read(links, capacity=1, duplex=True)) == [("P", "Q", False)]


@pytest.mark.parametrize(("values", "warns"), [("10", True), ("11", False), ("05", False)])
def test_a_visibility_of_no_is_a_warning(save, caplog, values, warns):
    links = save("links.csv", "from,to,visibility\nP,Q,{}\nQ,R,{}\n".format(*values))
    assert len(optopo.read(links, capacity=1, duplex=True).links) == 2
    assert ("ignored '0' under 'visibility'" in caplog.text) == warns


def test_folders_of_blocked_and_wired_links(save, caplog):
    west, east, barn, tower = PINS.values()
    text = kml(
        folder("Candidates", placemark("a", west, barn), placemark("b", west, tower)),
        folder("Blocked", placemark("a", west, barn), placemark("Pit", (400, 400))),
        folder("No LOS links", placemark("c", east, barn)),
        folder("EXISTING", folder("ETHERNET Links", placemark("d", west, east))),
        folder("Blocked in summer", placemark("e", barn, tower)),
    )
    instance = optopo.read(save("net.kml", text), capacity=1, duplex=True)
    assert [(k.target, k.wired) for k in instance.links] == [
        ("Tower", False),
        ("East", True),
        ("Tower", False),
    ]
    assert len(instance.nodes) == 5
    assert (
        "the folder 'Blocked in summer'" in caplog.text
        and "folder 'Blocked' was" not in caplog.text
    )


@pytest.mark.parametrize("key", ["id", "node_id", "site_id"])
def test_json_names_its_ends_as_a_table_does(save, key):
    nodes = [{key: number, "name": name} for number, name in [(2, "P"), (0, "Q"), (1, "R")]]
    links = [{"node_a_id": 2, "node_b_id": 1, "capacity": 5}]
    path = save("net.json", json.dumps({"nodes": nodes, "links": links}))
    assert ends(optopo.read(path, duplex=True)) == [("P", "R", False)]
