"""The profile's certificates: loading them, watching their dates, and saying why TLS failed."""

import socket
import ssl
from datetime import UTC, datetime
from pathlib import Path

from twoway.domain.errors import InputError
from twoway.profile import Tls

_WARN_DAYS = 31
_HOSTNAME_MISMATCHES = (62, 64)


def client_context(tls: Tls) -> ssl.SSLContext:
    """Checks the issuer and the host name. Raises InputError, naming the key whose file is at fault."""
    for key in ("ca_file", "cert_file", "key_file"):
        if (name := getattr(tls, key)) and not Path(name).is_file():
            raise InputError(f"tls.{key}: there is no file {name}.")
    try:
        context = ssl.create_default_context(cafile=tls.ca_file or None)
    except OSError as error:
        raise InputError(f"tls.ca_file: {tls.ca_file} cannot be read as PEM certificates.") from error
    if tls.cert_file:
        try:
            # Without a password, OpenSSL would wait for one on the terminal.
            context.load_cert_chain(tls.cert_file, tls.key_file, password="")
        except OSError as error:
            raise InputError(
                f"tls.cert_file and tls.key_file: {tls.cert_file} and {tls.key_file} must be a PEM certificate "
                "and its own key, with no password."
            ) from error
    return context


def expiry_warnings(tls: Tls, now: float) -> list[str]:
    from cryptography import x509

    warnings = []
    for name, whose in ((tls.cert_file, "Our certificate"), (tls.ca_file, "The issuer's certificate")):
        try:
            certificates = x509.load_pem_x509_certificates(Path(name).read_bytes()) if name else []
        except (OSError, ValueError):
            warnings.append(f"The dates in {name} could not be read, so its expiry is not watched.")
            continue
        ends = [certificate.not_valid_after_utc.timestamp() for certificate in certificates]
        # Our chain fails with its first link, while a bundle of issuers serves until its last.
        if ends and (warning := expiry_warning(f"{whose} {name}", (min if name == tls.cert_file else max)(ends), now)):
            warnings.append(warning)
    return warnings


def expiry_warning(what: str, ends: float, now: float) -> str | None:
    if ends - now > _WARN_DAYS * 86400:
        return None
    return f"{what} {'expires' if ends > now else 'expired'} on {datetime.fromtimestamp(ends, UTC):%Y-%m-%d}."


def describe_failure(error: OSError, host: str, port: int) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        key = "server_name" if error.verify_code in _HOSTNAME_MISMATCHES else "ca_file"
        return f"The venue's certificate was refused: {error.verify_message.rstrip('.')}. Check tls.{key}"
    if isinstance(error, ssl.SSLError):
        reason = str(error.reason or error).replace("_", " ").lower()
        remedy = "Check tls.cert_file" if "certificate" in reason or "unknown ca" in reason else "Is it a TLS port?"
        return f"TLS with {host}:{port} failed: {reason}. {remedy}"
    if isinstance(error, socket.gaierror):
        return f"The name {host} was not found. Check venue.host"
    if isinstance(error, ConnectionRefusedError):
        return f"Nothing is listening on {host}:{port}. Check the session's port"
    if isinstance(error, ConnectionResetError):
        return f"{host}:{port} closed the connection during the TLS handshake. Is it a TLS port?"
    return f"No answer from {host}:{port}" + (f": {error.strerror}" if error.strerror else "")
