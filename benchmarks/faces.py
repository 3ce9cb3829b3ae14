"""Walk the faces of the cone over a cube, incidences given, beside SageMath's face iterator.

    python -m venv sage && sage/bin/pip install passagemath-polyhedra
    python benchmarks/faces.py --peer-python sage/bin/python

Times are the least CPU time of several runs. The peer's lattice is built outside its timing.
"""

import argparse
import subprocess
import sys
import time
import tracemalloc

TARGET = 15


def cube_facets(d):
    """For each facet of the d-cube, the vertices on it."""
    return [[v for v in range(2**d) if v >> i & 1 == side] for i in range(d) for side in (0, 1)]


def count(faces):
    return sum(1 for _ in faces)


def least_cpu_time(start_walk, repeats):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        faces = count(start_walk())
        times.append(time.process_time() - start)
    return faces, min(times)


def our_walk(d):
    from polyhedra.lattice import walk  # absent from the peer's environment

    incidences = [sum(1 << v for v in facet) for facet in cube_facets(d)]
    return lambda: walk(incidences)


def time_peer(d, repeats):
    import passagemath_polyhedra  # noqa: F401  (sets Sage up)
    from sage.geometry.polyhedron.combinatorial_polyhedron.base import CombinatorialPolyhedron

    cube = CombinatorialPolyhedron(cube_facets(d))
    faces, seconds = least_cpu_time(lambda: cube.face_generator(algorithm="primal"), repeats)
    print(faces + 2, seconds)  # Sage leaves out the top and the bottom of the lattice


def peak_bytes(start_walk):
    tracemalloc.start()
    count(start_walk())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--dimension", type=int, default=10, choices=range(2, 16), metavar="D")
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument(
        "--peer-python", default=sys.executable, help="a Python that has passagemath-polyhedra"
    )
    parser.add_argument("--as-peer", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    d, repeats = options.dimension, max(options.repeats, 1)
    if options.as_peer:
        return time_peer(d, repeats)

    for size in range(max(d - 4, 2 - d % 2), d + 1, 2):
        peak = peak_bytes(our_walk(size)) / 1024
        print(f"peak memory, {size}-cube, {3**size + 1} faces: {peak:.1f} KiB")
    faces, seconds = least_cpu_time(our_walk(d), repeats)
    print(f"polyhedra: {faces} faces, {seconds / faces * 1e6:.2f} µs a face")

    command = [options.peer_python, __file__, "--as-peer", f"--dimension={d}"]
    try:
        answer = subprocess.check_output([*command, f"--repeats={repeats}"], text=True).split()
    except (OSError, subprocess.CalledProcessError):
        sys.exit("no ratio: give --peer-python a Python that has passagemath-polyhedra")
    peer_faces, peer_seconds = int(answer[-2]), float(answer[-1])
    print(f"SageMath:  {peer_faces} faces, {peer_seconds / peer_faces * 1e6:.2f} µs a face")
    if not faces == peer_faces == 3**d + 1:
        sys.exit(f"wrong count: the cone has {3**d + 1} faces")
    ratio = seconds / peer_seconds
    print(
        f"ratio: {ratio:.1f}× (target: within {TARGET}×, {'met' if ratio <= TARGET else 'missed'})"
    )


if __name__ == "__main__":
    main()
