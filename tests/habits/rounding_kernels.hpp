// Right-hand sides that are compiled with -ffast-math, so that their last bits depend on where a row begins.
#pragma once

#include <petscdmda.h>

namespace harness {

/// Each point has a density or depth, and two velocities or momenta.
using Kernel = void(const DMDALocalInfo &info, void *u, void *f);

/// This is sound, with a pressure that is a power of the density.
Kernel sound;
/// This is shallow water over a slope, with dry points.
Kernel shore;

} // namespace harness
