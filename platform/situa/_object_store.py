"""Keeps files in an S3 bucket, and behaves as a disk does."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from boto3.exceptions import Boto3Error
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from storages.backends.s3 import S3Storage

from situa._outages import StorageUnavailable

# Past this, a file that is being read goes to a temporary file. By default it would all stay in memory.
_IN_MEMORY_BYTES = 2**23
_IMPATIENT = Config(connect_timeout=5, read_timeout=30, retries={"mode": "standard", "total_max_attempts": 2})


@contextmanager
def _reaching() -> Iterator[None]:
    try:
        yield
    except (Boto3Error, BotoCoreError, ClientError) as error:
        if isinstance(error, ClientError) and error.response.get("Error", {}).get("Code") in ("404", "NoSuchKey"):
            raise FileNotFoundError("The object store has no such file.") from None
        raise StorageUnavailable(
            f"The object store cannot be used: {error}. Check SITUA_STORAGE_URL and its credentials."
        ) from error


class ObjectStore(S3Storage):
    def __init__(self, **options: Any) -> None:
        super().__init__(file_overwrite=False, max_memory_size=_IN_MEMORY_BYTES, client_config=_IMPATIENT, **options)

    @_reaching()
    def _open(self, name: str, mode: str = "rb") -> Any:
        opened = super()._open(name, mode)
        opened.seek(0)  # fetches it, so that a failure comes here and not in the middle of a reader
        return opened

    _save = _reaching()(S3Storage._save)
    delete = _reaching()(S3Storage.delete)
    exists = _reaching()(S3Storage.exists)
    listdir = _reaching()(S3Storage.listdir)
    size = _reaching()(S3Storage.size)
    get_modified_time = _reaching()(S3Storage.get_modified_time)
