import numpy as np
import pytest
from osgeo import gdal
from pages import read_page
from processing_runs import Refused, read_rows
from synthetic import Scene, read_raster, write_raster, write_vector

MASKED = {"BANDS": "1-4", "MASK_BAND": 5, "MASK_VALUES": "4"}


def dated(folder, name, values, cloud=np.s_[:0]):
    """An image whose fifth band is 4 under a bright cloud."""
    stack = np.concatenate([values, np.zeros_like(values[:1])])
    stack[:4][(slice(None), *np.index_exp[cloud])], stack[4][cloud] = 9000, 4
    return write_raster(folder / f"{name}.tif", stack)


@pytest.fixture
def go(run, scene):
    def go(inputs, **parameters):
        keys = ("OUTPUT", "OUTPUT_PROBABILITIES", "OUTPUT_SERIES", "OUTPUT_CHANGE")
        usual = {key: scene.folder / f"{key}.tif" for key in keys}
        usual |= {"TRAINING": scene.regions, "CLASS_FIELD": "cover", "METHOD": "maximum-likelihood"}
        return run("maptimeseries", INPUT=inputs, **usual | parameters)

    return go


@pytest.mark.parametrize("priors", ["training", "scene"])
def test_it_equals_classifying_each_date_and_cascading(go, run, scene, tmp_path, priors):
    images, steps = [], []
    for date in range(3):
        (folder := tmp_path / str(date)).mkdir()
        noisy = Scene(folder, noise=600, seed=date).values
        images.append(dated(folder, "cloudy", noisy, np.s_[8 * date : 8 * date + 10, :50]))
        steps.append(folder / "p.tif")
        run(
            "maplandcover",
            INPUT=images[-1:],
            TRAINING=scene.regions,
            CLASS_FIELD="cover",
            METHOD="maximum-likelihood",
            CONTEXT="none",
            PRIORS=priors,
            OUTPUT=folder / "map.tif",
            OUTPUT_PROBABILITIES=steps[-1],
            **MASKED,
        )
    run("cascade", INPUT=steps, OUTPUT=tmp_path / "m.tif", OUTPUT_PROBABILITIES=tmp_path / "p.tif")
    result = go(images, PRIORS=priors, **MASKED)
    expected = read_raster(tmp_path / "p.tif")
    assert read_raster(result["OUTPUT_PROBABILITIES"]) == pytest.approx(expected, abs=1e-5)
    alone = np.mean(read_raster(folder / "map.tif") == scene.truth)
    assert np.mean(read_raster(result["OUTPUT"]) == scene.truth) > alone + 0.05


def test_a_class_under_cloud_is_neutral_on_that_date(go, scene, tmp_path):
    clear = dated(tmp_path, "clear", scene.values)
    # The cloud covers the training regions of water, and leaves the rest of it in sight.
    cloudy = dated(tmp_path, "cloudy", scene.values, np.s_[:, 66:80])
    result = go([clear, cloudy], PRIORS="equal", **MASKED)
    assert np.array_equal(read_raster(result["OUTPUT"]), scene.truth)
    # Water has the likelihood 1. The other two have a mean of 1, and each changes with 0.1.
    assert read_raster(result["OUTPUT_PROBABILITIES"])[2, :, 60:] == pytest.approx(0.8, abs=1e-5)
    warnings = "\n".join(result["warning"])
    assert "Date 2 ('cloudy.tif'): Every training pixel of class 'water'" in warnings
    assert "cannot be learned" not in warnings


@pytest.mark.parametrize("cloud", [np.s_[:], np.s_[:, 30:]], ids=["all", "all but one class"])
@pytest.mark.parametrize("by_raster", [False, True])
def test_a_date_that_cannot_be_trained_is_mapped_from_the_others(go, scene, cloud, by_raster):
    clear = dated(scene.folder, "clear", scene.values)
    cloudy = dated(scene.folder, "cloudy", scene.values, cloud)
    training = {"TRAINING": None, "TRAINING_RASTER": scene.labels} if by_raster else {}
    result = go([cloudy, clear, cloudy], **MASKED, **training)
    assert np.array_equal(read_raster(result["OUTPUT_SERIES"]), [scene.truth] * 3)
    assert any("Date 3" in each and "from the others" in each for each in result["warning"])
    with pytest.raises(Refused, match="No date shows"):
        go([cloudy, cloudy], **MASKED, **training)


