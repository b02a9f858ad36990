"""Assess accuracy, through Processing."""

import numpy as np
import pytest
from osgeo import gdal
from pages import read_page
from processing_runs import Refused, read_rows
from synthetic import box, place, write_raster, write_vector

from terrabayes.core.classes.legend import Legend
from terrabayes.geoio.maps.class_maps import MapCoding
from terrabayes.jobs import Regions, Runner, assess

STRIPES = np.tile(np.repeat(np.arange(1, 4, dtype=np.uint8), 10), (20, 1))


def our_map(path, codes=STRIPES, names=("crop", "forest", "water")):
    """A map with TerraBayes's metadata. 254 is Unclassified."""
    output = MapCoding.of(Legend.named(dict(enumerate(names, start=1))), True).output(path)
    gdal.Open(str(write_raster(path, codes, 0)), gdal.GA_Update).SetMetadata(output.metadata)
    return path


def points(path, labels):
    """`labels` are (column, row, class)."""
    features = [(f"POINT ({place(x + 0.5, y + 0.5)})", {"truth": c}) for x, y, c in labels]
    return write_vector(path, features)


def down(column, label, count=20):
    return [(column, row, label) for row in range(count)]


def column(rows, header):
    return [float(row[header] or "nan") for row in rows]


@pytest.fixture
def compare(run, tmp_path):
    """Assess a map, by default the stripes, and add the rows of both tables to the outputs."""

    def compare(labels, class_map=None, **parameters):
        result = run(
            "assess",
            INPUT=class_map or our_map(tmp_path / "map.tif"),
            REFERENCE=points(tmp_path / "points.gpkg", labels)
            if isinstance(labels, list)
            else labels,
            CLASS_FIELD="truth",
            OUTPUT=tmp_path / "classes.csv",
            OUTPUT_MATRIX=tmp_path / "matrix.csv",
            OUTPUT_REPORT=tmp_path / "report.html",
            **parameters,
        )
        tables = {"rows": read_rows(result["OUTPUT"]), "matrix": read_rows(result["OUTPUT_MATRIX"])}
        return result | tables | {"warned": " ".join(result["warning"])}

    return compare


def test_olofssons_example_is_reproduced(qgis_process, tmp_path):
    counts = [[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]]
    heights = np.array([200_000, 150_000, 3_200_000, 6_450_000]) // 2500
    codes = np.repeat(np.arange(1, 5, dtype=np.uint8), heights * 2500).reshape(-1, 2500)
    class_map = write_raster(tmp_path / "map.tif", codes, 0, (500_000, 30, 0, 4_000_000, 0, -30))
    features = [
        (f"POINT ({500_015 + 30 * x} {3_999_985 - 30 * top})", {"truth": int(true)})
        for top, row in zip(np.cumsum(heights) - 1, counts)
        for x, true in enumerate(np.repeat([1, 2, 3, 4], row))
    ]
    result = qgis_process.run(
        "assess",
        INPUT=class_map,
        REFERENCE=write_vector(tmp_path / "points.gpkg", features),
        CLASS_FIELD="truth",
        DESIGN="stratified",
        OUTPUT=tmp_path / "classes.csv",
        OUTPUT_REPORT=tmp_path / "report.html",
    )
    assert result["warning"] == []
    assert round(result["OVERALL_ACCURACY"], 3) == 0.947
    assert round(result["OVERALL_ACCURACY_CI95"], 3) == 0.018
    rows = read_rows(tmp_path / "classes.csv")
    for header, digits, published in [
        ("mapped_ha", 0, [18_000, 13_500, 288_000, 580_500]),
        ("area_ha", 0, [21_158, 11_686, 285_770, 581_386]),
        ("area_ha_ci95", 0, [6_158, 3_756, 15_510, 16_282]),
        ("users_accuracy", 3, [0.880, 0.733, 0.927, 0.963]),
        ("users_accuracy_ci95", 3, [0.074, 0.101, 0.040, 0.021]),
        ("producers_accuracy", 3, [0.749, 0.847, 0.935, 0.962]),
        ("producers_accuracy_ci95", 3, [0.213, 0.254, 0.034, 0.018]),
    ]:
        assert np.round(column(rows, header), digits).tolist() == published, header
    page = read_page(tmp_path / "report.html")
    assert "94.7 ± 1.8%" in page.text
    (row,) = (row for row in page.rows if row[:2] == ["1", "18,000"])
    assert row[2:5:2] == ["21,158 ± 6,158", "2.4 ± 0.7%"] and " to " in row[3]

    designed = qgis_process.run(
        "designsample",
        INPUT=class_map,
        EXPECTED_ACCURACY="0.7,0.6,0.9,0.95",
        TARGET_ERROR=0.01,
        OUTPUT=tmp_path / "sample.csv",
    )
    strata = [int(row["map_class"]) for row in read_rows(designed["OUTPUT"])]
    assert designed["POINTS"] == len(strata) == 641
    assert np.bincount(strata).tolist() == [0, 50, 50, 179, 362]


