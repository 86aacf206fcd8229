"""On a real cluster: two worker processes, on the loopback address."""

import errno
import io
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import dask
import distributed
import pandas as pd
import psutil
import pytest

import jarma
from jarma._cli.main import main
from jarma.distributed._cluster import local_cluster

AR1 = (1, 0, 0)


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, distributed.Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def expected(sales):
    return jarma.fit(sales, AR1).forecast(3).to_frame()


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(["forecast", "--horizon", "3", *map(str, words)]), *capsys.readouterr())


def test_results_equal_those_of_one_process(client, folder, expected, assert_same):
    result = jarma.distributed.forecast(folder, 3, order=AR1)
    assert isinstance(result, dask.dataframe.DataFrame) and result.npartitions == 5
    parts = dask.compute(*result.to_delayed())
    assert sum(part.shop.nunique() for part in parts) == 24 > max(part.shop.nunique() for part in parts)
    assert_same(pd.concat(parts), expected)


def test_auto_chooses_as_in_one_process(client, sales, folder, assert_same):
    options = {"combine": True, "p": [0, 1], "q": 0, "P": 0, "Q": 0}
    found = jarma.distributed.forecast(folder, 3, partitions=2, **options).compute()
    assert_same(found, jarma.auto(sales, **options).forecast(3).to_frame())


def test_a_worker_compiles_once_and_runs_one_thread(client, folder):
    def watch(dask_worker):
        from jarma._runtime import executables, pool

        seen = dask_worker.seen = {"compiled": [], "threads": set(), "run": pool.run}

        def run(tasks, workers, *rest):
            seen["threads"].add(len(workers))
            return seen["run"](tasks, workers, *rest)

        def make(executable, make=executables.Executable._make):
            seen["compiled"].append(executable._call.kernel.__name__)
            make(executable)

        pool.run, executables.Executable._make = run, make
        executables.forget()

    def compiled_after(partitions):
        jarma.distributed.forecast(folder, 3, order=AR1, partitions=partitions).compute()
        return client.run(lambda dask_worker: list(dask_worker.seen["compiled"]))

    client.run(watch)
    first = compiled_after(6)
    assert all(first.values()) and compiled_after(11) == first
    assert list(client.run(lambda dask_worker: dask_worker.seen["threads"]).values()) == [{1}, {1}]


def test_workers_are_spawned_and_listen_on_loopback_only(client, folder):
    def start_method():
        import multiprocessing

        return type(multiprocessing.current_process()).__name__

    assert set(client.run(start_method).values()) == {"SpawnProcess"}
    processes = map(psutil.Process, [os.getpid(), *client.run(os.getpid).values()])
    listening = [c.laddr.ip for p in processes for c in p.net_connections() if c.status == "LISTEN"]
    assert set(listening) == {"127.0.0.1"}
    forking = dask.config.set({"distributed.worker.multiprocessing-method": "fork"})
    with forking, pytest.raises(ValueError, match="does not survive fork"):
        jarma.distributed.forecast(folder, 3)


@pytest.mark.parametrize("output", ["out/", "out.parquet", "out.csv", "-"])
def test_command_writes_what_one_process_does(client, command, folder, assert_same, output):
    def read(path, printed):
        if path.endswith(("/", ".parquet")):
            return pd.read_parquet(path)
        return pd.read_csv(io.StringIO(printed) if path == "-" else path)

    address, plain = client.scheduler.address, "one.csv" if output in ("out.csv", "-") else "one.parquet"
    code, out, err = command(folder, "--order", "1,0,0", "--scheduler", address, "-o", output)
    assert code == 0 and "24 series in 5 partitions, monthly" in err and "done: 24 ok" in err, err
    assert command(folder, "--order", "1,0,0", "-o", plain)[0] == 0
    assert_same(read(output, out), read(plain, ""))
    assert output != "out/" or len(os.listdir("out")) == 5


def test_command_writes_inside_a_folder_that_exists(client, command, folder):
    """It may be a mount point, which cannot be replaced."""
    os.makedirs("out/lost+found")
    os.chmod("out", 0o750)
    before = os.stat("out")
    assert command(folder, "--order", "1,0,0", "--scheduler", client.scheduler.address, "-o", "out")[0] == 0
    assert (os.stat("out")[:2], os.listdir()) == (before[:2], ["out"])
    assert (len(os.listdir("out")), len(pd.read_parquet("out"))) == (6, 72)


