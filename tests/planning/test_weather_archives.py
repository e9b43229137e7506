import pytest

import optopo
from optopo.formats.weather import read_weather
from optopo.support import limits

MILE = 1.609344


@pytest.fixture
def record(tmp_path):
    def record(heading, cells, times=None):
        times = times or ["row", *range(len(cells.split("|")))]
        rows = zip(times, [heading, *cells.split("|")], strict=True)
        (path := tmp_path / "weather.csv").write_text("".join(f'{t},"{c}"\n' for t, c in rows))
        return path

    return record


@pytest.mark.parametrize(
    ("heading", "cells", "unit", "hours", "missing"),
    [
        ("V_VV", "12000|-999", None, {12: 1}, 1),
        ("VV", "12000|80", "m", {12: 1, 0.08: 1}, 0),
        ("visibility_statute_mi", "1+", None, {MILE: 1}, 0),
        ("vsby", "24000|150", "m", {24: 1, 0.15: 1}, 0),
        ("vis", "016093|999|999999|99999|-999|-9999", "m", {16.093: 1, 0.999: 1}, 4),
        ("visib", "9.9|9.999999|999.9|9999|-99.9", "km", {9.9: 1, 9.999999: 1}, 3),
        ("VIS", "000201,1,N,1|999999,9,9,9|016093,7,N,5", None, {0.201: 1}, 2),
        ("HourlyVisibility", "1.00V|1.00s|1Vs|1+|*", "mi", {MILE: 4}, 1),
        ("visibility (m)", "CAVOK|9999|9999NDV|0150|0150SW|////", None, {10: 3, 0.15: 2}, 1),
        ("visibility (m)", "9999|35000", None, {35: 1}, 1),
        ("visibility", "M1/4SM|P1SM|<50 m", None, {MILE / 4: 1, MILE: 1, 0.05: 1}, 0),
        ("visibility (dam)", "1700|20", None, {17: 1, 0.2: 1}, 0),
    ],
)
def test_the_archives_forms(record, heading, cells, unit, hours, missing):
    assert read_weather(record(heading, cells), unit) == (hours, missing)


@pytest.mark.parametrize(
    ("heading", "cells", "unit", "cause"),
    [
        ("vsby", "150|24000", None, "line 3: .*24000 mi is implausible.*weather_unit="),
        ("vis", "10|0.25", "m", "best visibility of 10 m is implausible.*weather_unit="),
        ("VIS", "000201,1,N,1", "mi", "stated to be in m"),
        ("VV", "56|89", "km", "line 1: column 'VV' is a coded scale"),
        ("VV", "56|999", "m", "line 1: column 'VV' is a coded scale"),
        ("VV", "56|12000", None, "line 1: the visibility has no unit"),
        ("visibility (WMO code)", "56|89", "km", "is a coded scale"),
    ],
)
def test_a_wrong_unit_and_a_coded_scale_are_refused(record, heading, cells, unit, cause):
    with pytest.raises(optopo.InputError, match=cause):
        read_weather(record(heading, cells), unit)


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("valid", "2024-01-01 {h:02}:{m:02}"),
        ("when", "2024-01-01T{h:02}:{m:02}:00+01:00"),
        ("Date,Time", "1/2/2024,{h}:{m:02} AM"),
        ("MESS_DATUM", "20240101{h:02}{m:02}"),
        ("year,month,day,hour,minute", "2024,1,1,{h},{m}"),
        ("date,time", "20240101,{h:02}{m:02}"),
        ("time", "{h}:{m:02}"),
        ("time", "31{h:02}{m:02}Z"),
        ("sunrise,date,time", "2024-01-01 07:10,2024-01-01,{h:02}{m:02}"),
        ("dt", "{seconds}"),
        ("date", "{days:.5f}"),
    ],
)
def test_the_rows_of_a_clock_hour_share_its_weight(record, caplog, heading, form):
    clock = [(1, 53), (2, 5), (2, 20), (2, 53), (3, 10), (3, 53)]
    times = [
        form.format(
            h=h, m=m, seconds=1704067200 + 3600 * h + 60 * m, days=45292 + (h + m / 60) / 24
        )
        for h, m in clock
    ]
    path = record("vis_km", "10|0.1|M|10|M|M", [heading, *times])
    assert (read_weather(path), caplog.text) == (({10: 1.5, 0.1: 0.5}, 1), "")


