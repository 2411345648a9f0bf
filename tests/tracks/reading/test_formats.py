import io
import json
import tracemalloc
import zipfile

import geopandas
import pandas as pd
import pytest

import pymc_msctcrw as msc
from pymc_msctcrw.tracks.reading import limits

pytestmark = pytest.mark.filterwarnings("error")

TABLE = pd.DataFrame(
    {
        "animal": ["007", "007", "Zoë", "Zoë"],
        "timestamp": [f"2021-05-13T{hour}:00:00Z" for hour in (10, 11, 10, 11)],
        "lon": [10.0, 10.01, 11.0, 11.01],
        "lat": [50.0, 50.01, 50.5, 50.51],
    }
)
GEO = geopandas.GeoDataFrame(
    TABLE[["animal", "timestamp"]],
    geometry=geopandas.points_from_xy(TABLE.lon, TABLE.lat),
    crs=4326,
)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        file = tmp_path / "seal"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return msc.read_tracks(file, **options)

    return read


def xml(root, group, point):
    groups = (
        group.format(name, "".join(point.format(**row) for row in rows.to_dict("records")))
        for name, rows in TABLE.groupby("animal")
    )
    start = f'<?xml version="1.0"?><{root} xmlns="urn:made-up" xmlns:gx="urn:gx">'
    return f"{start}{''.join(groups)}</{root}>"


def kmz(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", text)
        archive.writestr("files/icon.png", "x")
    return buffer.getvalue()


def parquet(frame):
    frame.to_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


def lines(timed):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "coordTimes": rows.timestamp.tolist() * timed},
            "geometry": {"type": "LineString", "coordinates": rows[["lon", "lat"]].values.tolist()},
        }
        for name, rows in TABLE.groupby("animal")
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


GPX = xml(
    "gpx",
    "<trk><name>{}</name><trkseg>{}</trkseg></trk>",
    '<trkpt lat="{lat}" lon="{lon}"><time>{timestamp}</time><name>{lon}</name></trkpt>',
)
KML = xml(
    "kml",
    "<Folder><name>{}</name>{}</Folder>",
    "<Placemark><name>{lon}</name><TimeStamp><when>{timestamp}</when></TimeStamp>"
    "<Point><coordinates>{lon},{lat},0</coordinates></Point></Placemark>",
)
KML_TRACKS = xml(
    "kml",
    "<Placemark><name>{}</name><gx:Track>{}</gx:Track></Placemark>",
    "<when>{timestamp}</when><gx:coord>{lon} {lat} 0</gx:coord>",
)
FORMATS = {
    "gpx": GPX,
    "gpx in utf-16": GPX.encode("utf-16"),
    "kml points": KML,
    "kml tracks": KML_TRACKS,
    "kmz": kmz(KML),
    "geojson": GEO.to_json(),
    "projected geojson": GEO.to_crs(32632).to_json(),
    "geojson lines": lines(timed=True),
    "parquet": parquet(TABLE),
    "geoparquet": parquet(GEO.to_crs(32632)),
}


@pytest.mark.parametrize("name", FORMATS)
def test_result_equals_that_of_the_table(read, name):
    expected = msc.read_tracks(TABLE).to_frame()
    frame = read(FORMATS[name]).to_frame()
    pd.testing.assert_frame_equal(frame[list(expected)], expected, atol=1e-8)


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_BYTES", "MAX_COLUMNS"])
def test_the_limits_of_text_hold(read, monkeypatch, name, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(ValueError, match="too large"):
        read(FORMATS[name])


def test_repeated_text_in_parquet_counts_at_its_full_size(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 200_000)
    with pytest.raises(ValueError, match="too large"):
        read(parquet(pd.concat([TABLE] * 250, ignore_index=True).assign(note="x" * 1000)))


@pytest.mark.parametrize("name", FORMATS)
def test_a_truncated_file_is_refused(read, name):
    with pytest.raises(ValueError, match="truncated"):
        read(FORMATS[name][:-30])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GPX.replace("?>", '?><!DOCTYPE gpx [<!ENTITY a "b">]>').replace("007", "&a;"), "DOCTYPE"),
        ("<?xml version='1.0'?><html/>", "not GPX or KML"),
        ("<kml><Placemark><LineString/></Placemark></kml>", "no points"),
        (KML_TRACKS.replace("<gx:Track>", "<gx:Track><when/>"), "3 times and 2 positions"),
        (lines(timed=False), "feature 0.*no time"),
        ('{"a": 1}', "not a GeoJSON"),
        ('[{"lon": 1, "lat": 2}]', "not a GeoJSON"),
        (GEO.to_json().replace("10.0, 50.0", "10.0"), "not a GeoJSON"),
        (GEO.to_json() * 2, "damaged"),
    ],
    ids=range(9),
)
def test_other_content_is_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize("before", [b"", b"time,x,y\n0,0,0\n"])
def test_a_line_over_the_column_limit_takes_little_memory(read, before):
    content = before + b"," * 5_000_000
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="5,000 columns"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 4 * len(content)
    finally:
        tracemalloc.stop()


