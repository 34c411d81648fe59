"""Reading the settings: the TOML file, then `AGC_...` variables over it."""

import codecs
import difflib
import os
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
from msgspec import inspect

from agc.settings.shape import Settings
from connectors.mqtt.settings import PASSWORD_VARIABLE
from connectors.words import InputError, Joined, Message, Voice, Words, one_of, system_cause
from connectors.words.validation import cause_and_path

DEFAULT_FILE = Path("agc.toml")

_OTHER_VARIABLES = ("AGC_CONFIG", PASSWORD_VARIABLE)


Key = tuple[str, ...]


class _Plain(NamedTuple):
    """msgspec's complaint within a sentence, with the words that the key allows."""

    cause: Words
    choices: str

    def said_by(self, voice: Voice) -> str:
        said = voice(self.cause).replace("`", "")
        choices = self.choices and Message("settings.choices", choices=self.choices)
        return voice(Joined([said[0].lower() + said[1:], choices], ". "))


def load_settings(path: Path | None, environment: Mapping[str, str] = os.environ) -> Settings:
    """With no path: agc.toml if the current folder has one, else the defaults."""
    if path is None and DEFAULT_FILE.exists():
        path = DEFAULT_FILE
    values = _read(path) if path else {}
    base = path.absolute().parent if path else Path.cwd()
    shape = inspect.type_info(Settings)
    try:
        _refuse_unknown_keys(values, shape, ())
    except InputError as error:
        raise error.at(str(path)) from None
    # People write it without quotes.
    if isinstance(mqtt := values.get("mqtt"), dict) and mqtt.get("version") == 5:
        mqtt["version"] = "5"
    overridden = _override(values, dict(_leaves(shape, ())), environment)

    def as_path(kind: type, value: object) -> Path:
        if kind is not Path or not isinstance(value, str | Path) or "\0" in str(value):
            raise TypeError("Expected a path in quotes")
        return base / Path(value).expanduser()

    values.setdefault("data_dir", "data")
    try:
        settings = msgspec.convert(values, Settings, strict=False, dec_hook=as_path)
        settings.check()
    except msgspec.ValidationError as error:
        cause, key = cause_and_path(str(error))
        key = key.removeprefix("$").removeprefix(".")
        is_word = isinstance(cause, Message) and cause.id == "validation.enum"
        problem = _Plain(cause, _choices(shape, key) if is_word else "")
        raise InputError(Joined([problem]), overridden.get(key) or f"{path}: {key}") from None
    except InputError as error:
        raise error.at(path or Message("settings.settings")) from None
    return settings


def _read(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(content.decode("utf-16" if wide else "utf-8-sig"))
    except FileNotFoundError:
        raise InputError(Message("settings.absent"), path) from None
    except OSError as error:
        raise InputError(system_cause(error), path) from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            Message("settings.not_utf8"), Message("words.line", file=path, line=line)
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(Message("settings.not_toml", cause=str(error)), path) from None


def _leaves(shape: inspect.Type, key: Key) -> Iterator[tuple[Key, inspect.Type]]:
    if isinstance(shape, inspect.StructType):
        for field in shape.fields:
            yield from _leaves(field.type, (*key, field.encode_name))
    elif not _is_list_of_tables(shape):
        yield key, shape


def _choices(shape: inspect.Type, key: str) -> str:
    """The words that a key such as `source[0].format` allows."""
    if isinstance(shape, inspect.UnionType):
        return "".join(_choices(member, key) for member in shape.types)
    if isinstance(shape, inspect.ListType):
        return _choices(shape.item_type, key)
    if isinstance(shape, inspect.StructType):
        level, _, rest = key.partition(".")
        name = level.partition("[")[0]
        return "".join(_choices(f.type, rest) for f in shape.fields if f.encode_name == name)
    words = shape.values if isinstance(shape, inspect.LiteralType) else ()
    return ", ".join(f'"{word}"' for word in words)


def _is_list_of_tables(shape: inspect.Type) -> bool:
    return isinstance(shape, inspect.ListType) and isinstance(shape.item_type, inspect.StructType)


def _refuse_unknown_keys(value: object, shape: inspect.Type, key: Key) -> None:
    if isinstance(shape, inspect.UnionType):
        for member in shape.types:
            _refuse_unknown_keys(value, member, key)
    elif isinstance(shape, inspect.ListType) and isinstance(value, list):
        for index, item in enumerate(value):
            _refuse_unknown_keys(item, shape.item_type, (*key[:-1], f"{key[-1]}[{index}]"))
    elif _is_list_of_tables(shape) and isinstance(value, dict):
        header = ".".join(level.partition("[")[0] for level in key)
        raise InputError(Message("settings.list_of_tables", key=".".join(key), header=header))
    elif isinstance(shape, inspect.DictType) and isinstance(value, dict):
        for name, item in value.items():
            _refuse_unknown_keys(item, shape.value_type, (*key, name))
    elif isinstance(shape, inspect.StructType) and isinstance(value, dict):
        known = {field.encode_name: field.type for field in shape.fields}
        for name, item in value.items():
            if name not in known:
                raise InputError(
                    Message(
                        "settings.unknown_key",
                        key=".".join((*key, name)),
                        advice=_advice(key, name, known),
                    )
                )
            _refuse_unknown_keys(item, known[name], (*key, name))


def _advice(section: Key, name: str, known: Mapping[str, object]) -> Message:
    if name == "password" and section == ("http",):
        return Message("settings.password", instead="http.password_file")
    if name == "password":
        return Message(
            "settings.password", instead=one_of(["mqtt.password_file", PASSWORD_VARIABLE])
        )
    elsewhere = [key for key, _ in _leaves(inspect.type_info(Settings), ()) if key[-1] == name]
    nearby = [(*section, near) for near in difflib.get_close_matches(name.lower(), known, 1)]
    in_source = bool(section) and section[0].startswith("source[")
    if in_source and name == "max_hold_s":
        nearby = [(section[0], "hold_s")]
    if guesses := (nearby or elsewhere) if in_source else (elsewhere or nearby):
        return Message("settings.did_you_mean", keys=one_of(map(".".join, guesses)))
    return Message("settings.keys_here", keys=Joined(known))


def _override(
    values: dict[str, Any], leaves: Mapping[Key, inspect.Type], environment: Mapping[str, str]
) -> dict[str, str]:
    """Returns the variable behind each key that it set."""
    keys = {"AGC_" + "_".join(key).upper(): key for key in leaves}
    overridden = {}
    for variable, text in environment.items():
        if not variable.startswith("AGC_") or variable in _OTHER_VARIABLES:
            continue
        if variable not in keys:
            # Container platforms add variables of their own, so only a near miss is an error.
            if near := difflib.get_close_matches(variable, [*keys, *_OTHER_VARIABLES], 1, 0.85):
                raise InputError(Message("settings.unknown_variable", name=variable, near=near[0]))
            continue
        *sections, name = key = keys[variable]
        table = values.setdefault(sections[0], {}) if sections else values
        if isinstance(table, dict):
            is_list = isinstance(leaves[key], inspect.ListType)
            table[name] = [item.strip() for item in text.split(",") if item] if is_list else text
            overridden[".".join(key)] = variable
    return overridden