def test_part_of_an_hour_counts_in_availability(record, cli, tmp_path):
    (tmp_path / "s.csv").write_text("name,lat,lon,gateway,download\nA,52,5,yes,\nB,52.008,5,,100")
    instance = optopo.read("s.csv", range=1, capacity=1000, duplex=True)
    optopo.write(plan := optopo.Plan.from_paths(instance, {"to-B": ["uplink-A", "l0"]}), "p.json")
    times = ["time", *(f"2024-01-01 {clock}" for clock in ("00:53", "01:10", "01:30", "01:53"))]
    path = record("vsby", "10|M1/4|10|10", times)
    result = optopo.stress(instance, plan, weather=path)
    assert (result.hours, result.availability["to-B"]) == (2, pytest.approx(5 / 6))
    optopo.write(instance, "s.json")
    said = cli("stress", "p.json", "--weather", path).err
    assert "values in mi" in said and f"warning: {path}: 1 report of 'less than'" in said


@pytest.mark.parametrize("clock", ["", " 00:00"])
def test_daily_means_are_a_warning(record, caplog, clock):
    read_weather(record("vis_km", "9|8", ["date", f"2024-01-01{clock}", f"2024-01-02{clock}"]))
    assert "Daily means hide fog" in caplog.text


def test_days_with_no_year_do_not_share_an_hour(record):
    path = record("vis_km", "9|8|8", ["time", "01-01 06:00", "01-02 06:00", "01-02 06:30"])
    assert read_weather(path) == ({9: 1, 8: 1}, 0)


def test_times_that_cannot_be_read_are_a_warning(record, caplog):
    read_weather(record("vis_km", "9|8", ["time", "0h20", "0h50"]))
    assert "no times were read in column 'time'" in caplog.text


def test_a_dict_is_never_read_by_its_keys():
    by_time = {"2024-01-01 00:10": 10, "2024-01-01 00:40": 0.2, "2024-01-01 01:10": None}
    assert read_weather(by_time, "km") == ({10: 0.5, 0.2: 0.5}, 1)
    assert read_weather({"visibility (m)": [500, 500]}) == ({0.5: 2}, 0)
    with pytest.raises(optopo.InputError, match="dict with numbers for keys is ambiguous"):
        read_weather({0: 10, 1: 0.2}, "km")


def test_a_series_keeps_its_times():
    pandas = pytest.importorskip("pandas")
    series = pandas.Series([10, 0.2], pandas.date_range("2024-01-01", periods=2, freq="30min"))
    assert read_weather(series, "km") == ({10: 0.5, 0.2: 0.5}, 0)


def test_too_long_a_record_is_refused(record, monkeypatch):
    monkeypatch.setitem(limits.ITEMS, "rows of weather", 10)
    with pytest.raises(optopo.InputError, match="too many rows of weather: the limit is 10"):
        read_weather(record("vis_km", "|".join("5" * 99)))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("NUM_POSTE;NOM_USUEL;AAAAMMJJHH;VV;QVV;VVMER", "59343001;LILLE;20250101{:02};{};1;7"),
        ("POSTE;DATE;T;VV", "59343001;20250101{:02};7,8;{}"),
        ("numer_sta;date;t;vv;", "07015;20250101{:02}0000;281.150000;{};"),
        ("date;VV (m)", "2025-01-01 {:02}:00;{}"),
    ],
)
def test_meteo_frances_vv_is_in_metres(tmp_path, caplog, header, row):
    reports = [(0, 26864), (1, 80), (1, 200), (2, "mq" if "numer" in header else "")]
    (path := tmp_path / "h.csv").write_text("\n".join([header, *(row.format(*r) for r in reports)]))
    assert (read_weather(path), caplog.text) == (({26.864: 1, 0.08: 0.5, 0.2: 0.5}, 1), "")


def test_meteo_frances_stations_are_not_mixed_in_silence(record, caplog):
    read_weather(record("VV", "900|800", ["NUM_POSTE", "59343001", "59606004"]))
    assert "'NUM_POSTE' has several stations" in caplog.text
