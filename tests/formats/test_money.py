"""Sums as people type them: in a cell, in a cell's format, and as a budget."""

from pathlib import Path

import openpyxl
import pytest

import optopo
from optopo import InputError

NEAR = {"range": 2, "capacity": 10, "duplex": True}
TOWN = ("sites.csv", "--equipment", "prices.csv", "--duplex")


@pytest.fixture
def with_costs(save):
    def read(*cells, heading="cost"):
        rows = (f"s{x};{x};0;{cell}" for x, cell in enumerate(cells))
        return optopo.read(save("s.csv", "\n".join([f"name;x;y;{heading}", *rows])), **NEAR)

    return read


@pytest.mark.parametrize(
    ("cell", "cost", "currency"),
    [
        ("100 kr", 100, "kr"),
        ("Kr. 1 200,-", 1200, "kr"),
        ("100 eur", 100, "EUR"),
        ("100 Euros", 100, "EUR"),
        ("1 200,50 zł", 1200.5, "zł"),
        ("250Kč", 250, "Kč"),
        ("R$ 1.200,50", 1200.5, "R$"),
        ("US$1,200", 1200, "US$"),
        ("$1,200 usd", 1200, "$"),
        ("CHF 1'200.\u2013", 1200, "CHF"),
        ("₹500", 500, "₹"),
    ],
)
def test_a_sum_is_read_with_its_currency(with_costs, cell, cost, currency):
    instance = with_costs(cell, "")
    assert (instance.nodes[0].cost, instance.currency) == (cost, currency)


def test_a_sign_agrees_with_its_codes_only(with_costs):
    assert with_costs("5 kr", "6 sek", heading="cost (SEK)").currency == "SEK"
    for cells in (("5 kr", "6 eur"), ("$5", "R$6"), ("5 SEK", "6 NOK"), ("5", "$6 EUR")):
        with pytest.raises(InputError, match="line 3: costs are in both"):
            with_costs(*cells)


@pytest.mark.parametrize("other", ["", "7"])
@pytest.mark.parametrize("cell", ["TBD", "?", "100-200", "ca. 100", "$1.2k", "100 xyz", "5 €/mo"])
def test_what_is_no_sum_is_refused_with_its_row(with_costs, cell, other):
    with pytest.raises(InputError) as caught:
        with_costs(other, cell)
    assert f"line 3: cost must be a number, not {cell!r}: write one sum" in str(caught.value)


@pytest.mark.parametrize("heading", ["cost EUR", "site_cost_eur", "Install cost in euros"])
def test_a_heading_may_end_in_its_currency(with_costs, heading):
    instance = with_costs("5", "", heading=heading)
    assert (instance.nodes[0].cost, instance.currency) == (5, "EUR")


def test_a_negative_sum_is_called_so(with_costs):
    with pytest.raises(InputError, match="line 2: cost must not be negative"):
        with_costs("-$5", "")


def test_a_column_of_words_is_ignored_with_a_warning(with_costs, caplog):
    assert [node.cost for node in with_costs("low", "high").nodes] == [None, None]
    assert "ignored column 'cost', which looks like money" in caplog.text
    caplog.clear()
    for cells in (("30 Ft", "45 ft"), ("FR001", "FR002"), ("Rm 12", "Rm 14")):
        with_costs(*cells, heading="note")
    assert "money" not in caplog.text
    with_costs("30", "45", heading="rent")
    assert len(caplog.records) == 1 and "'rent', which looks like money" in caplog.text


def test_an_unquoted_sum_is_not_cut_at_its_comma(save):
    sites = save("s.csv", "name,x,y,cost,notes\na,0,0,$1,500\nb,1,0,$20\n")
    with pytest.raises(InputError, match=r"line 2: '\$1,500' is ambiguous"):
        optopo.read(sites, **NEAR)


@pytest.fixture
def town(cli):
    Path("sites.csv").write_text("name,x,y,gateway,download\na,0,0,yes,\nb,1,0,,5\nc,2,0,,4\n")
    Path("prices.csv").write_text('model,range,capacity,price\nOne,1,10,"$2,400"\n')
    return lambda **more: optopo.read(
        "sites.csv", duplex=True, **{"equipment": "prices.csv"} | more
    )


def price_list(*formats):
    book = openpyxl.Workbook()
    book.active.append(["model", "range", "capacity", "price"])
    for row, number_format in enumerate(formats, start=2):
        book.active.append([f"M{row}", 1, row, 1200.5 * row])
        book.active.cell(row, 4).number_format = number_format
    book.save("prices.xlsx")
    return "prices.xlsx"


