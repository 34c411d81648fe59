from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from realtime.live.service import Service


async def report_to_systemd(service: "Service") -> None:
    pass
