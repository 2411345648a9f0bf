"""Roles come from names, values and agreement; a doubt is refused or announced."""

import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer
from samples import fixes

import pymc_msctcrw as msc

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan
WHEN = pd.date_range("2021-05-13 22:10:07", periods=12, freq="37min")
LON = np.linspace(10, 10.11, 12)
DATE, CLOCK = WHEN.strftime("%Y-%m-%d"), WHEN.strftime("%H:%M:%S")
HOURS = pd.Timedelta("2h")


def times_of(columns, **options):
    table = pd.DataFrame({**columns, "lon": LON, "lat": 50.0})
    return msc.read_tracks(table, **options).to_frame().time.dt.tz_localize(None).tolist()


def placed(**columns):
    return pd.DataFrame({"timestamp": WHEN, **columns})


def parts(*labels):
    values = (WHEN.year, WHEN.month, WHEN.day, WHEN.hour, WHEN.minute, WHEN.second)
    return dict(zip(labels, values, strict=True))


@pytest.mark.parametrize(
    "columns",
    [
        {"Date": DATE, "Time": CLOCK, "FixTime": np.arange(12) % 5 + 20},
        {"Datum": WHEN.strftime("%d.%m.%Y"), "Uhrzeit": CLOCK},
        {"Fecha": DATE, "Hora GMT": CLOCK},
        {"datetime": WHEN.floor("min"), "date": DATE, "time": CLOCK},
        {"datetime": WHEN + HOURS, "gmt_date": DATE, "gmt_time": CLOCK},
        {"timestamp": DATE, "gps_datetime": WHEN},
        {"timestamp": WHEN, "year": WHEN.year, "month": WHEN.month, "day": WHEN.day},
        parts("Année", "Mois", "Jour", "Heure", "Minute", "Seconde"),
        parts("Jahr", "Monat", "Tag", "Stunde", "Minute", "Sekunde"),
        {"year": WHEN.year, "doy": WHEN.dayofyear, "time": CLOCK},
        {"date": DATE, "hour": WHEN.hour, "min": WHEN.minute, "sec": WHEN.second},
    ],
    ids=" ".join,
)
def test_the_time_is_found_among_its_rivals(columns):
    assert times_of(columns) == WHEN.tolist()


def test_parts_of_any_name_can_be_given_in_order():
    assert times_of(parts(*"abcdef"), time=tuple("abcdef")) == WHEN.tolist()


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"timestamp": WHEN, "date": WHEN + HOURS}, {}, "time='timestamp' or time='date'"),
        ({"date": DATE, "local time": CLOCK}, {}, "midnight|no times of day"),
        ({"timestamp": WHEN, "local_timestamp": WHEN + HOURS}, {"timezone": "CET"}, "is in UTC"),
        ({"year": 2021, "month": 2, "day": range(20, 32)}, {}, "row 9.*29 is not a day"),
    ],
)
def test_doubtful_times_are_refused(columns, options, message):
    with pytest.raises(ValueError, match=message):
        times_of(columns, **options)


def test_midnights_are_announced_or_refused():
    days = pd.date_range("2021-05-13", periods=12)
    with pytest.warns(UserWarning, match="at midnight"):
        times_of({"date": days})
    with pytest.raises(ValueError, match=r"time=\('date', 'kello'\)"):
        times_of({"date": days, "kello": CLOCK})


@pytest.mark.parametrize("every", ["D", "MS"])
def test_two_digit_years_first_are_not_taken_for_days(every):
    when = pd.date_range("2015-01-01 12:00", "2018-06-30 12:00", freq=every)
    table = pd.DataFrame({"date": when.strftime("%y/%m/%d %H:%M"), "lon": 1.0, "lat": 57.0})
    with pytest.raises(ValueError, match="time_format"):
        msc.read_tracks(table)
    labelled = msc.read_tracks(table.rename(columns={"date": "date (yy/mm/dd)"}))
    assert labelled.to_frame().time.dt.tz_localize(None).tolist() == when.tolist()


