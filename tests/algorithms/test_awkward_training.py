"""Training data as other tools save it."""

import csv
import json
import zipfile

import numpy as np
import pytest
from awkward import assert_alike, mapping, probabilities
from osgeo import gdal, ogr
from processing_runs import Refused
from synthetic import place, write_vector

from terrabayes.core.classes.spelling import near_twins
from terrabayes.jobs import read_samples


def legend(path):
    stored = json.loads(gdal.Open(str(path)).GetMetadataItem("TERRABAYES_CLASSES"))
    return [tuple(each.values()) for each in stored]


def in_degrees(scene):
    """Each region's geometry and class."""
    path = write_vector(scene.folder / "degrees.gpkg", scene.features, to_crs="EPSG:4326")
    dataset = ogr.Open(str(path))
    return [(each.GetGeometryRef().Clone(), each["cover"]) for each in dataset.GetLayer()]


def saved(scene, way):
    if way == "a file a class":
        return [
            write_vector(
                scene.folder / f"{name}.shp",
                [(wkt, {"id": 0}) for wkt, own in scene.features if own["cover"] == name],
                to_crs="EPSG:4326" if name == "forest" else None,
            )
            for name in scene.NAMES
        ]
    path = scene.folder / f"regions.{way}"
    if way == "csv":
        rows = [
            [n, name, shape.ExportToJson()] for n, (shape, name) in enumerate(in_degrees(scene))
        ]
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([["system:index", "cover", ".geo"], *rows])
        return path
    folders = dict.fromkeys(scene.NAMES, "")
    for shape, name in in_degrees(scene):
        folders[name] += (
            f"<Placemark><name>Untitled Polygon</name>{shape.ExportToKML()}</Placemark>"
        )
    text = "".join(
        f"<Folder><name>{name}</name>{marks}</Folder>" for name, marks in folders.items()
    )
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{text}</Document></kml>'
    path.write_text(text)
    if way == "kmz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", text)
    return path


@pytest.mark.parametrize("way", ["a file a class", "csv", "kml", "kmz"])
def test_other_shapes_of_training_give_the_same_map(run, scene, way):
    expected, _ = probabilities(run, scene)
    found, warnings = probabilities(run, scene, TRAINING=saved(scene, way), CLASS_FIELD=None)
    assert_alike(found, expected)
    assert warnings == ""
    assert [name for _, name, _ in legend(scene.folder / "map.tif")] == list(scene.NAMES)


def test_arcgis_samples_keep_their_names_and_colours(run, scene):
    rows = [
        (
            wkt,
            {
                "Classname": o["cover"],
                "Classvalue": o["code"],
                "RED": o["code"],
                "GREEN": 7,
                "BLUE": 255,
            },
        )
        for wkt, o in scene.features
    ]
    samples = write_vector(scene.folder / "samples.shp", rows)
    result = run("maplandcover", **mapping(scene, TRAINING=samples, CLASS_FIELD="Classvalue"))
    assert legend(result["OUTPUT"]) == [(n, scene.NAMES[n - 1], f"#0{n}07ff") for n in (1, 2, 3)]


def test_scp_training_keeps_its_macroclasses(run, scene):
    rows = [
        (w, {"macroclass_id": o["code"], "class_id": n}) for n, (w, o) in enumerate(scene.features)
    ]
    listed = (
        f'<macroclass id="{n}" name="{scene.NAMES[n - 1]}" color="#00000{n}"/>' for n in (1, 2, 3)
    )
    with zipfile.ZipFile(scene.folder / "training.scpx", "w") as archive:
        archive.write(write_vector(scene.folder / "geometry.gpkg", rows), "geometry.gpkg")
        archive.writestr("macroclasses.xml", f"<macroclass>{''.join(listed)}</macroclass>")
    result = run("maplandcover", **mapping(scene, TRAINING=archive.filename, CLASS_FIELD=None))
    assert legend(result["OUTPUT"]) == [(n, scene.NAMES[n - 1], f"#00000{n}") for n in (1, 2, 3)]


def test_a_table_of_points_is_read_as_a_spreadsheet_saved_it(run, scene):
    points = [(c + 0.5, r + 0.5, scene.NAMES[c // 30]) for c in range(2, 90, 5) for r in (9, 33)]
    layer = write_vector(
        scene.folder / "points.gpkg",
        [(f"POINT ({place(c, r)})", {"cover": n}) for c, r, n in points],
    )
    rows = "".join(
        f"{place(c, r).replace(' ', ';').replace('.', ',')};{n}\r\n" for c, r, n in points
    )
    (table := scene.folder / "points.csv").write_text(
        f"Survey\r\n\r\nX;Y;Cover\r\n{rows}", "utf-16"
    )
    expected, _ = probabilities(run, scene, TRAINING=layer, CLASS_FIELD="cover")
    assert_alike(probabilities(run, scene, TRAINING=table, CLASS_FIELD="cover")[0], expected)


def test_the_coordinates_of_a_samples_table_are_its_positions(tmp_path, progress):
    (path := tmp_path / "samples.csv").write_text("class,b1,x,y\na,1,10,20\nb,2,30,40\n")
    assert np.array_equal(read_samples(path).positions, [[10, 20], [30, 40]])
    path.write_text("class,red,x,y\na,1,10,20\nb,2,30,40\n")
    read_samples(path, progress=progress)
    assert "look like coordinates" in progress.warnings[0]


def test_a_class_field_is_chosen_only_if_one_fits(run, scene):
    result = run("maplandcover", **mapping(scene, CLASS_FIELD=None))
    assert "read from 'cover'" in result["info"][0]
    rows = [
        (w, {"kind": o["cover"], "team": "ab"[n % 2]}) for n, (w, o) in enumerate(scene.features)
    ]
    two = write_vector(scene.folder / "two.gpkg", rows)
    with pytest.raises(Refused, match="might be any of 'kind', 'team'. Choose CLASS_FIELD"):
        run("maplandcover", **mapping(scene, TRAINING=two, CLASS_FIELD=None))


def test_a_typo_is_told(run, scene):
    scene.features[2][1]["cover"] = "forrest"
    regions = write_vector(scene.folder / "typo.gpkg", scene.features)
    _, warnings = probabilities(run, scene, TRAINING=regions, CLASS_FIELD="cover")
    assert "'forest', 'forrest'" in warnings
    slips = [("water", "watre"), ("urban", "urben"), ("bare soil", "baresoil"), ("grass", "gras")]
    meant = [("crop 1", "crop 2"), ("type a", "type b"), ("rice", "rise"), ("1.1", "11")]
    assert [pair for pair in slips + meant if list(near_twins(pair))] == slips
