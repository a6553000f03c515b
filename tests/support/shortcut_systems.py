"""Seeded systems for the shortcuts that understand only some forms."""

from random_systems import least_deviation

_TERMS = [
    *("functional(P(_))", "functional(P(_))", "all(P(_))", "at_least(2, [P(_), Q(1)])"),
    *("at_least(3, [a(_), b(_)])", "(functional(P(1)) or all(Q(_)))", "functional([P(2), c])"),
]
_NEEDS = [
    *("", "", "needs(a(I), functional(b(I))) :- I in 1..2.", "needs(b(_), functional(c))."),
    "needs(a(1), functional(b(_)) and functional(c)).",
    "link(c, b(_)). link(b(I), a(I)) :- I in 1..2. needs(a(2), path(c, b(2))).",
]


def _term(chance):
    first, second = chance.sample("ab", 2)
    return chance.choice(_TERMS).replace("P", first).replace("Q", second)


def delayed_text(chance):
    """Static but for its recoveries, of which some are slow enough to show."""
    mean = chance.choice([1e-4, 2e-3, 0.01])
    lines = ["component(c, rate = 1e-3, failed_at_start = 0.01).", chance.choice(_NEEDS)]
    for name in "ab":
        deviation = max(chance.choice([0.1, 1, 2]) * mean, least_deviation(mean, 10))
        good = chance.choice([1, 1, 0.9999, 0.98])
        lines.append(
            f"recovery({name}, mean = {mean}, stddev = {deviation:g}, probability = {good})."
        )
        rate = chance.choice([1e-5, 1e-3, 0.03])
        critical = chance.choice(["a(_)", "b(_)", "[a(_), c]", "[a(1), b(2)]"])
        options = [f"recovery = {name}, critical = {critical}"] * 3 + [
            f"recovery = {name}",
            "dormant = 0",
        ]
        coverage = chance.choice(["", ", coverage = 0.99"]) if not lines[1] else ""
        option = chance.choice(options[: 4 if name == "a" else 5]) + coverage
        lines.append(f"component({name}(I), rate = {rate} * (1 + I / 7), {option}) :- I in 1..2.")
    levels = [_term(chance) for _ in range(chance.choice([1, 1, 2]))]
    return "\n".join([*lines, *(f"level(grade({n}), {term})." for n, term in enumerate(levels))])


def renewing_text(chance):
    """All is repaired, and the components depend on one another in several ways."""
    lines = [f"mission_time({chance.choice([3, 100, 3000])}).", chance.choice(_NEEDS)]
    lines.append(f"component(c, rate = 1e-3, repair = {chance.choice([0.05, 2])}).")
    for name, count in (("a", chance.choice([2, 3])), ("b", 3)):
        rate, repair = chance.choice([1e-4, 2e-3, 0.01]), chance.choice([0.2, 1, 20])
        option = chance.choice(["", "", ", spare", f", dormant = {rate * 3}"])
        lines.append(
            f"component({name}(I), rate = {rate} * (1 + I / 7), repair = {repair} / I ** 0.5"
            f"{option}) :- I in 1..{count}."
        )
    overrides = ["override(a(_), when = failed(b(_)), rate = 0.02)."]
    overrides += ["override(b(_), when = failed(c), repair = 0.1).", "", ""]
    lines.append(chance.choice(overrides))
    terms = [chance.choice(["at_least(2, b(_))", "functional(b(_))"]), _term(chance)]
    if chance.random() < 0.3:
        lines.append("standby(pool, b(_), active = 2).")
        terms[0] = "functional(current(pool))"
    if chance.random() < 0.3:
        lines.append(f"level(full, all(b(_)) and {' and '.join(terms)}).")
    return "\n".join([*lines, f"level(up, {' and '.join(terms)})."])


def ladder_text(chance):
    """Repairable groups under levels of which each may, or may nearly, imply the last."""
    lines = ["component(c, rate = 0.02)."]
    if chance.random() < 0.3:
        lines = [
            "recovery(r, mean = 1e-3, stddev = 1e-3, probability = 0.5).",
            "component(c, rate = 0.02, recovery = r, only_in_use).",
        ]
    tests = {}
    for name in "ab":
        option = chance.choice(["", ", spare", ", spare, dormant = 0.01"])
        lines.append(f"component({name}(I), rate = 0.03 * I, repair = 0.5{option}) :- I in 1..3.")
        group = f"{name}(_)"
        if option:
            lines.append(f"standby({name}, {name}(_), active = 2).")
            group = chance.choice([f"current({name})"] * 4 + [group])
        tests[name] = [f"all({group})", f"at_least(2, {group})", f"functional({group})"]
    near_misses = ["all([a(1), a(2)])", "functional(a(3))", "count(failed, b(_)) < 2", "true"]
    for grade, ranks in enumerate([(0, 0), chance.choice([(1, 2), (2, 0)]), (2, 2)]):
        terms = [tests[name][rank] for name, rank in zip("ab", ranks, strict=True)]
        if chance.random() < 0.15:
            terms[chance.randrange(2)] = chance.choice(near_misses)
        terms += chance.choice([[], ["functional(c)"]]) if grade == 0 else []
        lines.append(f"level(grade({grade}), {' and '.join(terms)}).")
    return "\n".join(lines)
