import inspect
import re
import subprocess
import sys

import ddnls

OPTIONS = {*ddnls._core.options("")} | {
    "config",
    "quiet",
    "psi",
}


def test_run_shows_every_option():
    assert set(inspect.signature(ddnls.run).parameters) > OPTIONS
    described = " ".join(re.findall(r"(?m)^    (\w.*?):", inspect.getdoc(ddnls.run)))
    assert set(re.findall(r"\w+", described)) > OPTIONS
    assert "beta" in inspect.signature(ddnls.Simulation).parameters
    assert "beta" not in inspect.signature(ddnls.resume).parameters


def test_a_result_has_keys_and_a_simulation_a_repr():
    result = ddnls.run(sites=100, tau=0.2, steps=3)
    assert dict(result).keys() == (result.observables | result.statistics).keys()
    simulation = ddnls.Simulation(shape=(30, 40), packet_width=2, tau=0.25, realizations=3)
    simulation.advance(2)
    assert (
        repr(simulation)
        == "<ddnls.Simulation: 3 x 30x40 sites, AEO6BM at tau = 0.25, at step 2, t = 0.5>"
    )


NOTEBOOK = """
import matplotlib
from IPython.core.completer import provisionalcompleter
from IPython.core.interactiveshell import InteractiveShell

shell = InteractiveShell.instance()
shell.enable_gui = lambda gui: None
shell.enable_matplotlib("inline")
shell.display_formatter.active_types = shell.display_formatter.format_types
images = []
shell.display_pub.publish = lambda data, *_, **__: images.append("image/png" in data)
shell.displayhook.write_format_data = shell.display_pub.publish
shell.displayhook.write_output_prompt = lambda: None
shell.run_cell("import ddnls; result = ddnls.run(sites=100, tau=0.2, steps=9)")
plot = "ddnls.plot(result, panels='m2')"
for cell in (plot, f"figure = {plot}", "figure"):
    images.clear()
    shell.run_cell(cell).raise_error()
    assert images == [True], (cell, images)
shell.Completer.use_jedi = False
with provisionalcompleter():
    for typed, wanted in (('result["partic', "participation"), ("ddnls.run(snaps", "snapshots=")):
        offered = [completion.text for completion in shell.Completer.completions(typed, len(typed))]
        assert any(text.startswith(wanted) for text in offered), offered
"""


def test_ipython_shows_a_figure_once_and_completes_names(monkeypatch, tmp_path):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    done = subprocess.run([sys.executable, "-c", NOTEBOOK], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
