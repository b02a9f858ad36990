"""Training and reference data as people have them."""

import json
from collections import Counter

import numpy as np
import pytest
from awkward import mapping
from osgeo import gdal
from processing_runs import Refused, new_context, read_rows
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPalettedRasterRenderer,
    QgsProcessingFeatureSourceDefinition,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor
from synthetic import box, place, read_raster, write_raster, write_vector

from terrabayes.geoio.maps.class_maps import ClassMap


@pytest.fixture
def sample(run, scene):
    """The (column, row) of each class's samples, and the warnings."""

    def sampled(training, **others):
        path = scene.folder / "samples.gpkg"
        result = run("sampleregions", **mapping(scene, TRAINING=training, OUTPUT=path, **others))
        pixels = {}
        for each in QgsVectorLayer(str(path)).getFeatures():
            point = each.geometry().asPoint()
            column, row = int(point.x() - 500_000) // 10, int(4_000_000 - point.y()) // 10
            assert each["b4"] == scene.values[3, row, column]
            pixels.setdefault(each["class"], []).append((column, row))
        return {code: sorted(found) for code, found in pixels.items()}, "\n".join(result["warning"])

    return sampled


def layer_of(scene, features, name="drawn.gpkg", **options):
    return write_vector(scene.folder / name, features, **options)


def block(left, top, right, bottom):
    return [(column, row) for column in range(left, right) for row in range(top, bottom)]


def ring(*corners, more=""):
    return "({})".format(", ".join(place(*corner) + more for corner in (*corners, corners[0])))


SQUARE = ((2, 2), (4, 2), (4, 4), (2, 4))
GEOMETRIES = {
    "multipart": (
        f"MULTIPOLYGON (({ring(*SQUARE)}), ({ring((8, 8), (9, 8), (9, 9), (8, 9))}))",
        [*block(2, 2, 4, 4), (8, 8)],
    ),
    "z and m": (f"POLYGON ZM ({ring(*SQUARE, more=' 120 7')})", block(2, 2, 4, 4)),
    "point with m": (f"POINT M ({place(3.5, 4.5)} 7)", [(3, 4)]),
    "curved": (
        f"CURVEPOLYGON (CIRCULARSTRING {ring((3, 5), (7, 5))})",
        [(c, r) for c, r in block(3, 3, 7, 7) if np.hypot(c - 4.5, r - 4.5) < 2],
    ),
    "self-crossing": (
        f"POLYGON ({ring((0, 0), (4, 2), (4, 0), (0, 2))})",
        [*block(0, 0, 1, 2), *block(3, 0, 4, 2)],
    ),
    "below a pixel": (box(7.1, 3.1, 7.3, 3.3), [(7, 3)]),
    "partly off": (box(-5, -5, 1, 2), block(0, 0, 1, 2)),
}


@pytest.mark.parametrize("case", GEOMETRIES)
def test_a_geometry_yields_its_pixels(scene, sample, case):
    wkt, pixels = GEOMETRIES[case]
    assert sample(layer_of(scene, [(wkt, {"code": 1})])) == ({1: pixels}, "")


@pytest.mark.parametrize(
    ("name", "options", "warning"),
    [
        ("degrees.gpkg", {"to_crs": "EPSG:4326"}, ""),
        ("zoë's 样本 1.shp", {"to_crs": "EPSG:3035"}, ""),
        ("bare.shp", {"crs": None}, "'bare' has no CRS. It is taken to have the raster's."),
    ],
)
def test_regions_may_have_any_crs(scene, sample, name, options, warning):
    found = sample(layer_of(scene, scene.features, name, **options))
    assert found == (sample(scene.regions)[0], warning)


def test_what_cannot_be_used_is_counted(scene, sample):
    features = [
        (box(0, 0, 4, 1), {"code": 1}),
        (box(1, 0, 5, 1), {"code": 2}),
        *((wkt, {"code": 1}) for wkt in (None, "POLYGON EMPTY", box(200, 0, 204, 4))),
        (box(0, 5, 4, 9), {"code": None}),
    ]
    pixels, warnings = sample(layer_of(scene, features))
    assert pixels == {1: [(0, 0)], 2: [(4, 0)]}
    assert "Skipped 1 of 6: the field 'code'" in warnings
    assert "Skipped 3 of 5 features" in warnings
    assert "Skipped 3 labelled pixels, where another class claims the same pixels (3 " in warnings


def test_duplicate_points_are_one_sample(scene, sample):
    points = [(f"POINT ({place(x, 1.5)})", {"code": 1}) for x in (1.5, 1.5, 1.7, 2.5)]
    assert sample(layer_of(scene, points)) == ({1: [(1, 1), (2, 1)]}, "")