def test_a_row_of_units_settles_dates_and_lengths_and_keeps_line_numbers(read):
    text = "date,lon,lat,error radius\nmm/dd/yyyy,deg,deg,[km]\n"
    text += "03/04/2021 10:00,10,50,2\n03/04/2021 11:00,10.01,50,2\n"
    frame = read(text).to_frame()
    assert frame.time[0] == pd.Timestamp("2021-03-04 10:00Z")
    assert frame.var_x[0] == pytest.approx(2, rel=1e-3)
    with pytest.raises(ValueError, match=r"row 1 \(line 4\)"):
        read(text.replace("10.01", "east"))


def test_short_rows_are_padded_unless_the_last_is_cut_off(read):
    text = "time,x,y,depth,note\n0,0,0,7\n1,50,50,8,seen\n2,90,90,9\n"
    with pytest.warns(UserWarning, match="2 row.*from note on"):
        assert read(text).to_frame().depth.tolist() == [7, 8, 9]
    with pytest.raises(ValueError, match="line 5.*truncated"):
        read(text + "3,95,9")


def test_folders_of_one_name_do_not_merge_animals(read):
    nested = KML.replace("</name><Placemark>", "</name><Folder><name>Points</name><Placemark>")
    assert read(nested.replace("</Folder>", "</Folder>" * 2)).animals == [
        "007/Points",
        "Zoë/Points",
    ]


def test_a_row_of_single_dashes_is_skipped(read):
    assert read("time,x,y\n-,-,-\n0,0,0\n1,50,50\n").to_frame().x.tolist() == [0, 50]


def test_geojson_over_the_row_limit_is_refused_before_it_is_all_in_memory(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    features = json.loads(FORMATS["geojson"])["features"] * 3000
    content = json.dumps({"type": "FeatureCollection", "features": features}).encode()
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="100 rows"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 3 * len(content)
    finally:
        tracemalloc.stop()


def test_the_row_limit_counts_points_and_not_the_lines_of_indented_geojson(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 4)
    assert len(read(GEO.to_json(indent=1).replace("\n", "\n" * 9))) == 4


@pytest.mark.parametrize(
    ("units", "message"),
    [
        ("UTC-3,deg,deg", "time UTC-3 seems to be local time.*timezone="),
        ("(local),deg,deg", "seems to be local time"),
        ("UTC,°W,°N", "lon is read as degrees east, but its heading"),
    ],
)
def test_a_row_of_units_that_changes_the_meaning_is_announced(read, units, message):
    text = f"time,lon,lat\n{units}\n2021-05-13 10:00,10,50\n2021-05-13 11:00,10.01,50\n"
    with pytest.warns(UserWarning, match=message):
        read(text)
    if "local" in message:
        assert read(text, timezone="UTC-03:00").to_frame().time[0].hour == 13


def test_a_property_of_any_name_keeps_its_leading_zeros(read):
    points = GEO.rename(columns={"animal": "fox"}).assign(fox=["007", "007", "7", "7"])
    assert read(points.to_json(), animal="fox").animals == ["007", "7"]
