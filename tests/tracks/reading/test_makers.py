"""Made-up rows in the layouts of real makers."""

import json
from pathlib import Path

import pandas as pd
import pytest

import pymc_msctcrw as msc
from pymc_msctcrw.tracks.reading.makers import MAKERS

ROOT = Path(__file__).parents[3]
EXPORTS = ROOT / "tests" / "reference" / "exports"
EXPECTED = json.loads((EXPORTS / "expected.json").read_text())
TIMES = pd.date_range("2021-05-13 09:10", periods=4, freq="1h", tz="UTC")

# A header, and a row as a strftime format with {x} and {y}. The animal is 0042 if it is named.
LAYOUTS = {
    "Movebank": (
        "timestamp,location-long,location-lat,eobs:start-timestamp,individual-local-identifier",
        "%F %T.000,{x},{y},%F %H:00:00.000,0042",
    ),
    "Argos CLS": (
        "Platform ID No.;Latitude;Longitude;Loc. quality;Loc. date;Msg Date;Lat. sol. 2;Long. 2",
        "0042;{y};{x};B;%F %T;%F %H:59:00;3;4",
    ),
    "Wildlife Computers": (
        "DeployID,Ptt,Instr,Date,Type,Quality,Latitude,Longitude",
        "0042,77,Mk10,%T %d-%b-%Y,Argos,B,{y},{x}",
    ),
    "Wildlife Computers FastGPS": (
        ",,,\n,,,\nName,Day,Time,Time Offset,Satellites,InitLat,InitLon,InitTime,Latitude,"
        "Longitude,Residual,Id,Range,Id,Range",
        "0042,%d-%b-%Y,%T,2.0,6,50,9,01:00:00.5 %d-%b-%Y,{y},{x},0.1,%H,900,%M,800",
    ),
    "SMRU": ("REF,PTT,D_DATE,LQ,LAT,LON,ALT_LAT,HDOP", "0042,77,%m/%d/%y %T,-2,{y},{x},3,400"),
    "Vectronic": (
        "Collar ID;Acq. Time [UTC];SCTS [UTC];ECEF X[m];Latitude[deg];Longitude[deg];DOP",
        "0042;%d.%m.%Y %T;%d.%m.%Y 23:00:00;3789045;{y};{x};1.8",
    ),
    "Lotek": (
        "Device ID, Date & Time [GMT], Date & Time [Local], Latitude, Longitude, Fix Status, DOP",
        "0042, %F %T, %F 01:%M:%S, {y}, {x}, 3-D least-squares, 2",
    ),
    "Telonics": (
        "CTN,659\n\nAcquisition Time,Acquisition Start Time,GPS Fix Attempt,GPS Latitude,"
        "GPS Longitude,GPS UTM Zone,GPS UTM Northing,GPS UTM Easting,Error",
        "%Y.%m.%d %T,%Y.%m.%d %H:00:00,Succeeded,{y},{x},32U,5540000,571000",
    ),
    "ATS": (
        "CollarSerialNumber,Year,Julianday,Hour,Minute,Latitude,Longitude,FixTime",
        "0042,%y,%j,%H,%M,{y},{x},41",
    ),
    "Ornitela": (
        "device_id,UTC_datetime,UTC_date,UTC_time,datatype,hdop,Latitude,Longitude,acc_x,acc_y",
        "0042,%F %T,%F,%T,GPS,1.1,{y},{x},-30,12",
    ),
    "Druid": (
        "UUID,Transmitting time,Collecting time,Longitude,Latitude",
        "0042,%FT23:00:00Z,%FT%TZ,{x},{y}",
    ),
    "Microwave Telemetry": (
        "Date Time\tFix\tLat1(N)\tLong1(E)\tLat2(N)\tLong2(E)\tMsgCount",
        "%F %T\t3\t {y}\t {x}\t 3.0\t 4.0\t  5",
    ),
    "TechnoSmArt": (
        "TagID\tTimestamp\tX\tY\tZ\tlocation-lat\tlocation-lon",
        "0042\t%d/%m/%Y %T.00\t0.1\t0.2\t0.9\t{y}\t{x}",
    ),
    "CatLog": (
        "Name:CatLog\n\n--------\nDate, Time, Latitude, Longitude, Satellites, HDOP, PDOP, Info",
        "%m/%d/%Y, %T, {y}, {x}, 8, 1.0, 2.0",
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("maker", [maker.name for maker in MAKERS])
def test_each_maker_is_read_with_no_options_and_is_in_the_docs(maker, tmp_path):
    header, row = LAYOUTS[maker]
    lon = [10.01, 10.02, 10.03, 10.04]
    rows = [time.strftime(row).format(x=x, y=50.5) for time, x in zip(TIMES, lon, strict=True)]
    (tmp_path / "export.csv").write_text("\n".join([header, *rows]))
    tracks = msc.read_tracks(tmp_path / "export.csv")
    frame = tracks.to_frame()
    assert f"Layout: {maker}\n" in repr(tracks)
    assert frame.time.tolist() == TIMES.tolist()
    assert (frame.lon.tolist(), set(frame.lat)) == (lon, {50.5})
    assert tracks.animals == ["0042" if "0042" in row else "animal"]
    assert f"| {maker} |" in (ROOT / "docs" / "reading.md").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:.*groups the rows differently")
@pytest.mark.parametrize("name", EXPECTED)
def test_awkward_exports(name):
    expected = EXPECTED[name]
    tracks = msc.read_tracks(EXPORTS / name, **expected["kwargs"])
    fixes = tracks.to_frame().dropna(subset="x")
    assert (tracks.animals, len(fixes)) == (expected["animals"], expected["fixes"])
    assert fixes.time.min() == pd.Timestamp(expected["first_time"])
    assert fixes.time.max() == pd.Timestamp(expected["last_time"])
    assert fixes[["lon", "lat"]].iloc[0].tolist() == expected["first_lonlat"]


def test_the_argos_web_service_is_timed_by_the_fix_and_has_no_gps_errors():
    table = pd.DataFrame({"platformId": 7, "locationDate": TIMES, "date": TIMES.ceil("h")})
    table = table.assign(latitude=50.0, longitude=10.0, locationClass="B", hdop=400)
    frame = msc.read_tracks(table).to_frame()
    assert (frame.time.tolist(), set(frame.error_source)) == (TIMES.tolist(), {"class"})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "columns",
    [
        {"idcollar": 42, "acquisitiontime": TIMES, "scts": TIMES[-1], "idfixtype": [5, 5, 9, 9]},
        {"Platform ID No.": 42, "Loc. date=yyyy/MM/dd HH:mm:ss": TIMES, "Loc. quality": "B"},
        {"S/N": 42, "Collecting time": TIMES},
        {"id": 42, "timestamp": TIMES, "Type": ["-2", "0", "0", "0"]},
    ],
    ids=[
        "Vectronic's web service",
        "CLS with a format",
        "Druid by serial number",
        "i-gotU's type of fix",
    ],
)
def test_other_forms_of_export_are_read_with_no_warning(columns):
    table = pd.DataFrame({**columns, "longitude": [10.01, 10.02, 10.03, 10.04], "latitude": 50.5})
    tracks = msc.read_tracks(table)
    assert (tracks.animals, tracks.to_frame().time.tolist()) == (["42"], TIMES.tolist())
