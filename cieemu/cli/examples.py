"""The example that ends each command's `--help`."""

import click

EXAMPLES = {
    "run": "cieemu run --card cns --card cie3 -- pkcs11-tool --list-slots",
    "start": 'cieemu start --card cns\neval "$(cieemu env)"',
    "env": 'cieemu env --json\neval "$(cieemu env)"',
    "stop": "cieemu stop",
    "ctl": "cieemu ctl swap cie2",
    "ctl disarm": "cieemu ctl disarm",
    "ctl disturb": "cieemu ctl disturb damaged-block --count 2",
    "ctl fault": "cieemu ctl fault status --match 0020 --status 6581",
    "ctl insert": "cieemu ctl insert anna.card",
    "ctl keypad": "cieemu ctl keypad 00000000 cancel",
    "ctl remove": "cieemu ctl remove --slot 1",
    "ctl reset": "cieemu ctl reset",
    "ctl status": "cieemu ctl status --json",
    "ctl swap": "cieemu ctl swap cns --set condition=expired",
    "serve": "cieemu serve cns cie3",
    "web": "cieemu web cie3 --port 8080",
    "new": "cieemu new cns -o anna.card\ncieemu new cie3 --count 10 -o cards",
    "show": "cieemu show cie3 --seed 1",
    "apdu": "cieemu apdu cns 00A4080C0410001003 00B0000010",
    "shell": "cieemu shell cns",
    "export": "cieemu export anna.card cert -o anna.pem\ncieemu export cie3 label -o label.png",
    "read": "cieemu read cie3 --access pace-mrz",
    "trace": "cieemu trace login.jsonl --pcap login.pcap",
    "authority": "cieemu authority create ca\ncieemu new cns --authority ca -o anna.card",
    "authority cert": "cieemu authority cert ca -o ca.pem",
    "authority create": "cieemu authority create ca --url http://127.0.0.1:8080",
    "authority crl": "cieemu authority crl ca --der -o ca.crl",
    "authority master-list": "cieemu authority master-list ca -o cscas.ml",
    "authority restore": "cieemu authority restore ca anna.card",
    "authority revoke": "cieemu authority revoke ca anna.card --reason key-compromise",
    "authority serve": "cieemu authority serve ca",
    "authority suspend": "cieemu authority suspend ca anna.card",
    "authority terminal": "cieemu authority terminal ca -o terminal --rights both",
    "profiles": "cieemu profiles cns",
    "survey": "cieemu survey -o lot.toml",
    "doctor": "cieemu doctor",
    "completion": "cieemu completion bash",
}
"""By the command's words."""


def attach(command: click.Command, words: str) -> None:
    """Give a command and its subcommands their examples."""
    if example := EXAMPLES.get(words):
        command.epilog = epilog(example)
    if isinstance(command, click.Group):
        for name, subcommand in command.commands.items():
            attach(subcommand, f"{words} {name}")


def epilog(example: str) -> str:
    # click does not rewrap a paragraph that starts with a backspace.
    return "\n  ".join(["\b\nExample:", *example.splitlines()])
