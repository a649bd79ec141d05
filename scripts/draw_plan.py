"""Draws the components of a swept half cycle from the real plan: draw_plan.py build/bin/plan_tool picture.png"""
from __future__ import annotations

import subprocess
import sys

import numpy as np
from matplotlib.figure import Figure

BLOCK, DEPTH = 12, 6
STAGES = (("upward pyramid", "#4c78a8"), ("first exchange, two bridges", "#f2a93b"),
          ("second exchange, downward pyramid", "#59a14f"))


def main(tool: str, picture: str) -> None:
    lines = subprocess.check_output([tool, "boxes", str(BLOCK), str(DEPTH)], text=True).splitlines()
    phases = np.full((BLOCK + DEPTH, BLOCK + DEPTH, DEPTH), len(STAGES))
    for phase, level, x0, x1, y0, y1 in (map(int, line.split()) for line in lines):
        if level <= DEPTH:
            phases[x0 - BLOCK:x1 - BLOCK, y0 - BLOCK:y1 - BLOCK, level - 1] = phase
    colours = np.array([colour for _, colour in STAGES] + ["none"])[phases]
    figure = Figure(figsize=(11, 3))
    # Matplotlib leaves the labels of 3D axes out of its automatic layouts, so the margins are set here.
    figure.subplots_adjust(left=0.05, right=0.98, bottom=0.02, top=0.9, wspace=0.25)
    for stage, (title, _) in enumerate(STAGES):
        panel = figure.add_subplot(1, len(STAGES), stage + 1, projection="3d")
        panel.voxels(phases <= stage, facecolors=colours, edgecolor="#00000030", linewidth=0.3)
        panel.set(title=title, xlabel="x", ylabel="y", zlabel="level", xticks=[0, BLOCK], yticks=[0, BLOCK],
                  zticks=[0, DEPTH], xlim=(0, BLOCK + DEPTH), ylim=(0, BLOCK + DEPTH))
        panel.set_box_aspect((3, 3, 1.4))
        panel.view_init(elev=28, azim=-115)
    figure.savefig(picture, dpi=85)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2])
