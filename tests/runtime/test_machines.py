"""Users' machines: flags, settings of JAX, the order of imports, forks and quotas."""

import os
import sys
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import jarma
from jarma._runtime import cores, executables, fusing, xla
from jarma._runtime.hardware import Hardware, NoFloat64
from jarma._runtime.placement import Placement
from tests.support.series import AR, ARMA, arma, holed, simulated

before_0_12 = pytest.mark.skipif(jax.__version_info__ >= (0, 12), reason="XLA fuses loops by itself")

LOOP = """
import sys, jax, numpy as np
from jarma._runtime import executables
from jarma._runtime.placement import Placement
def kernel(x):
    return jax.lax.fori_loop(0, len(x), lambda i, c: c / 2 + x[i] * c[::-1], x[0])
x, device = np.ones((30, int(sys.argv[1])), np.float32), Placement().workers()[0].device
ours = executables.find(kernel, (), device, False, (x,)).wait(quiet=True)
print(*("xla_cpu_small_call" in one.as_text() for one in (ours, jax.jit(kernel).lower(x).compile())))
"""


def test_the_version_of_jaxlib_is_read_without_importing_it():
    assert xla.fuses_by_itself() == (jax.__version_info__ >= (0, 12))


@before_0_12
def test_kernels_are_fused_when_jax_was_used_first_and_the_users_code_is_left_alone(python):
    assert python("import jax; jax.numpy.ones(1)" + LOOP, 400, XLA_FLAGS="") == ["True", "False"]


@pytest.mark.slow
@before_0_12
@pytest.mark.parametrize(
    ("flags", "width"), [("", 100_000), (f"--xla_backend_extra_options={xla.THRESHOLD}=1024", 400)]
)
def test_a_users_loop_is_not_fused_if_it_is_large_or_they_say_so(python, flags, width):
    assert python(LOOP, width, XLA_FLAGS=flags) == ["True", "False"]


@pytest.mark.parametrize(
    "hidden",
    [
        "del jaxlib.xla_client; sys.modules['jaxlib.xla_client'] = None",
        "sys.modules['jax.experimental.serialize_executable'] = None",
        "sys.modules['jax.experimental.compilation_cache'] = sys.modules['jax._src.compiler'] = None\n"
        "sys.modules['jax._src.compilation_cache'] = sys.modules['jax._src.xla_bridge'] = None",
    ],
    ids=["xla_client", "serialize_executable", "others"],
)
def test_a_name_that_jax_drops_costs_only_speed(python, tmp_path, hidden):
    script = f"""
import sys, jax, jaxlib, numpy as np
{hidden}
import jarma
from jarma._core.polynomials import from_partials
from jarma._runtime.placement import Placement
jarma.fit, jarma.enable_compilation_cache()
print(*Placement().workers()[0].run(from_partials, (), np.array([0.5, 0.5])).tolist())
"""
    assert python(script, JARMA_CACHE_DIR=tmp_path) == ["0.25", "0.5"]


@before_0_12
def test_one_warning_says_what_to_do_if_that_fails(monkeypatch, request):
    request.addfinalizer(fusing.install.cache_clear)
    fusing.install.cache_clear()
    monkeypatch.setattr(xla, "options_in_force", bytes)
    monkeypatch.delitem(sys.modules, "jax._src.compiler")
    with pytest.warns(RuntimeWarning, match="import jarma first") as caught:
        Placement().workers(), Placement().workers()
    assert len(caught) == 1


@before_0_12
def test_a_file_of_flags_is_kept(python, tmp_path):
    flags = tmp_path / "my flags"
    flags.write_text('--xla_force_host_platform_device_count=3\n--xla_backend_extra_options="xla_a=b"\n')
    script = (
        LOOP
        + "from jarma._runtime import xla\n"
        + "print(len(jax.devices()), b'\\5xla_a\\x12\\1b' in xla.options_in_force())"
    )
    assert python(script, 400, XLA_FLAGS=flags) == ["True", "True", "3", "True"]


