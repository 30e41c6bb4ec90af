"""A connection for single calls."""
from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message

from ._endpoint import Endpoint, error_of, make_channel, metadata_of

Response = TypeVar("Response", bound=Message)


class Calls:
    def __init__(self, endpoint: Endpoint, timeout_s: float = 60) -> None:
        self._metadata = metadata_of(endpoint)
        self._channel = make_channel(endpoint)
        self._timeout_s = timeout_s

    def close(self) -> None:
        self._channel.close()

    def _ask(self, method: str, kind: type[Response], *requests: Message) -> Response:
        (response,) = self._call(method, kind, iter(requests), self._timeout_s)
        return response

    def _call(self, method: str, kind: type[Response], requests: Iterator[Message],
              timeout_s: float | None) -> Iterator[Response]:
        """On the wire, every call is a stream each way."""
        call: Any = self._channel.stream_stream(f"/rumbo.v1.{method}", lambda m: m.SerializeToString(), kind.FromString)
        responses = call(requests, timeout=timeout_s, metadata=self._metadata)
        try:
            yield from responses
        except grpc.RpcError as error:
            raise error_of(error) from None
        finally:
            responses.cancel()
