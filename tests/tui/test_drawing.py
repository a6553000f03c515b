import random

import pytest
from textual.geometry import Size

from came.tui.drawing.graph import Edge, Node, draw_graph

WAYS = {"─": "lr", "│": "ud", "╯": "lu", "╮": "ld", "╰": "ru", "╭": "rd", "┤": "lud", "├": "rud",
        "┴": "lru", "┬": "lrd", "┼": "lrud", "▶": "lr", "◀": "lr"}  # fmt: skip
STEPS = {"r": (1, 0), "u": (0, -1), "d": (0, 1)}


def traced(canvas):
    """The pairs of nodes that a reader would find joined, following lines from left to right."""
    cells = {(x, y): cell for y, row in canvas.rows.items() for x, cell in row.items()}
    pairs = set()
    for (x, y), start in cells.items():
        beside = cells.get((x + 1, y))
        if start.key is None or beside is None or beside.key is not None:
            continue
        waiting = [(x + 1, y, "r")]
        for x, y, way in waiting:
            cell = cells[x, y]
            if cell.key is not None:
                pairs.add(frozenset((start.key, cell.key)))
                continue
            crossing = way == "r" and cell.character == "│"
            onward = "r" if crossing else WAYS[cell.character].replace("l", "")
            for new in onward.replace({"u": "d", "d": "u", "r": "l"}[way], ""):
                waiting.append((x + STEPS[new][0], y + STEPS[new][1], new))
    return pairs


@pytest.mark.parametrize("room", [Size(500, 500), Size(10, 5)], ids=["framed", "tiles"])
def test_the_lines_join_exactly_what_the_edges_join(room):
    for seed in range(150):
        chance = random.Random(seed)
        nodes = {n: Node(f"n{n}", key=n) for n in range(chance.randint(2, 12))}
        edges = [
            Edge(*chance.sample(list(nodes), 2), "", chance.choice(["", "▶"]))
            for _ in range(chance.randint(1, 16))
        ]
        canvas = draw_graph(nodes, edges, room)
        assert traced(canvas) == {frozenset(edge[:2]) for edge in edges}, f"{seed}\n{canvas}"


def test_wide_characters_keep_the_frames_in_line():
    canvas = draw_graph({1: Node("泵"), 2: Node("b")}, [Edge(1, 2, "", "▶")], Size(80, 24))
    assert str(canvas).split("\n") == ["╭────╮    ╭───╮", "│ 泵 │───▶│ b │", "╰────╯    ╰───╯"]
