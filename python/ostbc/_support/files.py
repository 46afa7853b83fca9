# SPDX-License-Identifier: GPL-3.0-or-later
"""Input and output files that are never left half written."""
import contextlib
import errno
import os
import shutil
import stat
import tempfile
from pathlib import Path
from typing import IO, Iterable, Optional


def open_input(path: Path) -> IO[bytes]:
    """A seekable file with the contents of `path`, which may be a pipe."""
    stream = open(path, "rb")
    mode = os.fstat(stream.fileno()).st_mode
    if stat.S_ISREG(mode):
        return stream
    with stream:
        if not stat.S_ISFIFO(mode):
            raise ValueError(f"{path} is neither a file nor a pipe")
        spool = tempfile.TemporaryFile()
        shutil.copyfileobj(stream, spool)
    spool.seek(0)
    return spool


def size_of(stream: IO[bytes]) -> int:
    stream.flush()
    return os.fstat(stream.fileno()).st_size


def refuse_overwriting(output: Optional[Path], inputs: Iterable[Optional[Path]]) -> None:
    for source in inputs:
        if (
            output
            and source
            and output.exists()
            and source.exists()
            and output.samefile(source)
        ):
            raise ValueError(f"the output {output} would overwrite the input")


class PendingFile:
    """Written under a temporary name, and given its real one only by `commit`.

    With no path it is scratch space. Leaving the `with` block discards what was not kept.
    """

    def __init__(self, path: Optional[Path]) -> None:
        self.path = path
        # A link is written through; a device or pipe is written to, not replaced.
        special = path is not None and path.exists() and not path.is_file()
        self._target = path.resolve() if path and not special else None
        if path and path.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
        if path and path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
        try:
            folder = self._target.parent if self._target else None
            descriptor, name = tempfile.mkstemp(prefix=".ostbc-", dir=folder)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path or error.filename)) from None
        self.temporary = Path(name)
        self.stream: IO[bytes] = os.fdopen(descriptor, "w+b")

    def __enter__(self) -> "PendingFile":
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError):
            self.stream.close()
        self.temporary.unlink(missing_ok=True)

    def named(self, error: OSError) -> OSError:
        """`error`, naming the file that the user asked for."""
        return OSError(error.errno, error.strerror, str(self.path or self.temporary))

    def adopt(self, file: Path) -> None:
        """Takes `file`, which is in the folder of `temporary`, in place of what was written."""
        self.stream.close()
        file.replace(self.temporary)
        self.stream = open(self.temporary, "r+b")

    def commit(self) -> None:
        if self._target:
            self._finish(self._target).replace(self._target)
        elif self.path:
            self.stream.seek(0)
            with open(self.path, "wb") as device:
                shutil.copyfileobj(self.stream, device)

    def keep_as_partial(self) -> Optional[Path]:
        """Keeps it as PATH.partial, or PATH.partial.N beside an earlier one."""
        if not (self.path and self._target):
            return None
        kept = Path(f"{self.path}.partial")
        number = 0
        while os.path.lexists(kept):
            number += 1
            kept = Path(f"{self.path}.partial.{number}")
        shutil.move(self._finish(kept), kept)
        return kept

    def _finish(self, target: Path) -> Path:
        try:
            self.stream.flush()
            os.fsync(self.stream.fileno())
        except OSError as error:
            raise self.named(error) from None
        umask = os.umask(0)
        os.umask(umask)
        self.temporary.chmod(
            stat.S_IMODE(target.stat().st_mode) if target.exists() else 0o666 & ~umask
        )
        return self.temporary


def write_file(path: Path, contents: bytes) -> None:
    """Replaces `path` whole, or not at all."""
    with PendingFile(path) as pending:
        try:
            pending.stream.write(contents)
        except OSError as error:
            raise pending.named(error) from None
        pending.commit()