@pytest.mark.parametrize(
    ("number_format", "currency"),
    [
        ("[$€-407]#,##0", "€"),
        ('"$"#,##0', "$"),
        ('_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)', "$"),
        ("#,##0.00\\ \\z\\ł;[Red]\\-#,##0.00\\ \\z\\ł", "zł"),
        ("#,##0\\ [$kr.-406]", "kr"),
        ("[$USD] #,##0", "USD"),
        ("£#,##0", "£"),
        ('#,##0,"k€"', "€"),  # only shown in thousands
        ("[$-409]#,##0", None),  # a locale
        ("_-* #,##0.00\\ _€_-", None),  # a space as wide as the sign
    ],
)
def test_a_cells_format_gives_its_currency(town, number_format, currency):
    instance = town(equipment=price_list(number_format))
    assert (instance.currency, instance.links[0].cost) == (currency, 2401)


def test_the_workbook_of_the_sites_may_hold_the_price_list(town):
    book = openpyxl.load_workbook(price_list("0"))
    book.active.title, sites = "Prices", book.create_sheet("Sites")
    for row in (["name", "x", "y"], ["a", 0, 0], ["b", 1, 0]):
        sites.append(row)
    book.save("both.xlsx")
    with pytest.raises(InputError, match="if sheet 'Prices' is a price list, give this file as"):
        optopo.read("both.xlsx")
    assert optopo.read("both.xlsx", equipment="both.xlsx").links[0].cost == 2401


def test_formats_with_two_currencies_or_in_thousands_are_refused(town):
    with pytest.raises(InputError, match=r"row 3: prices are in both EUR and \$"):
        town(equipment=price_list("[$€-407]#,##0", '"$"#,##0'))
    with pytest.raises(InputError, match="has 'k' in its format"):
        town(equipment=price_list('0.0 "k€"'))


def test_a_budget_is_read_like_a_sum_in_a_table(town, cli):
    for text in ("$2,600", "2,600", "2 600 usd", "2600", "2.6e3", "2_600"):
        assert town(budget=text).budget == 2600
    assert town(budget="2600.500").budget == 2600.5
    done = cli(
        "solve", *TOWN, "--budget", "$2,600", "-m", "search", "--iterations", 9, "-o", "p.json"
    )
    assert "budget $2,600" in done.err and "$2,600, of which $200 is left" in done.out
    assert "$2,600 for the whole" in cli("solve", "--from", "p.json", "--iterations", 9).out
    assert "budget of $5,000" in cli("check", "p.json", "--budget", "$5,000").out
    assert "cost $2,400; the budget is $0" in cli("check", "p.json", "--budget", "0").out
    Path("suite.toml").write_text(
        'format = "optopo-suite"\nversion = 1\ninstances = ["sites.csv"]\n'
        '[defaults]\nequipment = "prices.csv"\nbudget = "$2,600"\n'
    )
    assert optopo.read_all("suite.toml")[0].budget == 2600


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2600 €", "--budget is in EUR, but the costs are in $"),
        ("$2.600", "--budget '2.600' is ambiguous"),
        ("2.600", "--budget $2.60 buys no link: the cheapest candidate costs $2,400"),
        (",600", "single quotes"),  # what a shell leaves of $2,600
        ("lots", "--budget must be a number, not 'lots'"),
        ("-5", "must not be negative"),
        ("-$5", "must not be negative"),
        ("nan", "must be a finite number"),
    ],
)
def test_a_bad_budget_is_refused(town, cli, text, cause):
    done = cli("convert", *TOWN, f"--budget={text}")
    assert done.code and cause in done.err


def test_a_sweep_takes_and_shows_sums(town, cli):
    done = cli("sweep", *TOWN, "--vary", "budget=$100,$2600,$5000", "--iterations", 9, "-o", "out")
    line = next(line for line in done.out.splitlines() if "$5,000" in line)
    assert "$4,800" in line
    results = optopo.read_comparison("out")
    assert [row.parameters["budget"] for row in results.rows] == [100, 2600, 5000]
    assert "$4,800" in str(results)
    assert "no comma inside" in cli("sweep", *TOWN, "--vary", "budget=$2,600,$5,000").err


def test_an_accountants_zero_and_a_range_that_looks_like_metres(save, caplog):
    sites = save("sites.csv", "name,lat,lon,cost,siteRent\nP,50,10,$ -,3\nQ,50.001,10,$ 5.00,4\n")
    prices = save("prices.csv", "Model Name,range,capacity,List Price\nBeam,400,10,$7\n")
    instance = optopo.read(sites, equipment=prices, duplex=True)
    assert [item.cost for item in (*instance.nodes, *instance.links)] == [None, 5, 7]
    assert "'siteRent', which looks like money" in caplog.text
    assert "ranges are taken in km" in caplog.text


def test_an_unquoted_price_is_the_one_named(save, refusal):
    sites = save("sites.csv", "name,x,y\nP,0,0\nQ,1,0\n")
    prices = save("prices.csv", "model,range,capacity,price\nBeam,1,100,$2,400\n")
    assert "'$2,400' is ambiguous" in refusal(sites, equipment=prices)
