"""What the measurements ran on."""

import functools
import importlib.metadata
import os
import platform
import re
from pathlib import Path

from .report import figure, table
from .rig import BUILD, Rig

#: By lanes: the value of REGIMAP_SIMD, and the usual name.
WIDTHS = {8: ("avx512", "AVX-512"), 4: ("avx2", "AVX2"), 2: ("sse2", "128 bits")}


@functools.cache
def peak_rates(rig: Rig) -> dict[int, float]:
    """Floating-point operations a second on one core, by lanes, widest first."""
    lines = rig.execute([BUILD / "bench" / "peak_rate"]).out.splitlines()
    return {int(lanes): float(rate) for lanes, rate in map(str.split, reversed(lines))}


def package_version(name: str) -> str | None:
    try:
        return importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        return None


def _find(pattern: str, path: Path) -> str:
    match = re.search(pattern, path.read_text()) if path.exists() else None
    return match.group(1) if match else "unknown"


def cores() -> int:
    return len(os.sched_getaffinity(0))


def machine(rig: Rig) -> str:
    processor = _find(r"model name\s*: (.*)", Path("/proc/cpuinfo"))
    compiler = _find(r"CMAKE_CXX_COMPILER:\w+=(.*)", BUILD / "CMakeCache.txt")
    boost = _find(r'#define BOOST_LIB_VERSION "(.*)"', Path("/usr/include/boost/version.hpp")).replace("_", ".")
    peaks = ", ".join(f"{figure(rate / 1e9)} ({WIDTHS[lanes][1]})" for lanes, rate in peak_rates(rig).items())
    packages = ", ".join(f"{name} {package_version(name) or 'not installed'}" for name in ("heyoka", "SciPy"))
    timing = f"{'CPU' if rig.cpu_time else 'elapsed'} time, {'one short run' if rig.quick else 'best of three'}"
    rows = [
        ("Processor", f"{processor}, {cores()} cores, {platform.machine()}"),
        ("Peak of one core, Gflop/s", peaks),
        ("Compiler", rig.execute([compiler, "--version"]).out.splitlines()[0]),
        ("Programs", f"{rig.execute([rig.regimap, '--version']).out.strip()}, Boost {boost}, {packages}"),
        ("Timing", timing),
    ]
    return table(["Machine", ""], rows)