@pytest.mark.parametrize(
    "columns",
    [
        {"X": np.sin(LON * 999), "Y": 0.3, "GPS Lon (deg)": -LON, "GPS Lat (deg)": -50.0},
        {"Längengrad": -LON, "Breitengrad": -50.0},
        {"long": list("yn") * 6, "lng": -LON, "lat": -50.0},
        {"lon": LON, "lon_dir": "W", "lat": 50.0, "lat_dir": "south"},
        {"lon": [f"{x}W" for x in LON], "lat": "S 50.0"},
    ],
    ids=" ".join,
)
def test_the_position_is_found_among_its_rivals(columns):
    frame = msc.read_tracks(placed(**columns)).to_frame()
    np.testing.assert_allclose(frame[["lon", "lat"]], np.c_[-LON, np.full(12, -50)])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"longitude": LON, "lon": LON + 1, "lat": 50}, "x='longitude' or x='lon'"),
        ({"x": LON, "y": 1, "bird_lon": LON, "bird_lat": 50}, "x='bird_lon', y='bird_lat'"),
        ({"lon": LON, "lat": -50, "N/S": "N"}, "negative, but N/S says N"),
        ({"lon": LON, "lat": 50, "N/S": ["S"] * 11 + ["?"]}, "row 11.*no hemisphere"),
        ({"lon": LON, "lat": 50, "animal": list("ab") * 6, "bird": "c"}, "animal='bird'"),
        ({"lon": LON + [0, 3] * 6, "lat": 50, "unit_id": [1, 2] * 6}, "to and fro.*'unit_id'"),
    ],
)
def test_two_readings_are_refused(columns, message):
    with pytest.raises(ValueError, match=message):
        msc.read_tracks(placed(**columns))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"lon": LON + [0, 1] * 6}, "straight back"),
        ({"lon": LON + [0, 1, 2] * 4, "eläin": list("abc") * 4}, "animal='eläin'"),
        ({"lon": 10 + 3 * np.arange(12), "lat": 0}, "faster than 300 km/h"),
        ({"E/O": "O"}, "E/O may say otherwise"),
        ({"tz": "Europe/Paris"}, "tz says Europe/Paris"),
        ({"side": "S"}, "side looks like the hemisphere"),
        ({"grade": list("3B0A") * 3}, "argos_class='grade'"),
        ({"lc": ["forest", "meadow"] * 6}, "lc is not taken"),
        ({"name": list("aab") * 4}, "join up into one track"),
    ],
)
def test_signs_of_a_misread_are_announced(columns, message):
    with pytest.warns(UserWarning, match=message):
        msc.read_tracks(placed(**{"lat": 50.0, "lon": LON} | columns))


def test_an_age_class_gives_no_argos_errors():
    assert not msc.read_tracks(fixes(**{"class": "A"})).to_frame().var_x.any()


def test_argos_fixes_beside_gps_are_used_with_their_own_errors_and_others_are_dropped():
    columns = {
        "GPS Longitude": [10.0, NAN, NAN, 10.03, NAN],
        "Argos Longitude": [11.0, 10.01, 10.02, NAN, NAN],
        "Iridium Longitude": [NAN, NAN, NAN, NAN, 10.5],
    }
    columns |= {name.replace("Longi", "Lati"): np.add(x, 40) for name, x in columns.items()}
    columns |= {"Argos Location Class": ["Z", "2", "Z", None, None], "HDOP": 2}
    with pytest.warns(UserWarning, match="1 row.*only in Iridium Longitude"):
        tracks = msc.read_tracks(pd.DataFrame({"timestamp": WHEN[:5], **columns}))
    assert tracks.to_frame().lon.tolist() == [10.0, 10.01, 10.03]
    assert tracks.to_frame().error_source.tolist() == ["hdop", "class", "hdop"]
    assert tracks.dropped.row.tolist() == [2, 4]


