"""Tables as spreadsheets save them give what a clean one gives."""

import json

import numpy as np
import pytest
from awkward import assert_alike, mapping
from osgeo import ogr
from processing_runs import Refused, read_rows, run_algorithm
from qgis.core import QgsVectorLayer
from synthetic import Scene, read_raster, write_raster, write_vector

from terrabayes.jobs import read_samples

NAMES = ("crop", "forêt", "open water")
SAMPLES = [
    ("class", "red", "nir"),
    *(("crop", 1200.5 + 7 * i, 0.25 + i * i / 100) for i in range(3)),
    *(("forêt", 400.75 - 5 * i * i, -0.5 + i / 8) for i in range(3)),
    *(("open water", 30.5 + i, 0.125 * i**3) for i in range(3)),
]
PRIORS = [("class", "prior"), ("crop", 0.5), ("forêt", 0.375), ("open water", 0.125)]
COSTS = [("mapped", "true", "cost"), ("crop", "forêt", 1500.5), ("open water", "crop", 0.25)]
TRANSITIONS = [("from", "to", "probability"), ("crop", "forêt", 0.375), ("forêt", "crop", 0.0)]


def text(rows, delimiter=",", number="{}".format):
    cells = ([cell if isinstance(cell, str) else number(cell) for cell in row] for row in rows)
    return "".join(delimiter.join(row) + "\r\n" for row in cells)


def as_text(make, encoding="utf-8"):
    def save(folder, rows):
        (folder / "table.csv").write_bytes(make(rows).encode(encoding))
        return folder / "table.csv"

    return save


def in_workbook(above=(), notes=False):
    def save(folder, rows):
        book = ogr.GetDriverByName("XLSX").CreateDataSource(str(folder / "table.xlsx"))
        sheets = {"notes": [("Read", "me"), ("made", "today")]} if notes else {}
        for name, content in (sheets | {"data": [*above, *rows]}).items():
            sheet = book.CreateLayer(name)
            for index, cell in enumerate(content[-1]):
                is_text = above or isinstance(cell, str)
                header = f"Field{index + 1}" if above else content[0][index]
                sheet.CreateField(ogr.FieldDefn(header, ogr.OFTString if is_text else ogr.OFTReal))
            for row in content if above else content[1:]:
                feature = ogr.Feature(sheet.GetLayerDefn())
                for index, cell in enumerate(row):
                    feature.SetField(index, cell)
                sheet.CreateFeature(feature)
        return folder / "table.xlsx"

    return save


def in_geopackage(folder, rows):
    features = [(None, dict(zip(rows[0], row))) for row in rows[1:]]
    return write_vector(folder / "table.gpkg", features, crs=None)


def german(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def french(number):
    return f"{number:,}".translate(str.maketrans(",.", "\u00a0,"))


FORMS = {
    "semicolons and decimal commas": as_text(lambda rows: text(rows, ";", german)),
    "spaces and decimal commas": as_text(lambda rows: text(rows, "\t", french)),
    "grouped and quoted": as_text(lambda rows: text(rows, number='"{:,}"'.format)),
    "byte-order mark": as_text(text, "utf-8-sig"),
    "utf-16 with tabs": as_text(lambda rows: text(rows, "\t"), "utf-16"),
    "windows-1252": as_text(text, "cp1252"),
    "capitals": as_text(lambda rows: text([[f" {h.upper()}" for h in rows[0]], *rows[1:]])),
    "title and blank rows": as_text(
        lambda rows: text([("Survey of 2024", ""), (), *rows[:2], ("", ""), *rows[2:], ()])
    ),
    "empty columns": as_text(lambda rows: text([("", *row, "", "") for row in rows])),
    "xlsx": in_workbook(),
    "xlsx with a title": in_workbook(above=[("Survey of 2024",), ()]),
    "xlsx with a sheet of notes": in_workbook(notes=True),
    "geopackage": in_geopackage,
}


@pytest.fixture(scope="module")
def outcomes(qgis, tmp_path_factory):
    """A function that gives what each of the four tables leads to, when saved in some way."""
    scene = Scene(tmp_path_factory.mktemp("tables"), noise=400)
    pairs = [(wkt, {"code": NAMES[cells["code"] - 1]}) for wkt, cells in scene.features]
    regions, model = write_vector(scene.folder / "named.gpkg", pairs), scene.folder / "model.json"
    chances = scene.folder / "p.tif"
    outputs = {"OUTPUT_MODEL": model, "OUTPUT_PROBABILITIES": chances}
    run_algorithm("maplandcover", **mapping(scene, TRAINING=regions, **outputs))

    def found(save):
        def saved(rows):
            return save(tmp_path_factory.mktemp("table"), rows)

        trained, mapped, later = (scene.folder / name for name in ("t.json", "c.tif", "l.tif"))
        run_algorithm("trainml", INPUT_TABLE=saved(SAMPLES), OUTPUT=trained)
        tables = {"PRIOR_TABLE": saved(PRIORS), "COSTS": saved(COSTS)}
        used = run_algorithm("classify", INPUT=[scene.image], MODEL=model, OUTPUT=mapped, **tables)
        assert json.loads(used["CLASS_PRIORS"]) == {"1": 0.5, "2": 0.375, "3": 0.125}
        steps = {"TRANSITIONS": "table", "TRANSITION_TABLE": saved(TRANSITIONS)}
        outputs = {"OUTPUT": scene.folder / "map.tif", "OUTPUT_PROBABILITIES": later}
        run_algorithm("cascade", INPUT=[chances, chances], **steps, **outputs)
        return trained.read_text("utf-8").lower(), read_raster(mapped), read_raster(later)

    return found, found(as_text(text))


@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_a_table_changes_nothing(outcomes, form):
    found, clean = outcomes
    model, mapped, later = found(FORMS[form])
    assert model == clean[0] and '"low": 30.5, "high": 1214.5' in model
    assert np.array_equal(mapped, clean[1])
    assert_alike(later, clean[2])


@pytest.fixture
def train(run, tmp_path):
    def trained(content, key="INPUT_TABLE", **others):
        path, output = tmp_path / "table.csv", tmp_path / "model.json"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        result = run("trainml", OUTPUT=output, **{key: path}, **others)
        return json.loads(output.read_bytes()), "\n".join(result["warning"])

    return trained


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        (b"crop,,0.5", "Skipped 1 rows with an empty cell in 'red'"),
        (b"crop,1,#N/A", "Skipped 1 rows with an empty cell in 'nir'"),
        (b"crop,-3.4e38,0.5", "Skipped 1 rows with an empty cell in 'red'"),
        (b"NA,1,0.5", "Skipped 1 of 10: the column 'class'"),
        (b"for\xeat,,", "was read as Windows-1252"),
        ("ＣＲＯＰ,,".encode(), "They are one class, 'crop'"),
    ],
)
def test_a_row_with_a_gap_is_skipped_and_counted(train, row, warning):
    model, warnings = train(text(SAMPLES).encode() + row)
    assert model == train(text(SAMPLES))[0] and warning in warnings


