#!/usr/bin/env python3
"""Draw a file written by -ts_swept_series as contour plots, or as an animation if the output ends in .gif.

A 1D series gives curves, and a 3D series is cut half-way along z.
"""

import argparse
import math
import sys
from dataclasses import dataclass
from pathlib import Path

try:
    import h5py
    import numpy as np
    from matplotlib.animation import PillowWriter
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import BoundaryNorm
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator
except ModuleNotFoundError as missing:
    sys.exit(f"plot_series.py needs h5py and matplotlib, and {sys.executable} has no {missing.name}. Install them with "
             "'pip install h5py matplotlib' or 'micromamba install h5py matplotlib'. On Debian, 'apt install "
             "python3-h5py python3-matplotlib', and run this script with /usr/bin/python3.")

PANEL_COUNT = 6
ANIMATION_COUNT = 100
COLOURS = "RdBu_r"
BLOWN_UP = 1e30  # A run counts as blown up if it has grown by this factor, or holds NaN or Inf.
LARGEST = 1e200  # Matplotlib cannot draw numbers much larger than this.


@dataclass
class Frames:
    field: str
    titles: list[str]
    values: np.ndarray  # The shape is [frame, x] or [frame, y, x].
    scale: np.ndarray  # These values set the range of the colours or of the axis.


def choose(available: list[int], steps: list[int] | None, count: int) -> list[int]:
    """Returns the positions of the wanted steps, or else of `count` evenly spaced ones that end with the last."""
    if not available:
        raise ValueError("it holds no step")
    if steps is None:
        return sorted({round(place) for place in np.linspace(len(available) - 1, 0, count)})
    for step in steps:
        if step not in available:
            raise ValueError(f"step {step} is not one of its {len(available)}, from {available[0]} to {available[-1]}")
    return [available.index(step) for step in steps]


