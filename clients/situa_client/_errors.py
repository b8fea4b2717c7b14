"""What can go wrong with a server."""


class ServerError(Exception):
    """The server refused, or could not be reached. The message says why and what to do."""

    status: int | None = None  # of the HTTP answer, if there was one
    retry_after_s: int | None = None  # if the server asked for patience


class Unreachable(ServerError):
    """No Situa server answered. It may later."""


class NoAccess(ServerError):
    """The token is wrong, has expired or was revoked, or no longer covers what it follows. Trying again is no use."""


class CodeNeeded(ServerError):
    """The password is right, but the account uses two-step sign-in and the code is missing, wrong or used."""


class BadSignature(ValueError):
    """A request that claims to be a webhook of Situa's is not to be trusted."""
