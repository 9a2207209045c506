"""`Call`: what `Peer.timed` gives."""

from concurrent.futures import CancelledError
from typing import Generic, Self

from coopnode.peer.arms import Arm
from coopnode.peer.choosing.balancer import Ticket
from coopnode.peer.runtime.log import logger
from coopnode.peer.runtime.threads import Service, clock


class Call(Generic[Arm]):
    """A timed call to `arm`. Only its first end counts, and ending never raises."""

    __slots__ = ("_service", "_ticket", "arm")

    def __init__(self, arm: Arm, service: Service, ticket: Ticket) -> None:
        self.arm = arm
        self._service = service
        self._ticket: Ticket | None = ticket

    def end(self, failed: bool = False) -> None:
        """Report the time since the call began, or its penalty if it failed."""
        self.__exit__(Exception if failed else None)

    def cancel(self) -> None:
        """End the call and report nothing, as when the caller has gone away."""
        self.__exit__(CancelledError)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        failed: bool | None = False
        if kind is not None:
            cancelled = issubclass(kind, CancelledError) or not issubclass(kind, Exception)
            failed = None if cancelled else True
        service = self._service
        if service.forked:
            return  # The lock may have been held at the fork.
        try:
            with service.lock:
                if (ticket := self._ticket) is not None:
                    self._ticket = None
                    service.replica.end(clock(), ticket, None if service.closed else failed)
        except Exception:
            logger.exception("The policy failed to observe a timed call.")

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.__exit__(kind)
