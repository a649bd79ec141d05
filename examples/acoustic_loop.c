/* The acoustic wave of acoustic.h as a plain serial loop, without PETSc. acoustic.c is the same as a swept solver. */
#include "acoustic.h"

/* The pressure lies at the centre of a cell, and the velocities on its faces towards larger i and j. */
typedef struct {
  double p, vx, vy;
} Point;

typedef struct {
  double buoyancy, modulus, damping;
} Medium;

int main(void) {
  /* Each array has a rim of zeros, and takes the indices from -1. */
  static Point points[NY + 2][NX + 2];
  static Medium media[NY + 2][NX + 2];
  static double traces[STEPS + 1][RECEIVERS];
  Point *rows[NY + 2], **u = rows + 1;
  Medium *medium_rows[NY + 2], **m = medium_rows + 1;
  for (int j = -1; j <= NY; j++) {
    u[j] = points[j + 1] + 1;
    m[j] = media[j + 1] + 1;
  }
  for (int j = 0; j < NY; j++)
    for (int i = 0; i < NX; i++) m[j][i] = (Medium){Buoyancy(j), BulkModulus(j), Damping(i, j)};

  for (int step = 0; step < STEPS; step++) {
    for (int j = 0; j < NY; j++)
      for (int i = 0; i < NX; i++) {
        const double bx = (m[j][i].buoyancy + m[j][i + 1].buoyancy) / 2;
        const double by = (m[j][i].buoyancy + m[j + 1][i].buoyancy) / 2;
        u[j][i].vx = m[j][i].damping * (u[j][i].vx - DT * bx * (u[j][i + 1].p - u[j][i].p));
        u[j][i].vy = m[j][i].damping * (u[j][i].vy - DT * by * (u[j + 1][i].p - u[j][i].p));
      }
    for (int j = 0; j < NY; j++)
      for (int i = 0; i < NX; i++) {
        const double divergence = u[j][i].vx - u[j][i - 1].vx + u[j][i].vy - u[j - 1][i].vy;
        u[j][i].p = m[j][i].damping * (u[j][i].p - DT * m[j][i].modulus * divergence);
      }
    u[source[1]][source[0]].p += DT * Wavelet((step + 0.5) * DT);
    for (int r = 0; r < RECEIVERS; r++) traces[step + 1][r] = u[receivers[r][1]][receivers[r][0]].p;
  }
  if (WriteTraces(traces, STEPS)) return 0;
  perror("traces.txt");
  return 1;
}
