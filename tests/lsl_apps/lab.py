"""Apps in processes of their own, and MNE-LSL as the devices and receivers around them."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
from mne_lsl import lsl

from tests.helpers import ROOT

PATIENCE = 120
# On Windows, a signal goes to a whole group of processes.
OWN_GROUP = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)


def wait_for(condition, detail=lambda: ""):
    """Give the condition's value as soon as it is true."""
    limit = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < limit, f"Waited in vain. {detail()}"
        time.sleep(0.01)
    return value


def stepped_until(step, condition):
    return wait_for(lambda: (step(lsl.local_clock()), condition())[1])


def stop(process, number=signal.SIGTERM):
    """Ask a process that was started with `OWN_GROUP` to stop, and give its exit status."""
    process.send_signal(getattr(signal, "CTRL_BREAK_EVENT", number))
    return process.wait(PATIENCE)


class App:
    """One frp-lsl command."""

    def __init__(self, *arguments):
        self.process = subprocess.Popen(
            [sys.executable, "-m", "lsl_apps", *map(str, arguments)],
            cwd=ROOT,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            env=os.environ | {"PYTHONUTF8": "1"},
            creationflags=OWN_GROUP,
        )
        self._lines = []
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    @property
    def log(self):
        return "".join(self._lines)

    def said(self, text, times=1):
        wait_for(lambda: self.log.count(text) >= times or not self._reader.is_alive(), self._detail)
        assert self.log.count(text) >= times, self.log

    def stop(self, number=signal.SIGTERM):
        """Ask it to stop, and give its exit status."""
        status = stop(self.process, number)
        self._reader.join(PATIENCE)
        return status

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self._reader.join()
        self.process.__exit__(None, None, None)

    def _detail(self):
        return self.log

    def _read(self):
        for line in self.process.stdout:
            self._lines.append(line)


def outlet(name, kind, labels, sfreq=0.0, unit=None, dtype="float64", source=None):
    info = lsl.StreamInfo(name, kind, len(labels), sfreq, dtype, source or name)
    info.set_channel_names(list(labels))
    if unit:
        info.set_channel_units(unit)
    return lsl.StreamOutlet(info)


def send(stream, times, values):
    if len(times) == 1:
        stream.push_sample(np.array(values[0], stream.dtype), float(times[0]))
    elif len(times):
        stream.push_chunk(np.ascontiguousarray(values, stream.dtype), np.array(times))


class Receiver:
    """Gathers a stream's samples, with the sender's own stamps."""

    def __init__(self, name):
        found = wait_for(lambda: lsl.resolve_streams(1, name=name), lambda: name)
        self.inlet = lsl.StreamInlet(found[0], recover=False)
        self.inlet.open_stream(PATIENCE)
        self.info = self.inlet.get_sinfo(PATIENCE)
        self.times, self.rows = [], []

    def count(self):
        rows, times = self.inlet.pull_chunk()
        self.times += list(times)
        self.rows += [list(row) for row in rows]
        return len(self.times)

    def column(self, label):
        index = self.info.get_channel_names().index(label)
        return [row[index] for row in self.rows]


class Pacer(threading.Thread):
    """Calls send(origin, since, until) every 10 ms, with seconds from an origin on LSL's clock."""

    def __init__(self, send):
        super().__init__(daemon=True)
        self._send, self._is_over = send, False
        self.origin, self.seconds = lsl.local_clock(), 0.0

    def run(self):
        while not self._is_over:
            until = lsl.local_clock() - self.origin
            self._send(self.origin, self.seconds, until)
            self.seconds = until
            time.sleep(0.01)

    def let_pass(self, seconds):
        """Wait until this much more has been sent."""
        until = self.seconds + seconds
        wait_for(lambda: self.seconds > until)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._is_over = True
        self.join()


def sender(*tracks):
    """Give a pacer's function for (outlet, times, values)."""

    def send_due(origin, since, until):
        for stream, times, values in tracks:
            due = slice(*times.searchsorted([since, until]))
            send(stream, origin + times[due], values[due])

    return send_due