def test_a_layer_is_taken_as_qgis_shows_it(scene, sample):
    every, _ = sample(scene.regions)
    layer = QgsVectorLayer(str(scene.regions))
    assert sample(layer.materialize(QgsFeatureRequest()))[0] == every

    layer.setSubsetString("cover <> 'forest'")
    assert sample(layer)[0] == {1: every[1], 3: every[3]}

    layer.startEditing()
    layer.deleteFeatures([1, 2])
    added = QgsFeature(layer.fields())
    added.setGeometry(QgsGeometry.fromWkt(box(0, 0, 1, 2)))
    added["code"] = 9
    layer.addFeature(added)
    assert sample(layer)[0] == {3: every[3], 9: block(0, 0, 1, 2)}
    layer.rollBack()

    context = new_context()
    context.temporaryLayerStore().addMapLayer(layer)
    layer.selectByIds([5, 6])
    selection = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    assert sample(selection, context=context)[0] == {3: every[3]}


def labelled(scene, labels, name="drawn.gpkg"):
    """The scene's six polygons, two to a stripe, with these labels."""
    labels = labels if len(labels) == 6 else [label for label in labels for _ in range(2)]
    pairs = zip(scene.features, labels)
    return layer_of(scene, [(wkt, {"code": label}) for (wkt, _), label in pairs], name)


def stripes(scene):
    """The code and the name that the map gives to each stripe."""
    values = read_raster(scene.folder / "map.tif")
    assert np.array_equal(values, np.tile(values[0, ::30].repeat(30), (60, 1)))
    class_map = ClassMap(scene.folder / "map.tif")
    assert class_map.raster.bands[0].nodata not in values
    return [(code, class_map.names[code]) for code in values[0, ::30].tolist()]


def numbered(*codes):
    return [(code, str(code)) for code in codes]


CLASSES = {
    "zero": ([0, 255, 2], numbered(0, 255, 2), ""),
    "negative": ([-1, 0, 311], numbered(-1, 0, 311), ""),
    "large": ([311, 70000, 5], numbered(311, 70000, 5), ""),
    "floats": ([1.0, 20.0, 3.0], numbered(1, 20, 3), ""),
    "digits": (["1", "1.0", " 20", "20", "03", "3,0"], numbered(1, 20, 3), ""),
    "scripts": (["水", "лес", "حقل"], [(3, "水"), (1, "лес"), (2, "حقل")], ""),
    "dotted": (["1.1", "1.2", "2.1"], [(1, "1.1"), (2, "1.2"), (3, "2.1")], ""),
    "spellings": (
        ["Crop", "crop ", "Forest", "FOREST", "Lake", "Lake"],
        [(1, "Crop"), (2, "Forest"), (3, "Lake")],
        "differ only in letter case",
    ),
    "nearly numbers": (["10", "20", "3O"], [(1, "10"), (2, "20"), (3, "3O")], "but not '3O'"),
    "null": ([1, None, 2, 2, 3, 3], numbered(1, 2, 3), "Skipped 1 of 6"),
}


@pytest.mark.parametrize("case", CLASSES)
def test_classes_reach_the_map_as_they_were_written(run, scene, case):
    labels, expected, warning = CLASSES[case]
    regions = labelled(scene, labels)
    warnings = run("maplandcover", **mapping(scene, TRAINING=regions))["warning"]
    assert stripes(scene) == expected
    assert warning in "".join(warnings) and bool(warning) == bool(warnings)
    result = run("assess", INPUT=scene.folder / "map.tif", REFERENCE=regions, CLASS_FIELD="code")
    assert result["OVERALL_ACCURACY"] == 1


@pytest.mark.parametrize("declared", ["language byte", "cpg", "nowhere"])
def test_a_windows_1252_shapefile_keeps_its_accents(run, scene, declared):
    path = labelled(scene, ["pr1", "pr2", "for3t"], "legacy.shp")
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    for stand_in, name in ((b"pr1", "pré"), (b"pr2", "prè"), (b"for3t", "forêt")):
        table = table.replace(stand_in, name.encode("cp1252"))
    table[29] = 0x57 if declared == "language byte" else 0
    path.with_suffix(".dbf").write_bytes(table)
    if declared == "cpg":
        path.with_suffix(".cpg").write_text("1252")
    run("maplandcover", **mapping(scene, TRAINING=path))
    assert stripes(scene) == [(3, "pré"), (2, "prè"), (1, "forêt")]


def test_one_code_with_two_names_warns(run, scene):
    scene.features[1][1]["cover"] = "maize"
    regions = layer_of(scene, scene.features)
    result = run("maplandcover", **mapping(scene, TRAINING=regions, NAME_FIELD="cover"))
    assert "Class 1 has several names: 'crop', 'maize'" in result["warning"][0]
    assert stripes(scene) == [(1, "crop"), (2, "forest"), (3, "water")]


