"""The process that first imported hjframe. One with another number has been forked from it."""

import os

IMPORTED_BY = os.getpid()
