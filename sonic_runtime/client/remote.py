"""One declaration makes a method that blocks on one client and is awaited on the other."""

import functools
import inspect
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Any, Concatenate, Generic, ParamSpec, TypeVar, overload

if TYPE_CHECKING:
    from sonic_runtime.client.clients import AsyncClient, Client

P = ParamSpec("P")
R = TypeVar("R")


class Remote(Generic[P, R]):
    """Sends the arguments that were given, and converts the result to the declared type."""

    def __init__(self, declaration: Callable[Concatenate[Any, P], R]) -> None:
        signature = inspect.signature(declaration)

        @functools.wraps(declaration)
        def call(client: Any, *args: Any, **kwargs: Any) -> Any:
            params = signature.bind(client, *args, **kwargs).arguments
            del params["self"]
            return client.request(declaration.__name__, params, signature.return_annotation)

        self._call = call

    @overload
    def __get__(self, client: "Client", owner: type) -> Callable[P, R]: ...
    @overload
    def __get__(
        self, client: "AsyncClient", owner: type
    ) -> Callable[P, Coroutine[Any, Any, R]]: ...
    @overload
    def __get__(self, client: None, owner: type) -> Callable[..., Any]: ...
    def __get__(self, client: object, owner: type) -> Any:
        return self._call.__get__(client, owner)