def test_the_mexico_polygons_warn_of_their_names_and_of_nothing_else(run, scene, scenes):
    folder = scenes / "path22_row49"
    inputs = {"INPUT": sorted(folder.glob("*1999*.gtif")), "TRAINING": folder / "training_data.shp"}
    fields = {"CLASS_FIELD": "id", "NAME_FIELD": "class"}
    warnings = run("maplandcover", **mapping(scene, **inputs, **fields))["warning"]
    assert [each[:25] for each in sorted(warnings)] == [
        f"Class {n} has several names" for n in "45"
    ]


@pytest.mark.parametrize("pixels", [1, 2])
def test_a_class_of_a_pixel_or_two_trains(run, scene, pixels):
    features = [*scene.features[:4], (box(70, 5, 70 + pixels, 6), {"code": 3, "cover": "water"})]
    run("maplandcover", **mapping(scene, TRAINING=layer_of(scene, features)))
    assert np.mean(read_raster(scene.folder / "map.tif") == scene.truth) > 0.99


def points(scene, labels):
    spots = (f"POINT ({place(i % 90 + 0.5, i // 90 + 0.5)})" for i in range(len(labels)))
    return layer_of(scene, [(spot, {"code": label}) for spot, label in zip(spots, labels)])


def test_a_field_of_ids_warns(sample, scene):
    assert "Each of the 30 values in the field 'code'" in sample(points(scene, range(30)))[1]


REFUSED = {
    "continuous": (lambda s: labelled(s, [0.25, 1.0, 2.0]), "'code'.*measurements.*0.25"),
    "continuous text": (lambda s: points(s, [f"{i},5" for i in range(40)]), "measurements.*0.5"),
    "one class": (lambda s: labelled(s, [7, 7, 7]), "only class 7 has samples"),
    "no class": (lambda s: labelled(s, ["", " ", ""]), "No feature of 'drawn' has a class"),
    "too many": (lambda s: points(s, range(251)), "251 different values.*at most 250"),
    "huge code": (lambda s: labelled(s, [1, 2, 2**31]), "2147483648.*too large"),
    "elsewhere": (lambda s: layer_of(s, s.features, crs="EPSG:32610"), "lies on the image.*CRS"),
    "metres as degrees": (lambda s: layer_of(s, s.features, crs="EPSG:4326"), "right CRS"),
    "no such field": (lambda s: layer_of(s, [(box(0, 0, 1, 1), {"k": 1})]), "no column 'code'"),
    "missing": (lambda s: s.folder / "gone.gpkg", "gone.gpkg.*Check the path"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_unusable_regions_are_refused_with_the_cause(run, scene, case):
    make, cause = REFUSED[case]
    with pytest.raises(Refused, match=cause):
        run("maplandcover", **mapping(scene, TRAINING=make(scene)))


def test_zero_in_a_label_raster_without_nodata_warns(scene, sample):
    bare = write_raster(scene.folder / "bare.tif", read_raster(scene.labels))
    pixels, warnings = sample(None, TRAINING_RASTER=bare)
    assert pixels == sample(scene.regions)[0] and "0 counts as unlabelled" in warnings
    full = write_raster(scene.folder / "full.tif", scene.truth)
    assert not sample(None, TRAINING_RASTER=full)[1]
    zero = write_raster(scene.folder / "zero.tif", scene.truth - 1, nodata=255)
    assert len(sample(None, TRAINING_RASTER=zero)[0][0]) == 1800


ENTRIES = [(30, "water & <ice>", "#0000ff"), (10, "crop", "#ffff00"), (20, "forêt", "#008000")]
COLUMNS = ("Value", "Red", "Green", "Blue", "Class_Name")
ROWS = [(code, *bytes.fromhex(colour[1:]), name) for code, name, colour in ENTRIES]


def in_attribute_table(path):
    table = gdal.RasterAttributeTable()
    for name in COLUMNS:
        kind = gdal.GFT_String if name == "Class_Name" else gdal.GFT_Integer
        table.CreateColumn(name, kind, gdal.GFU_Generic)
    for row, cells in enumerate(ROWS):
        for column, cell in enumerate(cells):
            table.SetValueAsString(row, column, str(cell))
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.GetRasterBand(1).SetDefaultRAT(table)


def in_dbf(path):
    shapefile = path.with_name(f"{path.name}.vat.shp")
    write_vector(shapefile, [(None, dict(zip(COLUMNS, row))) for row in ROWS], crs=None)
    shapefile.unlink()
    shapefile.with_suffix(".shx").unlink()


def in_style(path):
    classes = [QgsPalettedRasterRenderer.Class(c, QColor(colour), n) for c, n, colour in ENTRIES]
    layer = QgsRasterLayer(str(path))
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))
    layer.saveNamedStyle(str(path.with_suffix(".qml")))