def test_doubtful_tables_warn(train):
    assert "has the class 'Total'" in train(text([*SAMPLES, ("Total", 4900, 0.8)]))[1]
    grouped = "class;red\na;1.200\na;1.350\nb;950\nb;870\n"
    assert "point in '1.200'" in train(grouped)[1]
    model, warnings = train(grouped + "b;860,5")
    assert model["bands"][0] == {"name": "red", "low": 860.5, "high": 1350} and not warnings


def test_a_csv_as_a_layer_keeps_its_accents_and_decimal_commas(train):
    model, _ = train(text(SAMPLES, ";", german).encode("cp1252"), "INPUT")
    assert model == train(text(SAMPLES))[0]


def test_a_delimited_text_layer_is_protected_and_its_lost_letters_are_told(run, tmp_path):
    path = as_text(text, "cp1252")(tmp_path, SAMPLES)
    layer = QgsVectorLayer(f"{path.as_uri()}?type=csv&geomType=none", "field", "delimitedtext")
    warnings = run("trainml", INPUT=layer, OUTPUT=tmp_path / "model.json")["warning"]
    assert "Some letters in 'field' cannot be read" in warnings[0]
    with pytest.raises(Refused, match="also an input"):
        run("inspectsamples", INPUT=layer, OUTPUT=path)


@pytest.mark.parametrize("key", ["INPUT", "INPUT_TABLE"])
@pytest.mark.parametrize("fields", ["nir,red", "nir, red", "nir;red", ["nir", "red"]])
def test_fields_may_be_listed_in_any_way(train, key, fields):
    model, _ = train(text(SAMPLES), key, FEATURE_FIELDS=fields)
    assert [band["name"] for band in model["bands"]] == ["nir", "red"]


def test_a_field_may_have_a_comma_in_its_name(train):
    content = text([("class", '"red, raw"', "nir"), *SAMPLES[1:]])
    assert train(content, "INPUT", FEATURE_FIELDS="red, raw")[0]["bands"][0]["name"] == "red, raw"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows under a header"),
        (b"II*\0\x08\0\0\0", "is not a table"),
        (text([*SAMPLES, ("crop", "12O0", 1)]), "Row 10 .* '12O0' in the column 'red'"),
        (text([*SAMPLES, ("crop", 12, 5, 1)]), "Row 10 .* more cells than the header"),
        (text([("kind", "red", "nir"), *SAMPLES[1:]]), "no column 'class'.*'kind', 'red'"),
        ('class,red\na,"1,200"\nb,"1,500"\n', "'1,200'.*not clearly a number"),
        ("class,b1,b2\na,1,\nb,2,\n", "The column 'b2' of 'table.csv' is empty"),
        (text([("class", *range(2001))] * 3), "2,001 bands"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_an_unusable_table_is_refused_with_the_cause(train, content, cause):
    with pytest.raises(Refused, match=cause):
        train(content)


def test_copies_of_a_row_are_one_region_and_so_share_a_fold(tmp_path):
    samples = read_samples(as_text(text)(tmp_path, [*SAMPLES, SAMPLES[2], SAMPLES[7]]))
    assert samples.regions.tolist() == [*range(1, 10), 2, 7]


def test_a_table_is_matched_by_its_band_names_and_its_units_are_checked(run, scene, train):
    files = [
        write_raster(scene.folder / f"B{band}.tif", plane)
        for band, plane in enumerate(scene.values, start=1)
    ]
    rising, falling, model, rows = (scene.folder / n for n in ("r.csv", "f.csv", "m.json", "o.csv"))
    run("sampleregions", **mapping(scene, INPUT=files, OUTPUT=rising))
    run("sampleregions", **mapping(scene, INPUT=files[::-1], OUTPUT=falling))
    run("trainml", INPUT=falling, OUTPUT=model)
    for table in (rising, falling):
        assert not run("classifytable", INPUT=table, MODEL=model, OUTPUT=rows)["warning"]
        assert all(row["predicted"] == row["class"] for row in read_rows(rows))
    fields = "b1,b2,b3,weight"
    result = run("classifytable", INPUT=falling, MODEL=model, FEATURE_FIELDS=fields, OUTPUT=rows)
    assert "Band 4 has values around 1," in result["warning"][0]
    joined = rising.read_bytes() + falling.read_bytes().partition(b"\n")[2]
    assert "Some rows of 'table.csv' have the bands 'B1', 'B2'" in train(joined)[1]