def test_swains_table_is_reproduced(qgis_process, tmp_path):
    by_truth = np.array([[168, 11, 4, 3], [29, 48, 20, 3], [3, 10, 214, 0], [0, 5, 2, 37]])
    true, mapped = (np.repeat(codes.ravel() + 1, by_truth.ravel()) for codes in np.indices((4, 4)))
    result = qgis_process.run(
        "assess",
        INPUT=write_raster(tmp_path / "map.tif", mapped[None].astype(np.float32)),
        REFERENCE_RASTER=write_raster(tmp_path / "truth.tif", true[None].astype(np.uint8)),
        OUTPUT_MATRIX=tmp_path / "matrix.csv",
    )
    assert (round(result["OVERALL_ACCURACY"], 4), round(result["KAPPA"], 4)) == (0.8384, 0.7605)
    assert result["OVERALL_ACCURACY_CI95"] is None
    assert result["QUANTITY_DISAGREEMENT"] == pytest.approx(27 / 557)
    assert result["ALLOCATION_DISAGREEMENT"] == pytest.approx(63 / 557)
    rows = read_rows(tmp_path / "matrix.csv")
    assert [column(rows, f"ref_{code}") for code in (1, 2, 3, 4)] == by_truth.tolist()


def test_names_match_and_classes_of_one_side_are_kept(compare):
    result = compare(down(0, " CROP", 6) + down(10, "=town", 2) + down(11, "2", 2))
    assert result["OVERALL_ACCURACY"] == 0.8
    assert [row["name"] for row in result["rows"]] == ["crop", "forest", "water", "'=town"]
    assert column(result["rows"], "mapped_ha") == [2, 2, 2, 0]
    assert np.isnan(column(result["rows"], "area_ha")).all()
    assert list(result["matrix"][1].items()) == [
        *[("map_class", "2"), ("map_name", "forest"), ("ref_crop", "0")],
        *[("ref_forest", "2"), ("ref_water", "0"), ("ref_=town", "2")],
    ]
    assert "never shows: '=town'" in result["warned"]


def test_points_off_the_map_and_on_nodata_are_counted(compare, tmp_path):
    holed = np.where(np.arange(30) == 5, 0, STRIPES).astype(np.uint8)
    labels = down(0, 1, 4) + down(0, 2, 1) + down(5, 1, 3) + down(-9, 1, 2) + down(1, None, 7)
    result = compare(labels, our_map(tmp_path / "holed.tif", holed))
    assert result["OVERALL_ACCURACY"] == 0.8
    page = read_page(result["OUTPUT_REPORT"])
    for words in ("2 reference points that lie off", "3 reference points where", "Skipped 7"):
        assert words in result["warned"]
        assert words in page.text


def test_a_pixel_under_several_polygons_counts_once_or_not_at_all(compare, tmp_path):
    outlines = [(box(0, 0, 4, 4), 1), (box(2, 0, 6, 4), 1), (box(5, 0, 7, 4), 2)]
    path = write_vector(tmp_path / "areas.gpkg", [(wkt, {"truth": c}) for wkt, c in outlines])
    result = compare(path, DESIGN="stratified")
    assert column(result["rows"], "reference_count") == [20, 4, 0]
    assert "4 reference pixels that two classes claim" in result["warned"]
    assert "not a layer of points" in result["warned"]


