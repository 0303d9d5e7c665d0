"""Writes new files whole, and never over an old one."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from daq.errors import InputError


def refuse_taken(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.exists() or path.is_symlink():
            raise InputError(f"{path}: it already exists, and is never overwritten. Use --out.")


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """Gives a file to write, which then takes the name."""
    draft = path.with_name(f"{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        refuse_taken([path])
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Use --out.") from None
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
