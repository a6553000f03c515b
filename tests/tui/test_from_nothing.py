import json
import subprocess
import sys

import pytest
from tui_user import using


async def test_the_dual_channel_controller_by_keys_alone(folder):
    async with using() as user:
        user.keys_alone = True
        assert "no components yet" in user.screen()
        await user.press("4")
        await user.add("symbol", "fp", "1e-4")
        await user.press("1")
        await user.add("component", "p1", None, "fp", "0.999")
        await user.add("component", "p2", None, "fp", "0.999")
        await user.add("component", "node", None, "2e-5")
        await user.add("link", "p1, p2", "node")
        assert "│ p1 │──" in user.screen(), "it is drawn before it has a level"
        await user.press("s")
        assert "needs a level" in user.screen()
        await user.press("2")
        await user.add("diagram", "in_control", "p1")
        await user.add("switch", None, None, "p2", "failed(p1) and unfailed(node)")
        await user.press("3")
        await user.add("level", "operational", "unfailed(current(in_control))")
        await user.press("s", "ctrl+s")
        await user.fill("controller")
        assert "loss in 10 h (assumed) 3.09572e-06 to 3.09573e-06" in user.screen()
        assert "stale" not in user.screen()
        await user.press("q")
        assert user.app.left_on_purpose
    command = "import came.cli; came.cli.main()", "solve", "controller.came", "--json"
    printed = subprocess.run([sys.executable, "-c", *command], capture_output=True, check=True)
    [result] = json.loads(printed.stdout)["results"]
    assert (result["lower"], result["upper"]) == pytest.approx((3.09573e-6,) * 2, rel=1e-6, abs=0)
