"""Lists of links and matrices of demands that have no header."""

import pytest

import optopo


@pytest.fixture
def ring(save):
    return save("ring.txt", "3 1\n1 2\n2 3\n")


def traffic(instance):
    return {(d.source, d.target): d.bandwidth for d in instance.demands}


@pytest.mark.parametrize(
    "text",
    [
        "0,1\n1,2\n",
        "0\t1\t\n1\t2\t\n",
        "0; 1\n1; 2",
        "  0   1\n\n  1   2 \n",
        "0 1 {}\n1 2 {}\n",
        "# links from source to target\n% 3 nodes\n0 1\n1 2\n",
        "# FromNodeId\tToNodeId\n0\t1\n1\t2\n",
    ],
)
def test_pairs_of_numbers_are_links(save, text):
    instance = optopo.read(save("net.txt", text), capacity=1, duplex=True)
    assert [(k.source, k.target) for k in instance.links] == [("0", "1"), ("1", "2")]


@pytest.mark.parametrize(
    "text",
    ["3 2\n0 1\n1 2\n", "0 1 5\n1 2 5\n", "120 45\n300 71\n18 260\n", "1.5 2\n2 1.5\n", "0 1\n2\n"],
)
def test_other_numbers_need_a_header(save, refusal, text):
    assert "from to" in refusal(save("net.txt", text), capacity=1)


def test_a_spreadsheets_error_is_no_comment(save, refusal):
    assert "from to" in refusal(save("net.csv", "0,1\n#REF!,2\n1,2\n"), capacity=1)


@pytest.mark.parametrize(
    "text",
    [
        "0 1.5 0\n0 0 0\n2 0 0\n",
        "0,1.5,0\n0,0,0\n2,0,0\n",
        "0;1,5;0\n0;0;0\n2;0;0\n",
        "0 1,5 0\n0 0 0\n2 0 0\n",
        "NaN\t1.5\t0\t\n0\tNaN\t0\t\n2\t0\tNaN\t\n",
        "0.0e+00 1.5e+00 0 0 0 0 2.0e+00 0 0 \n",
        "0\n1.5\n0\n0\n0\n0\n2\n0\n0\n",
        ",2,1\n3,0,2\n1,1.5,0\n",
    ],
)
def test_a_matrix_goes_by_the_sites_numbers(save, ring, caplog, text):
    instance = optopo.read(ring, demands=save("tm.txt", text), capacity=1)
    assert traffic(instance) == {("1", "2"): 1.5, ("3", "1"): 2}
    assert "warning" not in caplog.text


def test_named_sites_go_in_the_order_of_their_table(save, refusal, caplog):
    demands = save("tm.txt", "# in Gbps\n0 2\n0 0\n")
    links = save("links.csv", "from,to,capacity (Mbps)\nMill,Quay,5\n")
    instance = optopo.read(save("sites.csv", "name\nQuay\nMill\n"), links=links, demands=demands)
    assert traffic(instance) == {("Quay", "Mill"): 2000}
    assert "in the order 'Quay', 'Mill'" in caplog.text
    assert "no order" in refusal(links, demands=demands)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 7\n7 0\n", "3 rows of 3 numbers, or one line of 9, not 2 by 2"),
        ("0 7 7\n7 0 7\n7 7\n", "rows that differ"),
        ("0 7 7 7 0 7 7 7 0\n" * 2, "Keep one of the lines"),
        ("1 2 50\n2 3 70\n3 1 20\n", "may be amounts, or name the sites"),
        ("1 2 3\n2 3 70\n3 1 20\n1 3 5\n", "nothing but numbers"),
        ("0 7 7\n7 0 -7\n7 7 0\n", "line 2"),
        ("Busy hour\n0,2,1,9\n7,0,7,9\n", "nothing but numbers"),
    ],
)
def test_a_doubtful_matrix_is_refused(save, refusal, ring, text, cause):
    assert cause in refusal(ring, demands=save("tm.txt", text), capacity=1)


def test_a_square_whose_first_row_and_column_name_different_sites_is_refused(save, refusal):
    sites = save("sites.csv", "id,x,y\n1,0,0\n2,1,0\n3,0,1\n")
    demands = save("demands.csv", "0,1,2\n2,0,3\n3,1,0\n")
    assert "may be amounts" in refusal(sites, demands=demands, range=2, capacity=1)


def test_a_blank_diagonal_is_no_corner(save):
    sites = save("sites.csv", "id,x,y\n1,0,0\n2,1,0\n3,0,1\n")
    demands = save("demands.csv", ",2,3\n5,,4\n7,6,\n")
    assert optopo.read(sites, demands=demands, range=2, capacity=1).offered == 27


@pytest.mark.parametrize("text", ["0,1,2\n1,0,9\n2,4,0\n", "1,2\n1,0,9\n2,4,0\n"])
def test_labels_win_where_a_part_is_as_large_as_the_whole(save, ring, caplog, text):
    instance = optopo.read(ring, demands=save("tm.csv", text), capacity=1)
    assert traffic(instance) == {("1", "2"): 9, ("2", "1"): 4}
    assert ("taken as the sites' names" in caplog.text) == text.startswith("0")


def test_rows_without_names_may_be_out_of_order(save, refusal, caplog):
    links = save("links.csv", "from,to\nQuay,Mill\n")
    optopo.read(links, demands=save("tm.csv", "Mill,Quay\n7,0\n0,8\n"), capacity=1)
    assert "in the order of its columns" in caplog.text
    assert "line 2" in refusal(links, demands=save("tm.csv", "Mill,Quay\n0,?\n8,0\n"), capacity=1)


def test_a_labelled_matrix_may_have_one_row(save, ring):
    instance = optopo.read(ring, demands=save("tm.csv", "0,2,3\n1,7,9\n"), capacity=1)
    assert traffic(instance) == {("1", "2"): 7, ("1", "3"): 9}


@pytest.mark.parametrize("names", ["ABC", "123"])
@pytest.mark.parametrize(
    "text", ["{2},{0},{1}\n0,7,0\n0,0,8\n0,0,0", "{2} {0} {1}\n- 7 0\n0 - 8\n0 0 -"]
)
def test_a_matrix_may_have_only_a_header(save, names, text):
    a, b, c = names
    links = save("links.csv", f"from,to\n{a},{b}\n{b},{c}\n")
    instance = optopo.read(links, demands=save("tm.csv", text.format(*names)), capacity=1)
    assert traffic(instance) == {(c, a): 7, (a, b): 8}


@pytest.mark.parametrize(
    "text", ["0 0\n0 1\n1 0\n1 1\n", "10 20\n20 30\n30 10\n", "1 3\n1 4\n2 3\n2 4\n"]
)
def test_points_of_a_grid_are_a_warning(save, caplog, text):
    optopo.read(save("net.txt", text), capacity=1)
    assert "may be coordinates" in caplog.text
