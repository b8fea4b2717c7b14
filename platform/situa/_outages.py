"""Tells a fault that passes, and is nobody's mistake, from one that trying again would only repeat."""

import errno

from django.db import InterfaceError, OperationalError


class StorageUnavailable(OSError):
    """The object store did not answer, or refused."""


def is_outage(error: BaseException | None) -> bool:
    """Its causes count too: a reader reports any file that it cannot read as bad input."""
    while error is not None:
        if isinstance(error, OperationalError | InterfaceError | StorageUnavailable):
            return True
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EMFILE):
            return True
        error = error.__cause__ or error.__context__
    return False
