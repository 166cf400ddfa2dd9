from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import faultrates
from faultrates.reports.figures.registry import OF_A_FAULT


@pytest.fixture(scope="module", params=[12, *(pytest.param(size, marks=pytest.mark.slow) for size in (1, 200))])
def chain(request, tmp_path_factory):
    folder, random, size = tmp_path_factory.mktemp("chain"), np.random.default_rng(0), request.param
    tables = {
        "fault": ["fault,max_segments", "F,30" if size < 100 else "F,4"],
        "segment": ["fault,segment,length_km,width_km,last_event_year"]
        + [f"F,Section ${n}$,{random.uniform(3, 30)},12,1800" for n in range(size)],
        "slip_rate": ["fault,segment,slip_rate_mm_yr,sigma_mm_yr"]
        + [f"F,Section ${n}$,{8 + n / 20},1" for n in range(size)],
        "logic_tree": ["level,choice,weight", "probability_model,bpt,0.5", "probability_model,poisson,0.5"],
    }
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))
    faultrates.init(path := folder / "chain.duckdb", folder)
    faultrates.solve(path)
    faultrates.forecast(path, 2030, 30)
    faultrates.bounds(path)
    return path


def drawn_labels(figure, monkeypatch):
    """Each text that is really drawn, with its box."""
    labels, draw = {}, Text.draw

    def spy(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            labels[id(text)] = text.get_text(), text.get_window_extent(renderer).padded(-0.5)

    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    monkeypatch.setattr(Text, "draw", spy)
    canvas.draw()
    return list(labels.values())


@pytest.mark.parametrize("name", [*OF_A_FAULT, "fault-probabilities", "residuals"])
def test_labels_have_units_fit_and_never_overlap(chain, name, monkeypatch):
    figure = faultrates.plot(chain, name)
    labels = drawn_labels(figure, monkeypatch)
    assert "(" in figure.axes[0].get_xlabel()
    assert [(a[0], b[0]) for a, b in combinations(labels, 2) if a[1].overlaps(b[1])] == []
    assert [text for text, box in labels if not all(figure.bbox.contains(*corner) for corner in box.corners())] == []


def test_a_fork_is_drawn_as_two_bars_on_one_row(ucerf2):
    bars, gaps = faultrates.plot(ucerf2, "ruptures", fault="San Jacinto").axes[0].collections[:2]
    # Nine of its 25 ruptures go from A to CC, passing over the 46.8 km of C.
    assert len(bars.get_segments()) == 25 + 9
    assert [end[0] - start[0] for start, end in gaps.get_segments()] == pytest.approx([46.8] * 9)


@pytest.mark.slow
@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_plot_writes_each_kind_of_file(ucerf2, cli, tmp_path, suffix, start):
    file = tmp_path / f"figure.{suffix}"
    assert cli("plot", ucerf2, "mfd", "--output", file).code == 2
    assert cli("plot", ucerf2, "mfd", "--fault", "Garlock", "--output", file).code == 0
    assert file.read_bytes().startswith(start)


def test_a_colour_scale_has_two_ticks_and_stops_at_certainty(mapped, from_layer):
    layer = mapped(("Fast", [[0, 0], [0.4, 0]], {"SlipRate": 8}), ("Slow", [[0, 2], [0.4, 2]], {"SlipRate": 0.8}))
    faultrates.solve(path := from_layer(layer))
    faultrates.forecast(path, 2030, 2000, min_magnitudes=6)
    rates, chances = faultrates.plot(path, "map", min_magnitude=6).axes[2:]
    low, high = rates.get_xlim()
    assert len([tick for tick in rates.get_xticks() if low <= tick <= high]) >= 2
    assert chances.get_xlim()[1] == pytest.approx(100)
