"""Help and mistakes of usage, in the reader's language. Typer would word both in English."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from enum import EnumType
from itertools import pairwise, takewhile
from typing import Any, get_args

import typer
from typer.core import TyperCommand, TyperGroup

from agc.output import voice
from connectors.model.spelling import did_you_mean
from connectors.words import Joined, Language, Message, Words, one_of, sentences
from connectors.words.catalogue import is_known


class _MisuseError(typer.TyperException):
    def __init__(self, problem: Words, context: Any) -> None:
        super().__init__(str(problem))
        self.problem, self.ctx = problem, context


def language_in(arguments: Sequence[str]) -> Language | None:
    """Found before the arguments are parsed, since a mistake in them is said in it too."""
    given = takewhile("--".__ne__, arguments)
    words = [word for argument in given for word in argument.split("=", 1)]
    chosen = [value for flag, value in pairwise(words) if flag == "--language"]
    return next((known for known in get_args(Language) if [known] == chosen[-1:]), None)


class _Helpful:
    def format_help(self, ctx: Any, formatter: Any) -> None:
        say, command, path = voice(), ctx.command, ctx.command_path.split()
        path = path[:1] + [word for word in path[1:] if word.islower()]
        formatter.write_text(say(_usage(ctx)))
        with formatter.indentation():
            formatter.write_paragraph()
            formatter.write_text(say(help_of(path)))
        rows: dict[str, list[tuple[str, str]]] = {"argument": [], "option": []}
        for parameter in command.get_params(ctx):
            text = sentences(help_of(path, parameter), _default(parameter))
            rows[parameter.param_type_name].append((_form(parameter), say(text)))
        rows["command"] = [
            (name, say(help_of([*path, name])).partition("\n")[0])
            for name in getattr(command, "commands", ())
        ]
        for kind, listed in rows.items():
            if listed:
                with formatter.section(say(Message(f"shell.heading.{kind}"))):
                    formatter.write_dl(listed)


class Command(_Helpful, TyperCommand):
    allow_extra_args = True  # So that they are refused here.

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if extra := super().parse_args(ctx, args):
            raise _MisuseError(Message("shell.extra_arguments", given=" ".join(extra)), ctx)
        return extra


class Group(_Helpful, TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] not in self.commands and not args[0].startswith("-"):
            hint = did_you_mean(args[0], get_close_matches(args[0], self.commands))
            raise _MisuseError(Message("shell.no_such_command", name=args[0], hint=hint), ctx)
        return super().resolve_command(ctx, args)


def help_of(path: Sequence[str], parameter: Any = None) -> Message:
    """A parameter has its command's own help, or else that of its group, or else the common one."""
    if parameter is None:
        return Message(f"help.{'.'.join(path)}")
    name = parameter.opts[0] if parameter.opts[0] != "-h" else "--help"
    ids = [f"help.{'.'.join(path[:depth])}:{name.lstrip('-')}" for depth in range(len(path), 0, -1)]
    return Message(next(filter(is_known, ids), ids[0]))


def _usage(ctx: Any) -> Message:
    pieces = " ".join(ctx.command.collect_usage_pieces(ctx))
    return Message("shell.usage", command=ctx.command_path, pieces=pieces)


def _choices(parameter: Any) -> list[str]:
    kind = parameter.type_descriptor.annotation
    words: Iterable[object] = (
        map(str, kind.__members__.values()) if isinstance(kind, EnumType) else get_args(kind)
    )
    return [word for word in words if isinstance(word, str)]


def _name(parameter: Any) -> str:
    if parameter.param_type_name == "option":
        return str(parameter.opts[0])
    return str(parameter.metavar or parameter.name.upper())


def _form(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return f"{_name(parameter)} {'|'.join(_choices(parameter))}".rstrip()
    value = "" if parameter.is_flag else parameter.metavar or "|".join(_choices(parameter)) or "N"
    return f"{', '.join(sorted(parameter.opts, key=len))} {value}".rstrip()


def _default(parameter: Any) -> Words:
    if parameter.required:
        return Message("shell.required")
    if parameter.envvar:
        return Message("shell.variable", name=parameter.envvar)
    is_worth_saying = parameter.default not in (None, False, "")
    return Message("shell.default", value=str(parameter.default)) if is_worth_saying else ""


def complaint(error: Any) -> Words:
    """Typer keeps the classes of its errors private, so they are told apart by what they hold."""
    if type(error).__name__ == "NoArgsIsHelpError":
        return str(error.message)
    problem = Message("shell.error", problem=_problem(error))
    if (ctx := getattr(error, "ctx", None)) is None:
        return problem
    return Joined([_usage(ctx), Message("shell.try_help", command=ctx.command_path), problem], "\n")


def _problem(error: Any) -> Words:
    if hasattr(error, "possibilities"):
        hint = did_you_mean(error.option_name, error.possibilities or ())
        return Message("shell.no_such_option", flag=error.option_name, hint=hint)
    if hasattr(error, "option_name"):
        return Message("shell.misused_option", flag=error.option_name)
    if (parameter := getattr(error, "param", None)) is None:
        return getattr(error, "problem", None) or Message("shell.no_command")
    if hasattr(error, "param_type"):
        return Message("shell.missing", name=_name(parameter))
    wanted = getattr(error.__cause__, "problem", None) or _wanted(parameter)
    if faults := getattr(error.__cause__, "errors", None):  # Pydantic's, which hold the value.
        wanted = Message("shell.not_this", wanted=wanted, given=str(faults()[0]["input"]))
    return Message("shell.invalid", name=_name(parameter), wanted=wanted)


def _wanted(parameter: Any) -> Message:
    if choices := _choices(parameter):
        return Message("shell.give_choice", choices=one_of(choices))
    if parameter.type_descriptor.annotation is not int:
        return Message("shell.give_readable")
    if parameter.max is not None:
        return Message("shell.give_within", least=parameter.min, most=parameter.max)
    if parameter.min is not None:
        return Message("shell.give_from", least=parameter.min)
    return Message("shell.give_whole")
