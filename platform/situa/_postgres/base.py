from contextlib import suppress
from typing import Any

from django.db.backends.postgresql import base
from psycopg import Error, OperationalError


class DatabaseWrapper(base.DatabaseWrapper):
    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        # Not CONN_HEALTH_CHECKS: the pool's own check sleeps 1, 2, 4… seconds between the connections that it finds
        # dead, and after a restart all of them are.
        pool = self.pool  # type: ignore[attr-defined]
        for _ in range(pool.max_size if pool else 0):
            connection = super().get_new_connection(conn_params)
            try:
                pool.check_connection(connection)
            except OperationalError:
                connection.close()
                pool.putconn(connection)
            else:
                return connection
        return super().get_new_connection(conn_params)

    def __del__(self) -> None:
        """A thread that ends without closing its connection must not cost the pool a place for good."""
        if pool := getattr(self.connection, "_pool", None):
            with suppress(Error, ValueError):
                pool.putconn(self.connection)
