"""Reads SITUA_STORAGE_URL."""

from urllib.parse import parse_qsl, urlsplit

from django.core.exceptions import ImproperlyConfigured

_OPTIONS = {"endpoint": "endpoint_url", "region": "region_name"}
_EXPECTED = (
    "SITUA_STORAGE_URL must look like s3://bucket/prefix, perhaps with ?endpoint=https://host:9000&region=name. "
    "Its credentials go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
)


def bucket_options(url: str) -> dict[str, str]:
    try:
        parts = urlsplit(url)
        given = dict(parse_qsl(parts.query, keep_blank_values=True))
    except ValueError:
        raise ImproperlyConfigured(_EXPECTED) from None
    named = parts.scheme == "s3" and parts.netloc and not set(parts.netloc) & set("@:")
    if not named or given.keys() - _OPTIONS or not given.get("endpoint", "http://").startswith(("http://", "https://")):
        raise ImproperlyConfigured(_EXPECTED)
    return {"bucket_name": parts.netloc, "location": parts.path.strip("/")} | {_OPTIONS[k]: given[k] for k in given}
