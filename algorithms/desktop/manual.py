"""The manual as pages for a browser, made from its Markdown when it is first asked for."""

from __future__ import annotations

import functools
import re
from pathlib import Path

from qgis.core import QgsProcessingUtils
from qgis.PyQt.QtGui import QTextDocument

_ROOT = Path(__file__).parents[2]
_STYLE = """<meta charset="utf-8"><style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 52em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; margin: 1em 0 } td { border: 1px solid #bbb; padding: .2em .6em }
td p { margin: 0 } img { max-width: 100% } pre { margin: 0; background: #8882; padding: 0 .5em }
</style>"""


def manual_url(page: str) -> str:
    """`page` is a path in the plugin's folder, without its ending."""
    return (_rendered() / f"{page}.html").as_uri()


@functools.cache
def _rendered() -> Path:
    folder = Path(QgsProcessingUtils.tempFolder(), "terrabayes-manual").absolute()
    for source in (_ROOT / "README.md", *_ROOT.glob("docs/**/*.md")):
        target = (folder / source.relative_to(_ROOT)).with_suffix(".html")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(_page(source), encoding="utf-8")
    return folder


def _page(source: Path) -> str:
    document = QTextDocument()
    document.setMarkdown(source.read_text(encoding="utf-8"))
    body = document.toHtml().partition("<body")[2].partition(">")[2]
    body = re.sub(r' style="(?![^"]*(?:weight:[6-9]|italic|monospace))[^"]*"', "", body)
    body = re.sub(r'(href="[^":]*)\.md\b', r"\1.html", body)
    body = re.sub(
        r'src="([^"]*)"', lambda m: f'src="{(source.parent / m[1]).resolve().as_uri()}"', body
    )
    body = re.sub(
        r"<(h\d)>(.*?)</h\d>", lambda m: f'<{m[1]} id="{_anchor(m[2])}">{m[2]}</{m[1]}>', body
    )
    return f"<!DOCTYPE html><html><head><title>TerraBayes</title>{_STYLE}</head><body>{body}"


def _anchor(heading: str) -> str:
    return re.sub(r"<[^>]*>|[^\w\- ]", "", heading).lower().replace(" ", "-")
