from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from realtime.live.service import Service


def register_collectors(service: "Service") -> None:
    pass