def test_a_class_that_no_date_shows_is_left_out(go, scene):
    cloudy = dated(scene.folder, "cloudy", scene.values, np.s_[:, 60:])
    result = go([cloudy, cloudy], **MASKED)
    assert len(read_raster(result["OUTPUT_PROBABILITIES"])) == 2
    assert not read_raster(result["OUTPUT"])[:, 60:].any()
    assert any("No date has samples of class 'water'" in each for each in result["warning"])


@pytest.fixture
def cleared(scene):
    """The forest becomes a town, and the second sensor has three bands."""
    later = scene.values[:3].copy()
    later[:, :, 30:60] += 3000
    renamed = {"forest": "urban <b>"}
    features = [
        (outline, {"before": row["cover"], "after": renamed.get(row["cover"], row["cover"])})
        for outline, row in scene.features
    ]
    return {
        "inputs": [scene.image, write_raster(scene.folder / "later.tif", later)],
        "TRAINING": write_vector(scene.folder / "changing.gpkg", features),
        "CLASS_FIELD": None,
        "CLASS_FIELDS": ["before", "after"],
    }


def test_each_date_may_have_its_own_labels_and_bands(go, cleared, tmp_path):
    result = go(**cleared, OUTPUT_TRANSITIONS=tmp_path / "t.gpkg")
    rows = read_rows(result["OUTPUT_TRANSITIONS"])
    assert {(r["from_name"], r["to_name"]): r["hectares"] for r in rows if r["pixels"]} == {
        ("crop", "crop"): 18,
        ("forest", "urban <b>"): 18,
        ("water", "water"): 18,
    }
    series = gdal.Open(result["OUTPUT_SERIES"])
    assert [series.GetRasterBand(band).GetDescription() for band in (1, 2)] == ["image", "later"]


def test_the_report_tells_what_changed(go, cleared, tmp_path):
    result = go(**cleared, OUTPUT_CHANGE=None, OUTPUT_REPORT=tmp_path / "report.html")
    page = read_page(result["OUTPUT_REPORT"])
    assert "33.3% of the map changed" in page.text
    assert ["urban <b>", "0.000", "18.000", "18.000"] in page.rows and not page.all("b")
    assert ["2. later", "–", "480", "100.0%", ""] in page.rows
    assert "CLASS_FIELDS=before" in page.command


def test_a_search_chooses_once_for_all_dates(go, scene):
    cloudy = dated(scene.folder, "cloudy", scene.values, np.s_[:, 60:])
    clear = dated(scene.folder, "clear", scene.values)
    result = go([cloudy, clear, cloudy], METHOD="best-validated", MAX_PER_CLASS=12, **MASKED)
    assert np.array_equal(read_raster(result["OUTPUT"]), scene.truth)
    (choice,) = (line for line in result["info"] if "Chose" in line)
    assert choice.startswith("Date 2")


def test_faults_name_their_date(go, scene, cleared):
    with pytest.raises(Refused, match="There are 2 dates, but CLASS_FIELDS lists 1"):
        go(**cleared | {"CLASS_FIELDS": ["after"]})
    with pytest.raises(Refused, match=r"Date 2 \('later.tif'\).*bands 1 to 3"):
        go(**cleared, BANDS="1-4")
    later = cleared["inputs"][1]
    later.write_bytes(later.read_bytes()[:10_000])
    with pytest.raises(Refused, match=r"Date 2 \('later.tif'\).*Cannot (read|open)"):
        go(**cleared)


def test_the_mexico_pair_gives_a_2002_map_without_holes(qgis_process, scenes, tmp_path):
    folder = scenes / "path22_row49"
    images = sorted(folder.glob("*.gtif"))
    result = qgis_process.run(
        "maptimeseries",
        INPUT=images,
        BANDS="1-6",
        MASK_BAND=8,
        MASK_VALUES="2,4",
        TRAINING=folder / "training_data.shp",
        CLASS_FIELD="class",
        METHOD="maximum-likelihood",
        OUTPUT=tmp_path / "2002.tif",
    )
    assert np.isin(read_raster(images[1])[7], (2, 4)).mean() > 0.25
    assert read_raster(result["OUTPUT"]).all()
