"""The bundled OpenSSL looks for trusted roots only where the distribution that built it keeps them."""

from collections.abc import MutableMapping
from pathlib import Path

_BUNDLES = (
    "etc/ssl/certs/ca-certificates.crt",  # Debian, Ubuntu, Arch
    "etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem",  # Red Hat, Fedora
    "etc/pki/tls/certs/ca-bundle.crt",  # Their older name
    "etc/ssl/ca-bundle.pem",  # SUSE
    "etc/ssl/cert.pem",
)


def use_system_roots(environment: MutableMapping[str, str], root: Path = Path("/")) -> None:
    """Roots that the user has named are left as the only ones."""
    if environment.get("SSL_CERT_FILE") or environment.get("SSL_CERT_DIR"):
        return
    for name in _BUNDLES:
        if (root / name).is_file():
            environment["SSL_CERT_FILE"] = str(root / name)
            return
