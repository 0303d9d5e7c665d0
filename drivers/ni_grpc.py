"""A gRPC channel for nidaqmx, which sets no deadline of its own and would wait for ever."""

from collections.abc import Callable
from typing import Any

import grpc


class _Deadline(grpc.UnaryUnaryClientInterceptor):  # type: ignore[misc]
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds

    def intercept_unary_unary(self, call: Callable[..., Any], details: Any, request: Any) -> Any:
        return call(details._replace(timeout=self._seconds), request)


def open_channel(server: str, deadline: float) -> Any:
    # A lab's proxy setting must not divert instrument traffic.
    channel = grpc.insecure_channel(server, options=[("grpc.enable_http_proxy", 0)])
    return grpc.intercept_channel(channel, _Deadline(deadline))
