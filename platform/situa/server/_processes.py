"""Several web processes on one port. It imports no model, for each new process loads it before Django is set up."""

import logging
import multiprocessing
import os
import signal
import socket
import threading
import time
from contextlib import suppress
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

import django

_log = logging.getLogger(__name__)
_RESTART_AFTER_S = 1  # so that one which cannot start does not take a whole core
_STOP_WITHIN_S = 15


def serve_in_processes(listener: socket.socket, count: int) -> None:
    """Until told to stop. One that dies is replaced."""

    def started() -> BaseProcess:
        process = multiprocessing.get_context("spawn").Process(target=_serve, args=(listener,))
        process.start()
        return process

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    processes: list[BaseProcess] = []
    with suppress(KeyboardInterrupt):
        while True:
            while len(processes) < count:
                processes.append(started())
            wait([own.sentinel for own in processes])
            time.sleep(_RESTART_AFTER_S)
            for ended in [own for own in processes if not own.is_alive()]:
                _log.warning("Web process %s ended with code %s. Another takes its place.", ended.pid, ended.exitcode)
                processes.remove(ended)
    for process in processes:
        process.terminate()
    for process in processes:
        process.join(_STOP_WITHIN_S)
        process.kill()


def _serve(listener: socket.socket) -> None:
    threading.Thread(target=_end_with_parent, name="parent", daemon=True).start()
    with suppress(KeyboardInterrupt):
        django.setup()
        from situa.server._serving import serve

        serve(listener, None)


def _end_with_parent() -> None:
    """Or a killed server's processes would keep its port."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