@pytest.mark.parametrize("flags", ["no such file", f"--xla_backend_extra_options={xla.THRESHOLD}=7"])
def test_flags_that_are_not_ours_to_change_stay(monkeypatch, flags):
    monkeypatch.setenv("XLA_FLAGS", flags)
    xla.fuse_small_loops()
    assert os.environ["XLA_FLAGS"] == flags


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_fork_works_before_jax_is_used_and_is_refused_after(python):
    script = """
import multiprocessing, warnings, jarma, numpy as np
warnings.filterwarnings("ignore", ".*fork")
fit = jarma.fit
def work():
    try:
        return fit(np.random.default_rng(0).normal(size=(300, 50)), (1, 0, 1)).ok.sum()
    except RuntimeError as error:
        return "spawn" in str(error)
for _ in range(2):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        print(pool.apply_async(work).get(200), work())
"""
    assert python(script) == ["300", "300", "True", "300"]


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("jax_transfer_guard", "disallow_explicit"),
        ("jax_disable_jit", True),
        ("jax_debug_nans", True),
        ("jax_debug_infs", True),
    ],
)
def test_aids_to_debugging_change_no_result(request, setting, value):
    def results():
        fit = jarma.fit([arma(), holed(arma(), [7])], **ARMA, progress=True)
        one = jarma.fit(arma(), **ARMA)
        return fit.params, fit.stderr, fit.forecast(3).mean, str(one.summary()), str(one.diagnose())

    expected, before = results(), getattr(jax.config, setting)
    request.addfinalizer(lambda: jax.config.update(setting, before))
    jax.config.update(setting, value)
    executables.forget()
    np.testing.assert_equal(results(), expected)


@pytest.fixture
def no_cpu_backend(monkeypatch):
    """As under JAX_PLATFORMS=cuda or tpu. The CPU plays the accelerator."""

    def local_devices(backend=None, local=jax.local_devices):
        if backend == "cpu":
            raise RuntimeError("Unknown backend cpu")
        return local()

    monkeypatch.setattr(jax, "local_devices", local_devices)


@pytest.mark.slow
def test_without_the_cpu_backend_float64_is_the_devices_own(no_cpu_backend):
    y = 1e4 + simulated(0, 100, d=1)
    wide, narrow = (jarma.fit(y, **AR, include_mean=False, dtype=dtype) for dtype in ("float64", "float32"))
    assert narrow.loglik == wide.loglik
    gpu, tpu = (Hardware(SimpleNamespace(platform=name), np.dtype("f4"), 1) for name in ("gpu", "tpu"))
    assert gpu.precise()[:2] == (gpu.device, np.float64)
    with pytest.raises(NoFloat64):
        tpu.precise()
    with pytest.raises(RuntimeError, match="JAX_PLATFORMS=tpu,cpu"):
        Placement("float32", (tpu.device,)).precise().workers()


@pytest.mark.slow
def test_without_any_float64_the_series_that_need_it_get_a_status(monkeypatch):
    monkeypatch.setattr("jarma._runtime.placement.float64_devices", lambda _: ())
    y = [1e4 + simulated(0, 100, d=1), arma(), np.ones(50)]
    with pytest.warns(jarma.JarmaWarning, match="no_float64"):
        fit = jarma.fit(y, **AR, include_mean=False, dtype="float32")
    assert list(fit.status) == ["no_float64", "ok", "no_float64"]
    assert list(np.isfinite(fit.forecast(2).mean).all(1)) == [False, True, False]


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "5000 100000"}, 1),
        ("0::/", {"cpu.max": "900 10"}, 64),
        ("0::/pod/job", {"pod/cpu.max": "250000 100000", "pod/job/cpu.max": "800000 100000"}, 3),
        (
            "4:cpu,cpuacct:/docker/1\n0::/",
            {"cpu,cpuacct/cpu.cfs_quota_us": "4", "cpu,cpuacct/cpu.cfs_period_us": "2"},
            2,
        ),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
        ("nonsense", {}, 64),
    ],
)
def test_a_containers_quota_counts(tmp_path, monkeypatch, groups, files, expected):
    for name, text in {
        "proc/self/cgroup": groups,
        **{f"sys/fs/cgroup/{k}": v for k, v in files.items()},
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cores, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("JARMA_THREADS", raising=False)
    assert cores.cores() == expected
