"""The user's arms, which are strings or integers, and the names that peers match them by."""

from collections.abc import Iterable
from numbers import Integral
from typing import Generic, TypeVar

from coopnode.limits import MAX_ARMS
from coopnode.peer.options import listed

Arm = TypeVar("Arm", bound=str | int)

_MOST_REMOVED = 10_000


class Arms(Generic[Arm]):
    """Never changes. It remembers the arms that `before` had, whose reports may still come."""

    def __init__(self, arms: Iterable[Arm], before: "Arms[Arm] | None" = None) -> None:
        given: list[Arm] = listed("arms", arms)
        if not 0 < len(given) <= MAX_ARMS:
            raise ValueError(f"arms has {len(given)} entries. Name from 1 to {MAX_ARMS} arms.")
        self.by_name: dict[str, Arm] = {}
        for arm in given:
            if not isinstance(arm, str | Integral):
                raise TypeError(
                    f"The arm {arm!r} is no string or integer. Peers match arms by name."
                )
            if (name := "".join(str(arm))) in self.by_name:
                raise ValueError(f"arms has {arm!r} twice. Give each arm a name of its own.")
            self.by_name[name] = arm
        self.sorted_names = tuple(sorted(self.by_name))
        present = {arm: name for name, arm in self.by_name.items()}
        removed = (
            [item for item in before._names.items() if item[0] not in present] if before else []
        )
        self._names: dict[Arm, str] = dict(removed[-_MOST_REMOVED:]) | present

    def name(self, arm: Arm) -> str:
        try:
            return self._names[arm]
        except (KeyError, TypeError):
            shown = [repr(self.by_name[name]) for name in self.sorted_names[:20]]
            known = ", ".join(shown) + ", …" * (len(self.by_name) > 20)
            raise ValueError(f"{arm!r} is an unknown arm. The arms are {known}.") from None

    def among(self, arms: list[Arm]) -> list[str]:
        """Without those that were removed, perhaps a moment ago on another thread."""
        if not arms:
            raise ValueError("among is empty. Name at least one arm, or leave it out.")
        if names := sorted(self.by_name.keys() & set(map(self.name, arms))):
            return names
        raise ValueError(f"among has only arms that were removed: {arms!r}. Name one that is left.")
