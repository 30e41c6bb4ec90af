"""How to reach a server."""
from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import grpc


class RumboError(Exception):
    """A refusal, or no answer. `code` is the name of a gRPC status, such as "NOT_FOUND"."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(f"{code}: {message}")
        self.code = code


def error_of(error: Any) -> RumboError:
    return RumboError(error.code().name, error.details())


@dataclass(frozen=True)
class Tls:
    """The contents of PEM files. With no `ca`, the system's authorities are trusted."""

    ca: bytes | None = None
    cert: bytes | None = None
    key: bytes | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Endpoint:
    address: str = "127.0.0.1:50051"
    token: str = field(default="", repr=False)
    tls: Tls | None = None

    def __post_init__(self) -> None:
        if not all("!" <= letter <= "~" for letter in self.token):
            raise ValueError("a token has only printable ASCII characters, and no spaces")


def metadata_of(endpoint: Endpoint) -> list[tuple[str, str]]:
    return [("authorization", f"Bearer {endpoint.token}")] if endpoint.token else []


def make_channel(endpoint: Endpoint) -> Any:
    """A connection of its own, which notices a dead link and comes back within about a second."""
    options = {
        "grpc.max_receive_message_length": 16 << 20,
        "grpc.use_local_subchannel_pool": 1,
        "grpc.initial_reconnect_backoff_ms": 100,
        "grpc.max_reconnect_backoff_ms": 500,
        "grpc.min_reconnect_backoff_ms": 3000,  # The time that one attempt gets.
        "grpc.keepalive_time_ms": 2000,
        "grpc.keepalive_timeout_ms": 5000,
        "grpc.http2.max_pings_without_data": 0,
        "grpc.enable_http_proxy": int(not endpoint.address.startswith(("127.", "localhost:", "[::1]:"))),
    }
    if endpoint.tls is None:
        return grpc.insecure_channel(endpoint.address, list(options.items()))
    credentials = grpc.ssl_channel_credentials(endpoint.tls.ca, endpoint.tls.key, endpoint.tls.cert)
    return grpc.secure_channel(endpoint.address, credentials, list(options.items()))
