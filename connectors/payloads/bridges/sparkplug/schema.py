"""The fields of Sparkplug B's protobuf messages that we use, by the specification's numbers.

Nested messages are declared as bytes and parsed one at a time, so that they can be counted first:
4 MB of empty metrics would otherwise take hundreds of megabytes.
"""

from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

_VALUES = (
    "oneof uint32 int_value",
    "oneof uint64 long_value",
    "oneof float float_value",
    "oneof double double_value",
    "oneof bool boolean_value",
    "oneof bytes string_value",
)


def _message(name: str, fields: dict[int, str]) -> Any:
    file = descriptor_pb2.FileDescriptorProto(name=f"{name}.proto", syntax="proto2")
    message = file.message_type.add(name=name)
    for number, declaration in fields.items():
        label, kind, field_name = declaration.split()
        field = message.field.add(name=field_name, number=number, type=f"TYPE_{kind.upper()}")
        field.label = field.LABEL_REPEATED if label == "repeated" else field.LABEL_OPTIONAL
        if label == "oneof":
            if not message.oneof_decl:
                message.oneof_decl.add(name="value")
            field.oneof_index = 0
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName(name))


Payload = _message(
    "Payload",
    {
        1: "optional uint64 timestamp",
        2: "repeated bytes metrics",
        3: "optional uint64 seq",
        4: "optional bytes uuid",
        5: "optional bytes body",
    },
)
Metric = _message(
    "Metric",
    {
        1: "optional bytes name",
        2: "optional uint64 alias",
        3: "optional uint64 timestamp",
        4: "optional uint32 datatype",
        5: "optional bool is_historical",
        7: "optional bool is_null",
        9: "optional bytes properties",
        **dict(enumerate(_VALUES, 10)),
        16: "oneof bytes bytes_value",
        17: "oneof bytes dataset_value",
        18: "oneof bytes template_value",
    },
)
Template = _message("Template", {2: "repeated bytes metrics", 5: "optional bool is_definition"})
PropertySet = _message("PropertySet", {1: "repeated bytes keys", 2: "repeated bytes values"})
PropertyValue = _message("PropertyValue", dict(enumerate(_VALUES, 3)))
