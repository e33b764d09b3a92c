"""The queue's server, and what it means when that refuses."""

from datetime import UTC, datetime, timedelta
from time import monotonic
from urllib.parse import urlsplit

import rq.utils
from redis import AuthenticationError, ConnectionError, Redis, RedisError, TimeoutError

from visemo import VisemoError

URL = "redis://:PASSWORD@HOST:PORT"


def explain(redis: Redis, error: RedisError) -> str:
    own = redis.connection_pool.connection_kwargs
    queue = f"the queue at {own.get('path') or ':'.join([own['host'], str(own.get('port', 6379))])}"
    if isinstance(error, AuthenticationError) and own.get("password"):
        return f"{queue} does not accept the password"
    if isinstance(error, AuthenticationError):
        return f"{queue} wants a password; give it as in {URL}"
    if isinstance(error, ConnectionError | TimeoutError):
        return f"{queue} does not answer; is its server running?"
    return f"{queue} refuses: {error}"


def use_servers_clock(redis: Redis) -> None:
    """rq dates a lease by one machine's clock and checks it by another's, which may differ."""
    seconds, microseconds = redis.time()
    then, since = datetime.fromtimestamp(seconds + microseconds / 1e6, UTC), monotonic()
    rq.utils.now = lambda: then + timedelta(seconds=monotonic() - since)


def connect(url: str) -> Redis:
    try:
        over_tcp = {"host": "localhost", "socket_keepalive": True}
        options = {} if urlsplit(url).scheme == "unix" else over_tcp
        redis = Redis.from_url(url, socket_connect_timeout=5, socket_timeout=11, **options)
    except ValueError:
        raise VisemoError(f"the Redis URL must look like {URL}") from None
    try:
        redis.ping()
    except RedisError as error:
        raise VisemoError(explain(redis, error)) from None
    return redis
