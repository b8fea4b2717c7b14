"""What the stream socket reports to Prometheus. No label names a patient."""

from prometheus_client import Counter, Gauge, Histogram

MESSAGES = Counter("situa_stream_messages", "Messages answered on stream sockets", ["outcome"])
ANSWER_SECONDS = Histogram(
    "situa_stream_answer_seconds",
    "From reading a message to committing its result",
    buckets=(0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10),
)
OPEN = Gauge("situa_stream_sockets", "Stream sockets that are open", multiprocess_mode="livesum")
WAITING = Gauge("situa_stream_waiting", "Messages read and not yet answered", multiprocess_mode="livesum")