def cut(data: h5py.Dataset, n: int) -> np.ndarray:
    """Returns the real part of frame `n`, in at most two dimensions. PETSc gives complex numbers a last axis of two."""
    is_complex = bool(data.attrs.get("complex", False))
    values = data[n, data.shape[1] // 2] if data.ndim - is_complex == 4 else data[n]
    return np.asarray(values[..., 0] if is_complex else values)


def tame(frames: Frames) -> Frames:
    """If the run blew up, says so, and takes the scale from before, so that the early frames do not turn blank."""
    sizes = np.array([np.abs(frame).max() for frame in frames.values], float)
    first = next((n for n, size in enumerate(sizes) if 0 < size < np.inf), 0)
    wild = ~(sizes / BLOWN_UP <= sizes[first]) | (sizes > LARGEST)
    if not wild.any():
        return frames
    print(f"The run blew up by {frames.titles[wild.argmax()]}. The scale is that of {frames.titles[first]}; "
          "--steps chooses other frames.", file=sys.stderr)
    titles = [f"{title}\nmax {size:.3g}" for title, size in zip(frames.titles, sizes)]
    unit = sizes[first] if LARGEST < sizes[first] < np.inf else 1
    values = np.clip(frames.values.astype(float) / unit, -LARGEST, LARGEST)
    return Frames(frames.field if unit == 1 else f"{frames.field} / {unit:.3g}", titles, values, values[first])


def read(path: Path, field: str | None, steps: list[int] | None, count: int) -> Frames:
    with h5py.File(path, "r") as file:
        if not all(name in file for name in ("fields", "step", "time")):
            raise ValueError("it was not written by -ts_swept_series")
        # h5py gives a name that is not UTF-8 as bytes.
        fields = {name.decode("latin-1") if isinstance(name, bytes) else name: data
                  for name, data in file["fields"].items()}
        names = sorted(fields, key=lambda name: fields[name].attrs.get("component", 0))
        if not names:
            raise ValueError("it holds no step")
        field = field or names[0]
        if field not in names:
            raise ValueError(f"it has no field {field}, only {', '.join(names)}")
        data = fields[field]
        available = [int(step) for step in file["step"][:len(file["time"])]]  # A kill may leave one step more.
        chosen = choose(available, steps, count)
        values = np.array([cut(data, n) for n in chosen])
        titles = [f"step {available[n]}, t = {file['time'][n]:.4g}" for n in chosen]
    return tame(Frames(field, titles, values, values))


def contour_levels(values: np.ndarray) -> np.ndarray:
    """Returns one scale for all frames, white at the background value. The few largest peaks may saturate it."""
    finite = values[np.isfinite(values)]
    if finite.size == 0:
        raise ValueError("the run blew up, and these frames hold only NaN. Choose earlier ones with --steps")
    background = np.median(finite)
    deviation = np.abs(finite - background)
    noise = 1e-12 * abs(background)
    spread = next((size for size in (np.percentile(deviation, 99.5), deviation.max()) if size > noise),
                  max(abs(background), 1))
    return background + spread * np.linspace(-1, 1, 22)


def draw(axes: Axes, frames: Frames, n: int, levels: np.ndarray) -> None:
    axes.clear()
    axes.set_title(frames.titles[n], fontsize="medium")
    if frames.values.ndim == 2:
        low, high = np.nanmin(frames.scale), np.nanmax(frames.scale)
        margin = (high - low) or 1
        axes.plot(np.clip(frames.values[n], low - margin, high + margin))
        axes.update_datalim([(0, low), (0, high)])
        axes.set(xlabel="i", ylabel=frames.field)
    else:
        span = levels[-1] - levels[0]
        values = np.clip(frames.values[n], levels[0] - 1e3 * span, levels[-1] + 1e3 * span)
        if not np.isnan(values).all():
            axes.contourf(values, levels, cmap=COLOURS, norm=colour_scale(levels).norm, extend="both")
        axes.set(aspect="equal", xticks=[], yticks=[])


def colour_scale(levels: np.ndarray) -> ScalarMappable:
    return ScalarMappable(BoundaryNorm(levels, 256, extend="both"), COLOURS)


def lay_out(frames: Frames, count: int, levels: np.ndarray, width: float) -> tuple[Figure, list[Axes]]:
    """Returns a figure of `count` panels in the shape of the grid, wider than high where it can be."""
    contours = frames.values.ndim == 3
    aspect = min(max(frames.values.shape[1] / frames.values.shape[2], 0.2), 2) if contours else 0.6
    rows = math.ceil(count / math.ceil(math.sqrt(count * aspect)))
    columns = math.ceil(count / rows)
    figure = Figure(figsize=(width, rows * (0.85 * width / columns * aspect + 0.35)), constrained_layout=True)
    panels = [figure.add_subplot(rows, columns, n + 1) for n in range(count)]
    if contours:
        figure.colorbar(colour_scale(levels), ax=panels, label=frames.field, ticks=MaxNLocator(5)).minorticks_off()
    return figure, panels


def plot(frames: Frames, output: Path, dpi: int) -> None:
    levels = contour_levels(frames.scale)
    figure, panels = lay_out(frames, len(frames.titles), levels, width=9)
    for n, axes in enumerate(panels):
        draw(axes, frames, n, levels)
    figure.savefig(output, dpi=dpi)


def animate(frames: Frames, output: Path, dpi: int) -> None:
    levels = contour_levels(frames.scale)
    figure, (axes,) = lay_out(frames, 1, levels, width=6)
    writer = PillowWriter(fps=15)
    with writer.saving(figure, str(output), dpi):
        for n in range(len(frames.titles)):
            draw(axes, frames, n, levels)
            writer.grab_frame()


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("series", type=Path, help="the HDF5 file")
    parser.add_argument("-o", "--output", type=Path, help="a .png, .pdf, .svg or .gif file (default: SERIES as .png)")
    parser.add_argument("--field", help="the field to draw (default: the first)")
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--frames", type=positive,
                       help=f"how many steps to draw (default: {PANEL_COUNT}, or {ANIMATION_COUNT} in a .gif)")
    which.add_argument("--steps", type=int, nargs="+", help="the steps to draw")
    parser.add_argument("--dpi", type=positive, default=90, help="pixels per inch (default: %(default)s)")
    options = parser.parse_args()

    output = options.output or options.series.with_suffix(".png")
    moving = output.suffix.lower() == ".gif"
    count = options.frames or (ANIMATION_COUNT if moving else PANEL_COUNT)
    try:
        frames = read(options.series, options.field, options.steps, count)
        (animate if moving else plot)(frames, output, options.dpi)
    except (OSError, ValueError) as error:
        sys.exit(f"Cannot draw {options.series}: {error}")
    print(f"Wrote {output}")


if __name__ == "__main__":
    main()
