"""What a reader or a writer of files stands on: text as people save it, and writing that is whole or not at all."""

from hjframe.files.locks import sole_writer
from hjframe.files.signals import signals_held
from hjframe.files.text import MAX_FILE_BYTES, decode, read_bytes, read_text, require_size
from hjframe.files.writing import PathLike, atomic, require_absent, with_suffix_among

__all__ = [
    "MAX_FILE_BYTES",
    "PathLike",
    "atomic",
    "decode",
    "read_bytes",
    "read_text",
    "require_absent",
    "require_size",
    "signals_held",
    "sole_writer",
    "with_suffix_among",
]
