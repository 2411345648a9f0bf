import gzip
import io
import zipfile

import pandas as pd
import pytest
from samples import CLEAN

import pymc_msctcrw as msc
from pymc_msctcrw.results.safe_files import write_csv
from pymc_msctcrw.tracks.reading import limits

HEADER, *ROWS = CLEAN.splitlines()


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        file = tmp_path / "seal.csv"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return msc.read_tracks(file, **options)

    return read


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(*sheets):
    table = pd.read_csv(io.StringIO(CLEAN), parse_dates=["timestamp"], dtype={4: str})
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as writer:
        pd.DataFrame({"About": ["Seals"]}).to_excel(writer, sheet_name="Read me")
        for sheet in sheets:
            table.to_excel(writer, sheet_name=sheet, index=False, startrow=2)
    return buffer.getvalue()


def quoted(text):
    return "\n".join('"' + line.replace(",", '","') + '"' for line in text.splitlines())


SAME = {
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(**{"a/seal.csv": CLEAN, "readme.txt": "terms", "__MACOSX/._seal.csv": "x"}),
    "xlsx": workbook("fixes"),
    "zipped xlsx": zipped(**{"seal.xlsx": workbook("fixes")}),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "decomposed accents": CLEAN.replace("ë", "e\u0308"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": quoted(CLEAN).replace(".", ","),
    "quoted": quoted(CLEAN),
    "spaces": CLEAN.replace(",", " , ")
    .replace(" , first fix", ",first fix")
    .replace(" , \n", ",\n"),
    "typographic minus": CLEAN.replace(",-", ",\N{MINUS SIGN}"),
    "title": f"Seals, by time\nLatitude,56\n\n# timestamp, lon, lat\n{CLEAN}",
    "sep line": f"sep=;\n{CLEAN.replace(',', ';')}",
    "comments and empty rows": "\n".join(
        [HEADER, "", ROWS[0], f"#{ROWS[1]}", ",,,,,", "  ", *ROWS[1:]]
    ),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "api names": CLEAN.replace("location-", "LOCATION_").replace("l-local-i", "l.local.i"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_result_equals_that_of_the_clean_file(read, content):
    expected, tracks = read(CLEAN).to_frame(), read(content)
    pd.testing.assert_frame_equal(tracks.to_frame(), expected)
    assert tracks.animals == ["007", "Zoë"]
    assert tracks.dropped.empty


def test_a_guessed_encoding_is_announced_and_can_be_overridden(read):
    with pytest.warns(UserWarning, match="Windows-1252.*encoding="):
        assert read(CLEAN.encode("cp1252")).animals == ["007", "Zoë"]
    russian = CLEAN.replace("Zoë", "Зоя").encode("cp1251")
    assert read(russian, encoding="cp1251").animals == ["007", "Зоя"]


def test_ids_that_look_like_numbers_stay_text(read):
    assert read(CLEAN.replace("Zoë", "7")).animals == ["007", "7"]


def test_an_animal_may_begin_with_a_hash(read):
    text = "id,time,x,y\n#1,0,0,0\n# a comment\n#1,1,5,5\n"
    assert read(text).animals == ["#1"]


def test_a_sheet_can_be_chosen(read):
    assert len(read(workbook("a", "b"), sheet="b")) == 5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "seal.csv is empty"),
        (" \n\n", "is empty"),
        (HEADER, "no rows"),
        (CLEAN * 2, "line 7.*the header is repeated"),
        ("13-05-2021,10:00:00\t50.1\t10.1\t4\n" * 3, "no header.*Add a line"),
        ("time,lon,lat\n0,,\n1,,\n", "no row has a position"),
        ("Date,Time,x,y\n13/01/20,5.06,0,0\n" + "13/01/20,6:00,5,5\n" * 2, "row 0.*not a time"),
        ("time,lon,lat,lc\n0,1,50,Z\n1,1,51,Z\n", "no animal with .* 2 Argos class Z"),
        ("Date,Time,x,y\n13/01/20,10:00,0,0\n13/01/20,53:00.0,5,5\n", "row 1.*not a time of day"),
        (bytes(range(256)) * 20, "binary"),
        (gzip.compress(CLEAN.encode())[:-20], "truncated"),
        (workbook("a")[:-100], "truncated"),
        (CLEAN[:-22], "line 6: it has 2 fields .* truncated"),
        (CLEAN + '2008-04-22 10:00:00,-2.6,56.3,1,"Zo', "line 7: a quotation mark"),
        (CLEAN.replace("first fix", "first,fix"), "line 2: it has 7 fields"),
        (workbook("a", "b"), "sheet="),
        (zipped(**{"a.csv": CLEAN, "b.csv": CLEAN}), "2 tables"),
        (CLEAN.replace("location-lat", "north"), "no latitude .* y="),
        (CLEAN.replace("timestamp", "when"), "no time column.* time="),
        (CLEAN.replace("note", "Location_Lat"), "two different columns"),
        (CLEAN.replace("56.4301", "95"), r'seal.csv, row 2 \(line 4\), column "location-lat": 95'),
        ("title\n\n" + CLEAN.replace("-2.7712", "400"), r"line 6.*not a longitude"),
        (CLEAN.replace("-2.7712", "west"), "row 2 .*west is not a number"),
        (CLEAN.replace("-2.7712", "inf"), "row 2 .*not finite"),
        (CLEAN.replace("2008-04-13", "2008-13-13"), 'row 2 .*"timestamp".*not a date.*time_format'),
        ('time,x,y\n0,"612,345",0\n1,"613,001",5\n', "decimal="),
        ("time;x;y\n0;1,5;0\n1;2,25;1.029\n", "decimal comma"),
    ],
    ids=lambda value: value if len(value) < 30 and isinstance(value, str) else "",
)
def test_bad_files_name_the_place_and_the_cure(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped(**{"a.csv": data})])
def test_size_limit_holds_after_decompression(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    with pytest.raises(ValueError, match="too large.*decompression"):
        read(pack(CLEAN.encode() * 100))


def test_row_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    with pytest.raises(ValueError, match="100 rows"):
        read(CLEAN * 100)


def test_a_second_id_column_is_kept_as_text_with_its_gaps(read):
    frame = read("animal,tag,time,x,y\na,01,0,0,0\na,,1,5,5\na,02,2,9,9\n").to_frame()
    assert frame.tag.fillna("missing").tolist() == ["01", "missing", "02"]


def test_a_numbered_animal_after_many_named_ones_keeps_its_zeros(read):
    # pandas guesses a column's type anew for each block of rows.
    rows = [f"{'Ada' if i < 600 else '007'},{i},{i},{i}" for i in range(270_000)]
    assert read("\n".join(["animal,time,x,y", *rows])).animals == ["007", "Ada"]


@pytest.mark.parametrize("name", ["=A1", "-3", "'+1", "@home", "'t Hart"])
def test_our_own_csv_reads_back_with_the_same_names(read, name):
    table = pd.read_csv(io.StringIO(CLEAN.replace("Zoë", name)), dtype={4: str})
    write_csv(table, text := io.StringIO())
    assert read(text.getvalue()).animals == sorted(["007", name])


def test_tag_numbers_written_as_decimals_lose_the_point(read):
    assert read(CLEAN.replace("Zoë", "8.0").replace("007", "7.0")).animals == ["7", "8"]
    assert read(CLEAN.replace("Zoë", "7.1").replace("007", "7.0")).animals == ["7.0", "7.1"]


@pytest.mark.parametrize("marks", [",.", ".,", "\N{NO-BREAK SPACE},", " .", "'."])
def test_thousands_marks_are_read_beside_decimals(read, marks):
    text = "time;x;y\n0;612,345.5;5,540,000.25\n1;613,001;5,540,900\n"
    frame = read(text.translate(str.maketrans(",.", marks))).to_frame()
    assert frame[["x", "y"]].to_numpy().tolist() == [[612345.5, 5540000.25], [613001, 5540900]]


def test_grid_positions_in_km_are_not_taken_for_metres(read):
    text = "time,x (km),y (km)\n0,571.5,5540\n1,572,5541\n"
    frame = read(text, source_crs=32632, crs=32632).to_frame()
    assert frame.x.tolist() == pytest.approx([571.5, 572])
