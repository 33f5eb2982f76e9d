"""The proxy of QGIS's network options, for pip and for the engine's downloads."""

from __future__ import annotations

import os
from urllib.parse import quote, urlsplit

from qgis.core import QgsNetworkAccessManager
from qgis.PyQt.QtNetwork import QNetworkProxy


def proxy_variables() -> dict[str, str]:
    """Empty unless an HTTP proxy is set in QGIS; both find that of the system by themselves.

    They may hold a password, so they belong in a child's environment, and never on a command line or in a log.
    """
    # A task's thread has a manager of its own, which keeps the options as they were when the thread began.
    manager = QgsNetworkAccessManager()
    manager.setupDefaultProxyAndCache()
    proxy = manager.fallbackProxy()
    kinds = (QNetworkProxy.ProxyType.HttpProxy, QNetworkProxy.ProxyType.HttpCachingProxy)
    if proxy.type() not in kinds or not proxy.hostName():
        return {}
    login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@" if proxy.user() else ""
    port = f":{proxy.port()}" if proxy.port() else ""
    address = f"http://{login}{proxy.hostName().split('://')[-1].strip('/')}{port}"
    variables = {"HTTPS_PROXY": address, "HTTP_PROXY": address}
    if direct := [
        urlsplit(own if "//" in own else f"//{own}").hostname for own in manager.noProxyList() if own
    ]:
        inherited = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
        variables["NO_PROXY"] = ",".join(filter(None, [inherited, *direct]))
    if os.name != "nt":  # where an inherited name in lower case would outrank them
        variables |= {name.lower(): value for name, value in variables.items()}
    return {"PIP_PROXY": address, **variables}
