"""Chunks, threads, progress, interruption, and how often the compiler runs."""

import _thread
import io
import signal
import sys
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jarma
from jarma._runtime import chunks, executables, pool
from jarma._runtime import hardware as kernels
from jarma._runtime.placement import Placement
from tests.support.counting import counting
from tests.support.series import ARMA, arma


@given(st.lists(st.integers(1, 10**6), min_size=1, max_size=300), st.integers(1, 8), st.floats(1, 1e11))
def test_chunks_hold_every_series_once(lengths, workers, cost):
    lengths = np.array(lengths)
    parts = chunks.split(np.arange(len(lengths)), lengths, 128, cost, workers)
    assert sorted(np.concatenate(parts)) == list(range(len(lengths)))
    assert all(0 < len(part) <= 128 for part in parts)
    widths = chunks.widths(lengths)
    assert ((lengths <= widths) & (widths <= np.maximum(4 * lengths, 256))).all()


def test_the_number_of_threads_does_not_change_results(monkeypatch):
    y = [row[: 40 + i % 60] for i, row in enumerate(arma(size=400))]
    fits = []
    for threads in ("1", "3"):
        monkeypatch.setenv("JARMA_THREADS", threads)
        fits.append(jarma.fit(y, **ARMA))
    np.testing.assert_array_equal(fits[0].params, fits[1].params)
    np.testing.assert_array_equal(fits[0].forecast(3).mean, fits[1].forecast(3).mean)
    monkeypatch.setenv("JARMA_THREADS", "all")
    with pytest.raises(ValueError, match="JARMA_THREADS"):
        jarma.fit(y, **ARMA)


def test_neighbours_change_no_digit_of_a_fit():
    y = [row[: 40 + 7 * i] for i, row in enumerate(arma(size=9))]
    np.testing.assert_array_equal(jarma.fit(y, **ARMA).params, [jarma.fit(row, **ARMA).params for row in y])


def test_tasks_run_at_the_same_time(monkeypatch):
    monkeypatch.setenv("JARMA_THREADS", "2")
    meeting, arrived = threading.Barrier(2, timeout=30), []
    pool.run([pool.Task(1, lambda _: arrived.append(meeting.wait()))] * 2, Placement().workers(), "", False)
    assert sorted(arrived) == [0, 1]


def test_ctrl_c_returns_while_a_kernel_runs_and_stops_the_rest(request):
    # A shell's background job starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    release, ended, seen = threading.Event(), threading.Event(), []

    def slow(hardware):
        _thread.interrupt_main()
        release.wait(30)
        try:
            hardware.run(np.negative, (), 1.0)
        except kernels.Stopped:
            seen.append("stopped")
        ended.set()

    with pytest.raises(KeyboardInterrupt):
        pool.run([pool.Task(1, slow), pool.Task(1, seen.append)], Placement().workers()[:1], "", False)
    assert not ended.is_set()
    release.set()
    assert ended.wait(30)
    assert seen == ["stopped"]


@pytest.mark.parametrize(
    ("terminal", "progress", "shown"),
    [(True, None, True), (False, None, False), (True, False, False), (False, True, True)],
)
def test_the_progress_bar_shows_in_a_terminal_or_on_request(monkeypatch, terminal, progress, shown):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda _: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr("jarma._runtime.progress._QUIET_SECONDS", 0)
    monkeypatch.setattr(pool, "_LIGHT", 0)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    jarma.fit(arma(size=3), **ARMA, progress=progress)
    assert ("Fitting" in stream.getvalue() and "3/3" in stream.getvalue()) == shown


@pytest.mark.filterwarnings("ignore::jarma.JarmaWarning")
def test_ragged_panels_and_repeated_calls_compile_little():
    rng = np.random.default_rng(0)

    def panel(count):
        return [rng.normal(size=n).cumsum() for n in [120, *rng.integers(20, 120, count)]]

    executables.forget()
    with counting() as counts:
        for count in (3, 600):  # in the general kernels, and in the job's own
            jarma.fit(panel(count), (0, 1, 5)).forecast(12)
    assert counts.kernels == 4
    with counting() as counts:
        for count, d, horizon, starts in ((0, 1, 1, 1), (17, 2, 24, None), (3000, 1, 7, 3)):
            jarma.fit(panel(count), (0, d, 5), starts=starts).forecast(horizon, level=90)
    assert counts.kernels == 0
