"""The building blocks of a page."""

import base64

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from osgeo import gdal
from pages import ParsedPage

from terrabayes.core.classes.legend import Legend
from terrabayes.report import page
from terrabayes.report.charts import Axis, Bars, Dots, Line, Note, Shade, bar, chart
from terrabayes.report.heat_map import heat_map
from terrabayes.report.picture import map_picture


def page_with(text):
    classes = Legend.named({1: text, 2: "other"})
    axis = ("title " + text, classes.classes)
    parts = [
        page.paragraph(text),
        page.key_figures({text: text}),
        page.table([text], [[page.class_name(classes[0])]]),
        page.figure(page.legend({text: text}), caption=text),
        chart(Axis(text, names=[text]), Axis(text), [Note(1, 1, text), Line([1], [1], text)]),
        heat_map(np.eye(2), np.eye(2), axis, axis),
        map_picture(np.zeros((2, 2), int), classes, text),
    ]
    return ParsedPage(page.Page(text, None, page.section(text, parts)).html([text], text))


@pytest.mark.parametrize("text", ["<script>a</script>", '"><b x="', "</style>&amp;", "' y='<!--"])
def test_users_text_stays_text(text):
    parsed, harmless = page_with(text), page_with("x" * len(text))
    assert [(tag, set(keys)) for tag, keys in parsed.tags] == [
        (tag, set(keys)) for tag, keys in harmless.tags
    ]
    assert parsed.command == text
    assert parsed.rows == [[text], [text]]


def test_marks_lie_where_the_axes_say():
    drawing = chart(Axis(limits=(0, 10)), Axis(limits=(0, 1), percent=True), [Dots([4], [0.2])])
    parsed = ParsedPage(drawing.source)
    texts = dict(zip(parsed.text.split(), parsed.all("text")))
    (dot,) = parsed.all("circle")
    assert float(dot["cx"]) == pytest.approx(float(texts["4"]["x"]), abs=0.1)
    assert float(dot["cy"]) == pytest.approx(float(texts["20%"]["y"]) - 4, abs=0.1)


@given(st.lists(st.floats(width=32), max_size=5))
def test_any_values_give_finite_coordinates(values):
    x = np.arange(len(values))
    marks = [Line(x, values), Dots(values, x), Shade(x, values, values)]
    marks.append(Bars(np.arange(len(values) + 1), np.clip(values, -1e30, 1e30)))
    source = chart(Axis(), Axis(), marks).source + "".join(
        bar(v, margin=0.1).source for v in values
    )
    assert "nan" not in source
    assert "inf" not in source


def test_the_picture_is_a_png_of_the_classes(tmp_path):
    classes = Legend.named({3: "a", 9: "b"}, {3: "#102030", 9: "#ff8000"})
    indices = np.array([[0, 1, -1], [1, 1, 0]])
    (image,) = ParsedPage(map_picture(indices, classes).source).all("img")
    (path := tmp_path / "map.png").write_bytes(base64.b64decode(image["src"].partition(",")[2]))
    pixels = gdal.Translate("", str(path), format="MEM", rgbExpand="rgba").ReadAsArray()
    colours = np.array([[16, 32, 48, 255], [255, 128, 0, 255], [0, 0, 0, 0]])
    assert np.array_equal(np.moveaxis(pixels, 0, 2), colours[indices])


def test_numbers_are_written_for_people():
    assert page.number(-1234.56, 1) == "−1,234.6"
    assert page.percent(0.9465, 0.0185) == "94.7 ± 1.8%"
    assert page.percent(np.nan) == page.number(np.nan) == "–"
