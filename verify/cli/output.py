"""Where results, progress and errors go."""

import json
import os
import re
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from verify.errors import InputError
from verify.parallel.progress import clear_status, printable

HOLDS, FAILS, BAD_INPUT, UNDECIDED = range(4)
EXIT_STATUS = {"holds": HOLDS, "fails": FAILS, "undecided": UNDECIDED}
FORMATS = ("text", "json", "markdown", "html", "latex")
_EXTENSIONS = {
    ".txt": "text",
    ".json": "json",
    ".jsonl": "json",
    ".md": "markdown",
    ".markdown": "markdown",
    ".html": "html",
    ".htm": "html",
    ".tex": "latex",
}
_NOT_WRITTEN = re.compile(
    r"\.(pdf|e?ps|docx?|od[tsp]|rtf|xlsx?|pptx?|[ct]sv|xml|ya?ml|rst|ipynb|png|jpe?g|gif|svg|zip|np[yz])"
)
_MODEL_EXTENSIONS = (".toml", ".nl", ".sol", ".row", ".col", ".mps", ".qps", ".lp", ".dat-s", ".gz")


class Output:
    """Standard output or the file of ``-o``. A bad destination is refused before any work."""

    def __init__(self, arguments: Namespace) -> None:
        self.inputs = [*arguments.files, arguments.file, arguments.solution]
        self.path: str | None = arguments.output
        self.format: str = arguments.format or "text"
        if self.path is not None:
            require_writable(self.path, self.inputs)
            extension = Path(self.path).suffix.lower()
            extensions = _EXTENSIONS | ({".csv": "csv"} if arguments.command == "prices" else {})
            is_known = arguments.format or extension in extensions
            if not is_known and _NOT_WRITTEN.fullmatch(extension):
                raise InputError(
                    f"cannot write a {extension} file; use .txt, .json, .md, .html or .tex, "
                    "or choose the contents with --format"
                )
            self.format = arguments.format or extensions.get(extension, "text")
        elif sys.stdout is None:
            raise InputError("cannot write to standard output: it is closed")
        is_terminal = self.path is None and sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
        self.colour = is_terminal and not os.environ.get("NO_COLOR")
        self.streams = self.path is None and self.format in ("text", "json")

    def emit(self, results: Sequence[Any], **options: Any) -> None:
        self.write(render(results, self.format, colour=self.colour, **options))

    def write(self, text: str) -> None:
        if self.path is not None:
            write_whole(self.path, text)
            return
        encoding = sys.stdout.encoding or "utf-8"
        try:
            sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
            sys.stdout.flush()
        except OSError as error:
            # Python would otherwise try the same text again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if isinstance(error, BrokenPipeError):
                raise
            raise InputError(f"cannot write to standard output: {error.strerror}") from None


def render(results: Sequence[Any], format: str, **options: Any) -> str:
    if format == "json":
        keywords = {"trace": True} if options.get("trace") else {}
        return "".join(json.dumps(r.to_dict(**keywords), allow_nan=False) + "\n" for r in results)
    if format == "csv":
        return "".join(result.to_csv() for result in results)
    from verify import report

    return report.render(results, format, is_for_command=True, **options)


def require_writable(path: str, inputs: Iterable[str | None]) -> None:
    target = Path(path)
    if not path or os.path.isdir(target):
        raise InputError(f"cannot write to '{path}': it is not the name of a file")
    if not os.path.isdir(target.parent):
        raise InputError(f"cannot write to {path}: the folder {target.parent} does not exist")
    for source in filter(None, inputs):
        is_same = os.path.realpath(source) == os.path.realpath(target)
        with suppress(OSError):
            is_same = is_same or target.samefile(source)
        if is_same:
            raise InputError(f"will not write over {path}, which this command also uses")
    # A model's companions, such as its .sol, are read without being named.
    if Path(os.path.realpath(target)).suffix.lower() in _MODEL_EXTENSIONS:
        raise InputError(f"will not write a result to {path}, which has a model file's extension")


def write_whole(path: str | Path, text: str) -> None:
    """The file ends up with all of the text, or stays as it was."""
    data = text.encode("utf-8", "backslashreplace")
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".ge-verify-{os.getpid()}.tmp")
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # a pipe or a device cannot be replaced
            return
        draft.write_bytes(data)
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def complain(message: str) -> None:
    clear_status()
    print(f"ge-verify: {printable(message)}", file=sys.stderr)
