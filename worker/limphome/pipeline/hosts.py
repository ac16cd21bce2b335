"""Which host names stay on this machine."""

from ipaddress import ip_address


def is_loopback(host: str) -> bool:
    """Judged by the text alone: what a name resolves to is in the hands of whoever owns it."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
