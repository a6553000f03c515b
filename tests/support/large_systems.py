"""Families of large systems, for the tests and the benchmarks."""

import re
from pathlib import Path

SPEED_CASES = Path(__file__).parents[1] / "speed_cases"


def hall(
    generators=3, ups=4, racks=6, lines=4, handlers=8, spare_lines=2, spare_handlers=2, tied=False
):
    """A data hall on two buses, in which no two components are alike. By default it has 45."""
    handlers_need_power = "needs(crah(_), functional(switchboard(_)))." if tied else ""
    return f"""system("Data hall").
mission_time(years(5)).
component(utility(S), rate = (20 + S) * 1e-5, repair = 1 / (1.2 + S / 10)) :- S in 1..2.
component(transformer(S), rate = (6 + S) * 1e-7, repair = 1 / (290 + 10 * S)) :- S in 1..2.
component(generator(G), rate = (6 + G) * 1e-5, repair = 1 / (24 + G)) :- G in 1..{generators}.
component(switchboard(S), rate = (9 + S) * 1e-7, repair = 1 / 8) :- S in 1..2.
component(ups(S, U), rate = (10 + U + 4.5 * S) * 1e-6, repair = 1 / 6) :- S in 1..2, U in 1..{ups}.
component(pdu(S, R), rate = (20 + R / 4 + S / 10) * 1e-7, repair = 1 / 4)
    :- S in 1..2, R in 1..{racks}.
component(chiller(C), rate = (4 + C) * 1e-5, repair = 1 / 24) :- C in 1..{lines}.
component(pump(C), rate = (2 + C) * 1e-5, repair = 1 / 12) :- C in 1..{lines}.
component(crah(K), rate = (30 + K) * 1e-6, repair = 1 / 5) :- K in 1..{handlers}.
needs(transformer(S), functional(utility(S))) :- S in 1..2.
needs(switchboard(S), functional(transformer(S)) or at_least({generators * 2 // 3}, generator(_)))
    :- S in 1..2.
needs(ups(S, _), functional(switchboard(S))) :- S in 1..2.
needs(pdu(S, _), at_least({ups - 1}, ups(S, _))) :- S in 1..2.
needs(chiller(C), functional(pump(C)) and functional(switchboard(_))) :- C in 1..{lines}.
{handlers_need_power}
define(dark, not functional(pdu(_, R))) :- R in 1..{racks}.
level(up, not dark and at_least({lines - spare_lines}, chiller(_))
    and at_least({handlers - spare_handlers}, crah(_))).
"""


def hall_with_recoveries():
    """Its chillers and pumps take 10 s to swap, and the swap can go wrong."""
    swap = "recovery(swap, mean = seconds(10), stddev = seconds(5), probability = 0.99999).\n"
    return swap + re.sub(r"(repair = 1 / (24|12))\)", r"\1, recovery = swap)", hall())


def pump_groups(groups, recovers=True):
    """Groups of three repairable pumps in series. A second failure during a failover is a loss."""
    failover = "recovery(failover, mean = seconds(10), stddev = seconds(10))." if recovers else ""
    options = ", recovery = failover, critical = pump(S, _)" if recovers else ""
    return f"""mission_time(years(5)).
{failover}
component(pump(S, I), rate = 2e-5 * (1 + S / 20 + I / 7), repair = 0.5{options})
    :- S in 1..{groups}, I in 1..3.
define(dead, not functional(pump(S, _))) :- S in 1..{groups}.
level(up, not dead).
"""