@pytest.mark.parametrize("code", [(200, 200), (-9999, -9999), (181, 91)])
def test_codes_for_a_failed_fix_are_dropped(code):
    table = fixes()
    table.loc[1, ["lon", "lat"]] = code
    assert msc.read_tracks(table).dropped.to_numpy().tolist() == [[1, "the code for a failed fix"]]


@pytest.mark.parametrize(
    ("lat", "letter", "base"), [(57, "N", 32600), (-30, "S", 32700), (35, "S", 32600)]
)
def test_each_row_is_read_in_its_own_utm_zone(lat, letter, base):
    lon = np.linspace(-0.3, 0.3, 12)
    zones = np.where(lon < 0, 30, 31)
    east, north = np.transpose(
        [
            Transformer.from_crs(4326, base + int(zone), always_xy=True).transform(x, lat)
            for x, zone in zip(lon, zones, strict=True)
        ]
    )
    table = placed(easting=east, northing=north, utm_zone=[f"{z}{letter}" for z in zones])
    frame = msc.read_tracks(table, source_crs=base + 30).to_frame()
    np.testing.assert_allclose(frame[["lon", "lat"]], np.c_[lon, np.full(12, lat)], atol=1e-7)
    if letter == "S":
        with pytest.raises(ValueError, match="several UTM zones.*source_crs="):
            msc.read_tracks(table)
    else:
        with pytest.warns(UserWarning, match="datum is taken as WGS 84"):
            np.testing.assert_allclose(msc.read_tracks(table).to_frame().lon, lon, atol=1e-7)


def test_a_row_with_only_a_grid_position_is_dropped_with_that_reason():
    table = fixes(easting=[571e3, 572e3, NAN, 573e3], northing=554e4)
    table.loc[[1, 2], "lon"] = NAN
    with pytest.warns(UserWarning, match="only in easting and northing"):
        assert msc.read_tracks(table).dropped.row.tolist() == [1]


def test_shifting_a_makers_utc_column_is_announced():
    table = fixes().rename(columns={"lon": "location-long", "lat": "location-lat"})
    with pytest.warns(UserWarning, match="Movebank writes it in UTC"):
        msc.read_tracks(table, timezone="Europe/Paris")


def test_a_lone_date_with_a_short_year_is_announced():
    with pytest.warns(UserWarning, match="If it is 2021-07-22"):
        times = times_of({"date": [f"21/07/22 {hour}:30" for hour in range(12)]})
    assert times[0] == pd.Timestamp("2022-07-21 00:30")


def test_a_time_of_day_in_digits_keeps_its_leading_zeros():
    columns = {"date": WHEN.strftime("%y%m%d"), "time": WHEN.strftime("%H%M%S").astype(int)}
    assert times_of(columns, time_format="%y%m%d %H%M%S") == WHEN.tolist()


def test_a_column_that_changes_where_the_track_breaks_off_is_pointed_out():
    later = np.arange(12) > 5
    table = placed(lon=LON + later, lat=50.0, fox=np.where(later, "Ada", "Bo"))
    table.loc[later, "timestamp"] += pd.Timedelta("400D")
    with pytest.warns(UserWarning, match="fox has 2 values"):
        msc.read_tracks(table)


@pytest.mark.parametrize("tag", [{}, {"ptt": 7}])
def test_a_jump_where_an_unused_label_changes_is_pointed_out(tag):
    later = np.arange(12) > 5
    table = placed(lon=LON + 0.1 * later, lat=50.0, fox=np.where(later, "Ada", "Bo"), **tag)
    with pytest.warns(UserWarning, match=r"fox has 2 values, and the track jumps 7.8\d* km.*row 6"):
        msc.read_tracks(table)