@pytest.mark.parametrize("exists", [True, False])
def test_command_keeps_finished_parts_that_it_cannot_move(client, command, folder, monkeypatch, exists):
    def rename(source, target, rename=os.rename):
        if Path(target).name == "out" or Path(target).match("out/part-*2.parquet"):
            raise OSError(errno.EIO, "broken")
        rename(source, target)

    if exists:
        os.mkdir("out")
    monkeypatch.setattr(os, "rename", rename)
    monkeypatch.setattr(shutil, "move", rename)
    code, _, err = command(folder, "--order", "1,0,0", "--scheduler", client.scheduler.address, "-o", "out/")
    assert code == 1 and not list(Path().glob("out/part*"))
    assert len(pd.read_parquet(err.partition("the result is kept in ")[2].strip())) == 72


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_command_gives_all_partitions_one_type_of_time(client, command, sales, assert_same, zone):
    dates = sales.date + pd.to_timedelta(9 * (sales.shop == "s03"), "h")
    sales.assign(date=dates.dt.tz_localize(zone)).to_parquet("in.parquet")
    for name, flags in (("one", ()), ("many", ("--scheduler", client.scheduler.address))):
        assert command("in.parquet", "--order", "1,0,0", "-o", f"{name}.parquet", *flags)[0] == 0
    assert_same(pd.read_parquet("many.parquet"), pd.read_parquet("one.parquet"))


def test_command_tells_of_failed_series_and_faults(client, command, sales):
    flags = "--order", "1,0,0", "--scheduler", client.scheduler.address
    sales.assign(value=sales.value.mask(sales.shop == "s03")).to_parquet("holed.parquet")
    code, out, err = command("holed.parquet", *flags)
    assert code == 3 and out.count("empty") == 3 and "'s03': the series is empty" in err
    pd.concat([sales, sales[:1]], ignore_index=True).to_parquet("twice.parquet")
    code, out, err = command("twice.parquet", *flags, "-o", "out/")
    assert (code, out, err.count("\n")) == (1, "", 1) and "twice, in row 1 of partition 1" in err
    assert sorted(os.listdir()) == ["holed.parquet", "twice.parquet"]


def test_a_killed_worker_loses_and_repeats_no_series(client, folder, expected, assert_same, tmp_path):
    def stall_at_second_partition(marker):
        from jarma.distributed._forecast import Job

        run, calls = Job.run, []

        def stalling(*arguments):
            calls.append(None)
            if len(calls) == 2:
                marker.touch()
                threading.Event().wait()
            return run(*arguments)

        Job.run = stalling

    (victim, pid), marker = next(iter(client.run(os.getpid).items())), tmp_path / "stalled"
    client.run(stall_at_second_partition, marker, workers=[victim])
    parts = client.compute(jarma.distributed.forecast(folder, 3, order=AR1, partitions=12).to_delayed())
    while not marker.exists():
        assert not all(part.done() for part in parts)
        time.sleep(0.02)
    # It dies with a partition in hand, a finished one in memory, and its share of the shuffled rows.
    os.kill(pid, signal.SIGKILL)
    assert_same(pd.concat(client.gather(parts)), expected)
    client.wait_for_workers(2)
    assert pid not in client.run(os.getpid).values()


def test_command_starts_and_ends_a_local_cluster(sales, folder, tmp_path):

    words = ["forecast", folder, "--horizon", "1", "--order", "0,1,0", "--scheduler", "local", "-q"]
    env = os.environ | {"JARMA_THREADS": "1", "PYTHONPATH": str(Path(jarma.__file__).parents[1])}
    # The pipes close only once the worker, which shares them, has gone.
    done = subprocess.run([sys.executable, "-m", "jarma", *words], env=env, cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    found = pd.read_csv(io.BytesIO(done.stdout)).set_index("id").forecast.to_dict()
    assert found == pytest.approx(sales.sort_values("date").groupby("shop").value.last().to_dict())


def test_command_writes_no_parts_into_its_input(command, folder):
    code, _, err = command(folder, "--scheduler", "local", "-o", f"{folder}/out/")
    assert code == 2 and "would become a part of" in err


def test_command_names_a_scheduler_that_does_not_answer(command, folder):
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind(("127.0.0.1", 0))
        code, _, err = command(folder, "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert code == 1 and "no Dask scheduler answers at tcp://127.0.0.1" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("in --save fit.jarma", "--save needs the whole fit"),
        ("in --exog price", "--exog needs --future"),
        ("in -o out.xlsx", "a workbook cannot be written in parts"),
        ("in -o in", "not an empty folder"),
        ("-", "standard input"),
    ],
)
def test_command_refuses_what_a_cluster_cannot_do(command, folder, words, message):
    os.symlink(folder, "in")
    code, _, err = command(*words.split(), "--scheduler", "local")
    assert code == 2 and message in err
