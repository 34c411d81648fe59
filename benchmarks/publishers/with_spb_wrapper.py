"""An edge node. Each line of input is a new N, and the end of input is a clean goodbye.

With `device`, the signals are those of a device, which this library connects separately.
"""

import sys

from mqtt_spb_wrapper import MqttSpbEntityDevice, MqttSpbEntityEdgeNode

entities = [MqttSpbEntityEdgeNode("Grid", "EMS")]
entities[0].attributes.set_value("site", "test")
if sys.argv[2:] == ["device"]:
    entities.append(MqttSpbEntityDevice("Grid", "EMS", "U1"))
sender = entities[-1]
sender.data.set_value("N", 75.0)
sender.data.set_value("UTR", True)
for entity in entities:
    entity.connect("127.0.0.1", int(sys.argv[1]))
    entity.publish_birth()
for line in sys.stdin:
    sender.data.set_value("N", float(line))
    sender.publish_data()
for entity in reversed(entities):
    entity.disconnect()
