"""One build on 0, 1 and 2 Dask workers: python benchmarks/cluster.py [SIDE ...]

The system is a square mesh of nodes and cables, all unlike, that must join several sites to a
base. Its time goes into judging successors, which is the work that workers take over.
"""

import sys

from measure import bounds, came, row, system_file

MESH = """mission_time(10).
place(X, Y, R) :- X in 1..{side}, Y in 1..{side}, R is 1 + (X + 2 * Y) mod 5 / 10.
component(node(X, Y), rate = 1e-5 * R) :- place(X, Y, R).
component(east(X, Y), rate = 1e-5 * R) :- place(X, Y, R), X < {side}.
component(north(X, Y), rate = 1e-5 * R) :- place(X, Y, R), Y < {side}.
link(east(X, Y), [node(X, Y), node(X + 1, Y)]) :- place(X, Y, _), X < {side}.
link(north(X, Y), [node(X, Y), node(X, Y + 1)]) :- place(X, Y, _), Y < {side}.
class(site(X), [node(X, 1), node(X + 1, 3), node(X + 2, 2)]) :- X in 1..{side} - 2.
class(base, [node(1, {side}), node({side}, 1), node({side}, {side}), node(3, {side})]).
define(isolated, not path(site(X), base)) :- X in 1..{side} - 2.
level(operational, not isolated).
"""

if __name__ == "__main__":
    for side in map(int, sys.argv[1:] or (5, 6)):
        with system_file(MESH.format(side=side)) as path:
            runs = {}
            for workers in (0, 1, 2):
                options = ["--workers", workers] * bool(workers)
                options += ["--tolerance", 0.02, "--aggregate", "none", "--json"]
                runs[workers] = measured = came("solve", path, *options)
                row(f"mesh of side {side}, {workers} workers", measured, bounds(measured))
        assert runs[0].output == runs[1].output == runs[2].output
        print(f"two workers are {runs[1].seconds / runs[2].seconds:.2f} times as fast as one")
