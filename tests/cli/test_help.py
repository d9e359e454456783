import shlex

import click
import pytest
from click.testing import CliRunner

from cieemu.cli import program


def commands(command=program, words=("cieemu",)):
    yield " ".join(words), command
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            yield from commands(command.get_command(None, name), (*words, name))


COMMANDS = dict(commands())
every_command = pytest.mark.parametrize("words", COMMANDS)


def help_of(words):
    return CliRunner().invoke(program, [*words.split()[1:], "--help"], terminal_width=78).output


def parse(arguments):
    """Raises a UsageError for what the command line would refuse. Nothing is run."""
    command = program
    while isinstance(command, click.Group):
        name, *arguments = arguments
        command = command.get_command(None, name)
    command.make_context(name, arguments)


@every_command
def test_help_ends_with_an_example_that_parses(words, folder):
    _, example = help_of(words).split("Example:\n")
    lines = [line.strip() for line in example.splitlines()]
    assert lines[0].startswith(words)
    for line in lines:
        if line.startswith("cieemu "):
            parse(shlex.split(line)[1:])


@every_command
def test_help_has_a_sentence_for_the_command_and_for_each_option(words):
    command = COMMANDS[words]
    options = [each for each in command.params if isinstance(each, click.Option)]
    for text in (command.help, *(each.help for each in options)):
        sentence = text.partition("[default:")[0].strip()
        assert sentence[0].isupper()
        assert sentence.endswith(".")


@pytest.mark.parametrize("words", ["cieemu", "cieemu ctl", "cieemu authority"])
def test_no_summary_in_a_list_of_commands_is_cut_short(words):
    _, summaries = help_of(words).split("Commands:")
    assert "...\n" not in summaries
