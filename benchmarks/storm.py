"""came beside Storm on one chain that nothing reduces: python benchmarks/storm.py

Storm gets the chain of `distinct-units` as a PRISM program, and runs with its default settings.
It needs the `peer` extra.
"""

import sys

from measure import bounds, came, row, run, system_file

UNITS, NEEDED, HOURS = 19, 7, 100
STORM = f"""
import sys, stormpy
program = stormpy.parse_prism_program(sys.argv[1], prism_compatibility=True)
properties = stormpy.parse_properties('P=? [F<={HOURS} "lost"]', program)
model = stormpy.build_model(program, properties)
result = stormpy.model_checking(model, properties[0], only_initial_states=True)
print(f"{{result.get_value(model.initial_states[0]):.6e}}, {{model.nr_states:,}} states")
"""


def prism_program():
    units = range(UNITS)
    lines = ["ctmc", f"formula up = {' + '.join(f'u{i}' for i in units)} >= {NEEDED};"]
    lines += ["module units", *(f"  u{i} : [0..1] init 1;" for i in units)]
    for i in units:
        lines.append(f"  [] up & u{i} = 1 -> {2e-3 * (1 + i / 10)!r} : (u{i}' = 0);")
        lines.append(f"  [] up & u{i} = 0 -> 0.05 : (u{i}' = 1);")
    return "\n".join([*lines, "endmodule", 'label "lost" = !up;'])


if __name__ == "__main__":
    ours = came("solve", "distinct-units", "--tolerance", 0, "--json", repeats=3)
    row("came solve distinct-units --tolerance 0", ours, bounds(ours))
    with system_file(prism_program(), ".prism") as path:
        theirs = run([sys.executable, "-c", STORM, path], repeats=2)
    row("Storm", theirs, theirs.output.strip().splitlines()[-1])
    speed, memory = theirs.seconds / ours.seconds, ours.megabytes / theirs.megabytes
    print(f"came is {speed:.1f} times as fast, in {memory:.0%} of the memory")
