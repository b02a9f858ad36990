"""FEATURES=pretrained, and the download of its weights from a server on this computer."""

import hashlib
import http.server
import json
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from clusters import LoopbackCluster
from processing_runs import Refused
from qgis.core import QgsNetworkAccessManager
from qgis.PyQt.QtNetwork import QNetworkProxy
from synthetic import read_raster, write_raster

from terrabayes import jobs
from terrabayes.algorithms.frame.weights import proxy_url
from terrabayes.core.vision import Network
from terrabayes.geoio.weights import fetch_weights, fetching
from terrabayes.geoio.weights.source import cached_path
from terrabayes.jobs.live import LiveMap, Stroke, View

BODY = b"weights" * 1000


def stripes(folder):
    """Upright and level stripes, which the default cannot tell apart, over two tiles."""
    rows, columns = np.indices((84, 300))
    truth = (1 + (columns // 100 % 2)).astype(np.uint8)
    waves = np.sin(np.where(truth == 1, rows, columns) * 0.8)
    image = 100 + 40 * waves + np.random.default_rng(0).normal(0, 4, truth.shape)
    labels = truth * (rows % 28 // 7 == 1) * (columns % 25 // 6 == 2)
    paths = (
        write_raster(folder / "i.tif", image.astype(np.uint8)),
        write_raster(folder / "l.tif", labels, 0),
    )
    return *paths, truth


def test_it_sees_what_the_default_cannot_once_and_alike_everywhere(
    run, weights, tmp_path, monkeypatch
):
    image, labels, truth = stripes(tmp_path)
    given = {"INPUT": [image], "TRAINING_RASTER": labels, "OUTPUT": tmp_path / "m.tif"}
    passes, forward = [], Network.tokens
    monkeypatch.setattr(Network, "tokens", lambda *both: passes.append(1) or forward(*both))
    outputs = {"OUTPUT_MODEL": "m.json", "OUTPUT_PROBABILITIES": "p.tif", "OUTPUT_REPORT": "r.html"}
    outputs = {key: tmp_path / name for key, name in outputs.items()}
    result = run("maplandcover", **given, FEATURES="pretrained", WEIGHTS=weights, **outputs)
    assert np.mean(read_raster(given["OUTPUT"]) == truth) > 0.97 and len(passes) == 3
    assert any("pretrained model has the weight" in line for line in result["info"])
    monkeypatch.undo()

    model, maps = (
        jobs.load_model(outputs["OUTPUT_MODEL"]),
        jobs.Maps(tmp_path / "a.tif", tmp_path / "b.tif"),
    )
    assert model.head.weight > 0
    with LoopbackCluster(tmp_path) as cluster:
        cluster.add_workers(1)
        jobs.classify(jobs.Image(image), model, maps, runner=jobs.Runner(0, 64, cluster.address))
    np.testing.assert_allclose(
        read_raster(maps.probabilities), read_raster(tmp_path / "p.tif"), atol=1e-4
    )

    stored = json.loads(outputs["OUTPUT_MODEL"].read_text())
    stored["pretrained"]["weights"] = "another"
    outputs["OUTPUT_MODEL"].write_text(json.dumps(stored))
    with pytest.raises(Refused, match="needs other pretrained weights"):
        run("classify", INPUT=[image], MODEL=outputs["OUTPUT_MODEL"], OUTPUT=maps.map)


def test_the_panel_computes_a_view_once(weights, scene, monkeypatch):
    from qgis.core import QgsGeometry
    from synthetic import TRANSFORM

    passes, forward = [], Network.tokens
    monkeypatch.setattr(Network, "tokens", lambda *both: passes.append(1) or forward(*both))
    live, shapes = LiveMap(str(scene.image), pretrained=True), enumerate(scene.features)
    strokes = [Stroke(n, o["cover"], bytes(QgsGeometry.fromWkt(w).asWkb())) for n, (w, o) in shapes]
    for count in (5, 6):
        assert live.learn(strokes[:count]).fitted.model.head is not None
        shown = np.frombuffer(live.picture(View(90, 60, TRANSFORM)).classes, np.uint8)
        assert np.mean(shown + 1 == scene.truth.ravel()) > 0.85
    assert len(passes) == 2


def test_a_folder_without_the_right_file_is_named(run, scene, tmp_path):
    given = {"INPUT": [scene.image], "TRAINING": scene.regions, "OUTPUT": tmp_path / "m.tif"}
    with pytest.raises(Refused, match="Cannot open .*model.safetensors"):
        run("maplandcover", **given, FEATURES="pretrained", WEIGHTS=tmp_path)
    (tmp_path / "model.safetensors").write_bytes(BODY)
    with pytest.raises(Refused, match="is damaged"):
        run("maplandcover", **given, FEATURES="pretrained", WEIGHTS=tmp_path)


@contextmanager
def hub(monkeypatch, tmp_path, body):
    """A server that promises `BODY` and sends `body`. It yields the paths that it is asked for."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200 if body else 404)
            self.send_header("Content-Length", str(len(BODY) * bool(body)))
            self.end_headers()
            self.wfile.write(body)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        for name in ("http_proxy", "no_proxy", "HTTP_PROXY", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setattr(fetching, "SHA256", hashlib.sha256(BODY).hexdigest())
        monkeypatch.setattr(fetching, "SIZE", len(BODY))
        try:
            yield asked, server.server_port
        finally:
            server.shutdown()


def test_the_download_is_announced_goes_through_the_proxy_and_happens_once(
    qgis, monkeypatch, tmp_path, progress
):
    manager = QgsNetworkAccessManager.instance()
    with hub(monkeypatch, tmp_path, BODY) as (asked, port):
        proxy = QNetworkProxy(QNetworkProxy.ProxyType.HttpProxy, "127.0.0.1", port, "me", "p@ss")
        manager.setFallbackProxyAndExcludes(proxy, [], [])
        url = proxy_url()
        manager.setFallbackProxyAndExcludes(QNetworkProxy(), [], [])
        assert (
            fetch_weights(url, progress).read_bytes()
            == fetch_weights(url, progress).read_bytes()
            == BODY
        )
    # Only a proxy is asked for a whole URL.
    assert asked == [
        f"http://127.0.0.1:{port}/facebook/dinov2-small/resolve/main/model.safetensors"
    ]
    (notice,) = progress.infos
    assert "88 MB from http://127.0.0.1" in notice and "Apache-2.0" in notice
    assert progress.steps[-1] == 1


@pytest.mark.parametrize(
    ("body", "fault"),
    [(BODY[:900], "broke off after 900"), (BODY[::-1], "another file"), (b"", "Not Found")],
    ids=["cut", "other", "absent"],
)
def test_a_failed_download_leaves_nothing(run, scene, monkeypatch, tmp_path, body, fault):
    given = {"INPUT": [scene.image], "TRAINING": scene.regions, "OUTPUT": tmp_path / "m.tif"}
    with hub(monkeypatch, tmp_path, body), pytest.raises(Refused, match=f"{fault}.*as WEIGHTS"):
        run("maplandcover", **given, FEATURES="pretrained")
    assert list(cached_path().parent.iterdir()) == []