def test_animals_that_follow_one_another_at_one_colony_are_pointed_out():
    table = placed(lon=10 + LON % 0.02, lat=50.0, puffin=np.repeat([71, 35, 90], 4))
    table["timestamp"] += pd.to_timedelta(np.repeat([0, 9, 20], 4), "D")
    with pytest.warns(UserWarning, match="puffin has 3 values, and the track has a long gap"):
        msc.read_tracks(table)
    msc.read_tracks(table.rename(columns={"puffin": "trip"}))


def test_the_labels_of_one_long_track_raise_no_alarm():
    rows, rng = 60_000, np.random.default_rng(0)
    table = pd.DataFrame({"timestamp": pd.date_range("2021-01-01", periods=rows, freq="min")})
    table = table.assign(lon=np.linspace(10, 12, rows), lat=50.0, season=np.arange(rows) // 29_000)
    for name in ("Voltage", "stage", "collar_temp", "valid"):
        table[name] = rng.integers(3, size=rows)
    assert len(msc.read_tracks(table)) == rows


@pytest.mark.parametrize("name", [True, WHEN[0]])
def test_a_flag_or_a_time_is_no_name_for_an_animal(name):
    assert msc.read_tracks(fixes(ring=name, ptt=7)).animals == ["7"]


def test_rows_of_an_animal_whose_name_means_missing_are_announced():
    with pytest.warns(UserWarning, match="2 row.*no name"):
        msc.read_tracks(fixes(name=["Ada", "Ada", "Nan", "Nan"]))


def test_of_two_copies_the_one_with_no_gaps_and_more_decimals_is_used():
    lon, odd = LON + 1.234e-5, np.arange(12) % 2 > 0
    for copy in (lon.round(4), np.where(odd, NAN, lon)):
        table = placed(longitude=copy, lon=lon, lat=50.0, date=WHEN)
        frame = msc.read_tracks(table.assign(timestamp=WHEN.where(odd))).to_frame()
        assert frame.lon.tolist() == lon.tolist()


DAYS = pd.date_range("2021-05-13", periods=12)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"date": DAYS, "hour": WHEN.hour}, "no animal has two fixes on one date"),
        ({"id": 1, "date": DAYS[:3].repeat(4), "hour": [9, 2, 17, 5] * 3}, "not of time"),
        ({"sec": 41, **parts("year", "month", "day", "hour", "min", "a")}, "sec is not next to"),
        ({"timestamp": WHEN.where(np.arange(12) < 8)}, "4 fixes have no timestamp"),
    ],
)
def test_doubtful_times_are_announced(columns, message):
    with pytest.warns(UserWarning, match=message):
        times_of(columns)


def test_an_hour_beside_a_date_is_the_time_of_day():
    when = pd.date_range("2021-05-13", periods=12, freq="6h")
    assert times_of({"date": when.date, "hour": when.hour}) == when.tolist()


def test_am_or_pm_in_a_column_of_its_own_is_not_ignored():
    when = pd.date_range("2021-05-13 08:00", periods=12, freq="h")
    columns = {"date": when.date, "time": when.strftime("%I:%M"), "half": when.strftime("%p")}
    with pytest.raises(ValueError, match="AM or PM seems to be in half"):
        times_of({"id": 1, **columns})


def test_row_numbers_with_a_repeat_name_no_animals():
    table = placed(lon=LON, lat=50.0, id=range(12))
    assert len(msc.read_tracks(pd.concat([table, table[-1:]]))) == 12
    with pytest.warns(UserWarning, match="4 values of id have only one fix"):
        msc.read_tracks(table.assign(id=[*[0] * 8, 1, 2, 3, 4]))


def test_an_hour_is_not_joined_to_one_of_two_different_dates():
    when = pd.date_range("2021-05-13", periods=12, freq="6h")
    with pytest.raises(ValueError, match="could be in"):
        times_of({"date": when.date, "gps_date": (when - HOURS).date, "hour": when.hour})