@pytest.mark.parametrize("keep", [in_attribute_table, in_dbf, in_style])
def test_another_tools_map_has_its_names_and_colours(run, scene, keep):
    keep(theirs := write_raster(scene.folder / "theirs.tif", 10 * scene.truth))
    reference = labelled(scene, ["Crop", "Forêt", "Water & <ice>"])
    assert run("assess", INPUT=theirs, REFERENCE=reference, CLASS_FIELD="code")["KAPPA"] == 1
    model = scene.folder / "model.json"
    run("maplandcover", **mapping(scene, TRAINING=None, TRAINING_RASTER=theirs, OUTPUT_MODEL=model))
    classes = json.loads(model.read_bytes())["classes"]
    assert [tuple(each.values()) for each in classes] == sorted(ENTRIES)


def test_a_geojson_whose_id_is_the_class_keeps_its_regions_apart(run, scene):
    path, sql = scene.folder / "drawn.geojson", "SELECT code + 0 AS id, * FROM regions"
    gdal.VectorTranslate(str(path), str(scene.regions), SQLStatement=sql)
    output = scene.folder / "samples.csv"
    assert not run("sampleregions", **mapping(scene, TRAINING=path, OUTPUT=output))["warning"]
    assert Counter(row["region"] for row in read_rows(output)) == dict.fromkeys("123456", 80)


@pytest.mark.parametrize("header", ["Longitude,Latitude", "lon,lat", "X,Y", "easting,northing"])
def test_a_table_with_coordinates_is_a_layer_of_points(sample, scene, header):
    in_degrees = header.lower().startswith("lon")
    points = [(f"POINT ({place(30 * code - 9.5, 7.5)})", {"code": code}) for code in (1, 2, 3)]
    layer = QgsVectorLayer(str(layer_of(scene, points, to_crs="EPSG:4326" if in_degrees else None)))
    found = ((each["code"], each.geometry().asPoint()) for each in layer.getFeatures())
    rows = [f"{code},{point.x()},{point.y()}" for code, point in found]
    (path := scene.folder / "plots.csv").write_text("\n".join([f"code,{header}", *rows, "1,,"]))
    pixels, warnings = sample(path)
    assert pixels == {1: [(20, 7)], 2: [(50, 7)], 3: [(80, 7)]}
    assert "Skipped 1 of 4" in warnings and ("has no CRS" in warnings) != in_degrees


def test_a_table_without_coordinates_is_refused(sample, scene):
    (path := scene.folder / "plots.csv").write_text("code,height\n1,5\n2,6\n")
    with pytest.raises(Refused, match="has no geometry"):
        sample(path)


def test_the_layers_that_a_bare_path_leaves_out_are_named(sample, scene):
    other = str(layer_of(scene, scene.features))
    gdal.VectorTranslate(str(scene.regions), other, accessMode="update")
    assert "holds the layers 'regions', 'drawn'" in sample(scene.regions)[1]
    assert not sample(f"{scene.regions}|layername=drawn")[1]


@pytest.mark.parametrize("fill", [255, -9999])
def test_an_undeclared_fill_in_a_label_raster_is_told(sample, scene, fill):
    labels = read_raster(scene.labels).astype(np.int16)
    path = write_raster(scene.folder / "filled.tif", np.where(labels > 0, labels, np.int16(fill)))
    assert f"so {fill} counts as a class" in sample(None, TRAINING_RASTER=path)[1]


def test_a_zero_is_told_also_after_another_fill(sample, scene):
    labels = scene.truth.copy()
    labels[0, 0], labels[-1, -1] = 255, 0
    path = write_raster(scene.folder / "filled.tif", labels)
    warnings = sample(None, TRAINING_RASTER=path)[1]
    assert "255 counts as a class" in warnings and "0 counts as unlabelled" in warnings


@pytest.mark.parametrize("method", ["auto", "best-validated"])
@pytest.mark.parametrize("codes", [(1, 2, 3), (1, 1, 2, 3)])
def test_the_defaults_map_from_a_point_a_class(run, scene, codes, method):
    places = ((place(30 * code - 9.5, 7.5 + 9 * row), code) for row, code in enumerate(codes))
    points = layer_of(scene, [(f"POINT ({at})", {"code": code}) for at, code in places])
    parameters = mapping(scene, TRAINING=points, METHOD=method, CONTEXT=None)
    result = run("maplandcover", **parameters)
    assert np.mean(read_raster(result["OUTPUT"]) == scene.truth) > 0.95
    gave_way = len(codes) == 3 and method != "auto"
    assert ("nothing can be validated" in "".join(result["warning"])) == gave_way
    if len(codes) == 3:
        with pytest.raises(Refused, match="no report"):
            run("maplandcover", **parameters, OUTPUT_REPORT=scene.folder / "report.html")
