import click
from click.shell_completion import get_completion_class


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print a shell's completion script.

    Source it from the shell's start-up file.
    """
    script = get_completion_class(shell)
    assert script
    print(script(context.find_root().command, {}, "cieemu", "_CIEEMU_COMPLETE").source())
