"""Making the decoder of each configured source."""

from collections.abc import Callable, Sequence

from connectors.payloads.bridges.any_json import AnyJsonDecoder
from connectors.payloads.bridges.json_bridge import JsonBridge
from connectors.payloads.bridges.opcua import OpcUaDecoder
from connectors.payloads.bridges.presets import KepwareDecoder, NeuronDecoder, TelegrafDecoder
from connectors.payloads.bridges.sources import Source
from connectors.payloads.bridges.sparkplug.host_state import HostState
from connectors.payloads.decoder import Decoder
from connectors.payloads.native import NativeDecoder

_JSON_BRIDGES: dict[str, Callable[[Source], JsonBridge]] = {
    "json": AnyJsonDecoder,
    "kepware": KepwareDecoder,
    "neuron": NeuronDecoder,
    "opcua": OpcUaDecoder,
    "telegraf": TelegrafDecoder,
}


def make_decoders(sources: Sequence[Source], hold_ms: Callable[[str, str], int]) -> list[Decoder]:
    """`hold_ms` gives the hold limit for a unit and a source's name."""
    host_ids = {source.primary_host_id for source in sources}
    decoders: list[Decoder] = [HostState(host_id) for host_id in host_ids if host_id]
    for source in sources:
        if source.format == "agc":
            decoders.append(NativeDecoder(source.topic, source.name, source.ignore))
        elif source.format == "sparkplug":
            from connectors.payloads.bridges.sparkplug.decoder import SparkplugDecoder

            decoders.append(SparkplugDecoder(source, hold_ms))
        else:
            decoders.append(_JSON_BRIDGES[source.format](source))
    return decoders
