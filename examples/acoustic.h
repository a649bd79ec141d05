/* An acoustic wave on a staggered grid of unit spacing: the model that acoustic_loop.c and acoustic.c both solve.
   A pulse starts in a slow layer, is partly reflected by a fast one, and dies out in a sponge along the edges. */
#pragma once

#include <math.h>
#include <stdio.h>

enum { NX = 96, NY = 80, STEPS = 600, SPONGE = 16, RECEIVERS = 3 };
static const double DT = 0.25;
static const int source[2] = {44, 24}, receivers[RECEIVERS][2] = {{24, 24}, {68, 24}, {50, 56}};

/* This is one over the density. */
static inline double Buoyancy(int j) { return j < NY / 2 ? 1.0 : 0.5; }

/* The speed of sound is 1 in the first layer, and 2 in the second. */
static inline double BulkModulus(int j) { return j < NY / 2 ? 1.0 : 8.0; }

/* This is the part of the wave that the sponge leaves after one step. */
static inline double Damping(int i, int j) {
  const double x = fmax(0, SPONGE - fmin(i, NX - 1 - i)) / SPONGE, y = fmax(0, SPONGE - fmin(j, NY - 1 - j)) / SPONGE;
  return exp(-0.6 * DT * (x * x + y * y));
}

/* The source is a Ricker wavelet of period 16. */
static inline double Wavelet(double time) {
  const double phase = acos(-1.0) * (time - 20) / 16;
  return (1 - 2 * phase * phase) * exp(-phase * phase);
}

/* Writes a line for each step, with the pressure at each receiver. Returns whether that succeeded. */
static inline int WriteTraces(double traces[][RECEIVERS], int steps) {
  FILE *file = fopen("traces.txt", "w");
  if (!file) return 0;
  for (int step = 0; step <= steps; step++)
    fprintf(file, "%.15e %.15e %.15e\n", traces[step][0], traces[step][1], traces[step][2]);
  return fclose(file) == 0;
}
