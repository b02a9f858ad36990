"""The pretrained model's folder, and its download through the proxy that QGIS is set to use."""

from __future__ import annotations

from dataclasses import dataclass
from urllib.parse import quote

from qgis.core import (
    QgsNetworkAccessManager,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
)
from qgis.PyQt.QtNetwork import QNetworkProxy

from ...geoio.weights import address, fetch_weights
from .call import Call
from .settings import Single


def proxy_url() -> str:
    """Empty where QGIS has none for the hub, or leaves it to the system."""
    manager = QgsNetworkAccessManager.instance()
    proxy, direct = manager.fallbackProxy(), [*manager.excludeList(), *manager.noProxyList()]
    if not proxy.hostName() or address().startswith(tuple(filter(None, direct))):
        return ""
    scheme = "socks5" if proxy.type() == QNetworkProxy.ProxyType.Socks5Proxy else "http"
    login = f"{quote(proxy.user(), '')}:{quote(proxy.password(), '')}@" * bool(proxy.user())
    return f"{scheme}://{login}{proxy.hostName()}:{proxy.port()}"


@dataclass(frozen=True)
class _Weights(Single[str]):
    def define(self) -> QgsProcessingParameterDefinition:
        folder = QgsProcessingParameterFile.Behavior.Folder
        return QgsProcessingParameterFile(self.name, self.label, folder, optional=True)

    def check(self, definition: object, value: object, context: object) -> str:
        return ""  # The job says what is wrong with the folder, if it needs it.

    def read(self, call: Call) -> str:
        return call.evaluate("File", self.name)

    def fetched(self, call: Call, is_needed: bool) -> str | None:
        if call[self] or not is_needed:
            return call[self] or None
        return str(fetch_weights(proxy_url(), call.progress))


WEIGHTS = _Weights(
    "WEIGHTS",
    "Folder of the pretrained model",
    "It holds model.safetensors of facebook/dinov2-small. Leave it empty to have that downloaded "
    "once from huggingface.co: 88 MB, under the Apache-2.0 licence.",
    advanced=True,
)
