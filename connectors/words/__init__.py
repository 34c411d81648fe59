"""Messages as values, and their English and Romanian. docs/architecture.md says how to add one."""

from connectors.words.catalogue import Language
from connectors.words.controls import Ask
from connectors.words.errors import InputError, ParameterError
from connectors.words.message import InSettings, Joined, Message, Place, Words
from connectors.words.phrases import HEADING, TEXT, all_of, one_of, sentences, some_of, system_cause
from connectors.words.voice import ENGLISH, Voice

__all__ = [
    "ENGLISH",
    "HEADING",
    "TEXT",
    "Ask",
    "InSettings",
    "InputError",
    "Joined",
    "Language",
    "Message",
    "ParameterError",
    "Place",
    "Voice",
    "Words",
    "all_of",
    "one_of",
    "sentences",
    "some_of",
    "system_cause",
]
