"""One build on 0, 1 and 2 Dask workers: python benchmarks/cluster.py [SIDE ...]

The system is a square mesh of nodes and cables, all unlike, that must join two pairs of its
nodes. Its time goes into judging successors, which is the work that workers take over.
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
class(west_end, [node(1, 1), node(1, 3), node(1, {side})]).
class(east_end, [node({side}, 1), node({side}, 2), node({side}, {side})]).
class(south_end, [node(2, 1), node(3, 1), node(5, 1)]).
class(north_end, [node(2, {side}), node(4, {side}), node(5, {side})]).
level(operational, path(west_end, east_end) and path(south_end, north_end)).
"""

if __name__ == "__main__":
    for side in map(int, sys.argv[1:] or (6, 9)):
        with system_file(MESH.format(side=side)) as path:
            runs = {}
            for workers in (0, 1, 2):
                options = ["--workers", workers] * bool(workers)
                options += ["--tolerance", 0.05, "--aggregate", "none", "--json"]
                runs[workers] = measured = came("solve", path, *options)
                row(f"mesh of side {side}, {workers} workers", measured, bounds(measured))
        assert runs[0].output == runs[1].output == runs[2].output
        print(f"two workers are {runs[1].seconds / runs[2].seconds:.2f} times as fast as one")
