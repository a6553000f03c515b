import re

import came

STRING = r'"(?:[^"\\\n]|\\["\\n])*"'


def test_every_state_and_transition_is_drawn():
    text = came.export("flight-control", "dot", truncate_past_loss=1, aggregate="all")
    assert len(re.findall(r"^  \d+ \[", text, re.MULTILINE)) == 15
    assert len(re.findall(r"^  \d+ -> \d+ \[", text, re.MULTILINE)) == 28
    assert "channel" in text


def test_phases_and_nasa_files_are_drawn():
    assert "when the phase ends" in came.export("degrading-computer", "dot")
    assert '1 -> 2 [label="at 2*L"]' in came.export(came.loads("L = 1; 1,2 = 2*L;", "sure"), "dot")


def test_names_stay_inside_their_quotes():
    system = came.System('"]; <script> \\N &lt;\\')
    odd = system.component(came.Name('a*)b" ]; x -> y [ "\\'), rate=1e-3)
    system.level("=1+1", came.functional(odd))
    text = came.export(system, "dot")
    outside = re.sub(STRING, "", text)
    assert "a*)b" in text
    assert "\\\\N &amp;lt;" in text
    assert not re.search(r'["\\]|script|x -> y|=1\+1', outside)
