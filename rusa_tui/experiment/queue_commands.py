"""The three commands of `queue = "custom"`, and their placeholders."""

import re

from rusa_tui.experiment.command.shell_scanner import ShellScanner
from rusa_tui.experiment.toml.fields import as_filled_text
from rusa_tui.formats.errors import InputError

EXAMPLES = {
    "submit": "sbatch --parsable -J {name} {script}",
    "list": "squeue --me -h -o %i",
    "cancel": "scancel {id}",
}
_ALLOWED = {"submit": ("script", "name"), "list": (), "cancel": ("id", "name")}
_NEEDS_ONE_OF = {"submit": ("script",), "list": (), "cancel": ("id", "name")}
# A whole awk program may be one word in braces.
_PLACEHOLDER = re.compile(r"\{(\{[A-Za-z_]\w*\})\}|(?<![$%])\{(?!print\}|next\}|exit\})([A-Za-z_]\w*)\}")


def read_command(key: str, raw: object) -> str:
    text = as_filled_text(raw)
    used = [name for _, name in _PLACEHOLDER.findall(text) if name]
    for name in used:
        if name not in _ALLOWED[key]:
            allowed = " and ".join(f"{{{name}}}" for name in _ALLOWED[key]) or "no placeholders"
            raise InputError(
                f"{{{name}}} is not known here: `{key}` takes {allowed}. For plain text, write {{{{{name}}}}}."
            )
    if _NEEDS_ONE_OF[key] and not set(used) & set(_NEEDS_ONE_OF[key]):
        raise InputError(f'needs {{{_NEEDS_ONE_OF[key][0]}}}, as in "{EXAMPLES[key]}".')
    as_shell(text)
    return text


def as_shell(command: str | None) -> str | None:
    """The command as `sh` text that finds its values in variables, so that no value is ever read as code."""
    if command is None:
        return None
    scanner, pieces, position = ShellScanner(), [], 0
    for match in _PLACEHOLDER.finditer(command):
        plain = command[position : match.start()] + (match[1] or "")
        scanner.read(plain)
        pieces.append(plain)
        if name := match[2]:
            reference = scanner.refer_to(f"rusa_{name}", "")
            if not reference:
                raise InputError(f"{{{name}}} cannot be filled in a quoted here-document. Remove the quotes.")
            pieces.append(reference)
            scanner.read("_")
        position = match.end()
    return "".join(pieces) + command[position:]