@pytest.mark.parametrize("label", ["Unclassified", "water"])
def test_unclassified_is_wrong_in_a_stratum_of_its_own(compare, tmp_path, label):
    class_map = our_map(
        tmp_path / "gaps.tif", np.where(STRIPES == 3, 254, STRIPES).astype(np.uint8)
    )
    labels = down(0, "crop") + down(10, "forest") + down(20, label, 2)
    result = compare(labels, class_map, DESIGN="stratified")
    assert result["OVERALL_ACCURACY"] == pytest.approx(2 / 3)
    last = result["rows"][-1]
    assert (last["class"], *column([last], "users_accuracy")) == ("254", 0)
    assert sum(column(result["rows"][:-1], "area_ha")) == pytest.approx(6)


def test_strata_without_points_are_named(compare, tmp_path):
    class_map = our_map(
        tmp_path / "gaps.tif", np.where(STRIPES == 3, 254, STRIPES).astype(np.uint8)
    )
    result = compare(down(0, 1), class_map, DESIGN="stratified")
    assert result["OVERALL_ACCURACY"] == 0.5
    assert "shows 'forest', 'Unclassified'. The estimates leave out that 66.67%" in result["warned"]


def test_codes_that_mean_something_else_are_noticed(compare):
    result = compare(down(0, 1) + down(10, 3) + down(20, 2))
    assert "reference's code 3 is the map's class 'forest' (code 2)" in result["warned"]


def test_names_beside_the_codes_give_a_renumbering_away(compare, tmp_path):
    features = [(box(10, 0, 11, 1), {"truth": 1, "cover": "Forest"})]
    result = compare(write_vector(tmp_path / "one.gpkg", features), NAME_FIELD="cover")
    assert "'forest' is 2 on the map and 1 in the reference" in result["warned"]


def test_another_tools_map_in_feet_with_category_names(compare, tmp_path):
    feet = {"crs": "EPSG:2264"}
    class_map = write_raster(
        tmp_path / "other.tif", STRIPES - 1, None, (2e6, 100, 0, 7e5, 0, -100), **feet
    )
    dataset = gdal.Open(str(class_map), gdal.GA_Update)
    dataset.GetRasterBand(1).SetCategoryNames(["crop", "forest", "water"])
    del dataset
    features = [("POINT (2000050 699950)", {"truth": "crop"})]
    result = compare(write_vector(tmp_path / "one.gpkg", features, **feet), class_map)
    assert result["OVERALL_ACCURACY"] == 1
    assert column(result["rows"], "mapped_ha") == pytest.approx([200 * 0.0929034] * 3)


def test_without_a_crs_there_are_shares_but_no_hectares(compare, tmp_path):
    class_map = write_raster(tmp_path / "bare.tif", STRIPES, crs=None)
    result = compare(down(0, 1) + down(10, 2) + down(20, 3), class_map, DESIGN="stratified")
    assert np.isnan(column(result["rows"], "area_ha")).all()
    assert column(result["rows"], "area_share") == pytest.approx([1 / 3] * 3)
    assert "no CRS" in result["warned"]


@pytest.mark.parametrize(
    ("labels", "names", "complaint"),
    [
        (down(0, "town"), ("a", "b", "c"), "none of those names, only 'a', 'b', 'c'"),
        (down(0, "a"), ("a", "b", "A"), "'1', '3' are all called 'a'"),
        (down(99, 1), ("a", "b", "c"), "lies on a mapped pixel"),
        (down(0, " "), ("a", "b", "c"), "has a class yet"),
    ],
)
def test_what_cannot_be_compared_is_refused(compare, tmp_path, labels, names, complaint):
    with pytest.raises(Refused, match=complaint):
        compare(labels, our_map(tmp_path / "named.tif", names=names))


def test_the_north_carolina_points_whatever_the_blocks(scenes, progress):
    folder = scenes / "north_carolina"
    reference = Regions(folder / "landsat96_points.shp", "id")
    first, second = (
        assess(
            folder / "strata.tif", reference, design="stratified", runner=runner, progress=progress
        )
        for runner in (Runner(1), Runner(2, 50))
    )
    np.testing.assert_equal(first.class_table().columns, second.class_table().columns)
    off_the_map = 1000 - first.accuracy.counts.matrix.sum()
    assert progress.warnings[0] == f"Left out {off_the_map} reference points that lie off the map."
    assert first.accuracy.areas.sum() == pytest.approx(first.census.pixels.sum() * 28.5**2 / 1e4)
