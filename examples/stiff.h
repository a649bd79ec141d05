/* Three problems whose explicit step is limited by diffusion, on n x n points.
 *
 * forced: u_t = k lap u + b on the unit square with walls. b is made from the discrete operator, so that
 *         sin^2(pi x) sin^2(pi y) cos^2(pi t) solves the system exactly, and all error is the stepper's.
 * phases: the Allen-Cahn equation, periodic.
 * porous: u_t = lap u^3, periodic. Its stiffness falls as it spreads. */
#pragma once

#include "compat.h"

#include <petscdmda.h>

enum { FORCED, PHASES, POROUS };

typedef struct {
  PetscInt problem, n, calls;
  PetscReal k, end; /* k is the diffusivity over the squared spacing */
  PetscReal *bump;  /* sin^2(pi x) at each index */
} Model;

/* Reads -pde and -n. The caller frees the bump. */
static PetscErrorCode CreateModel(Model *m) {
  const char *const problems[] = {"forced", "phases", "porous"};
  const PetscReal diffusivity[] = {10, 0.002, 1}, duration[] = {1, 20, 0.2};
  *m = (Model){.problem = FORCED, .n = 64};
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-pde", problems, 3, &m->problem, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &m->n, NULL));
  m->k = diffusivity[m->problem] * PetscSqr(m->n - 1.0);
  m->end = duration[m->problem];
  PetscCall(PetscMalloc1(m->n, &m->bump));
  for (PetscInt i = 0; i < m->n; i++) m->bump[i] = PetscSqr(sin(PETSC_PI * i / (m->n - 1)));
  return PETSC_SUCCESS;
}

/* The start, and for `forced` the solution at any time. */
static inline PetscReal Value(const Model *m, PetscInt i, PetscInt j, PetscReal t) {
  const PetscReal x = 2 * PETSC_PI * i / m->n, y = 2 * PETSC_PI * j / m->n, bump = m->bump[i] * m->bump[j];
  if (m->problem == FORCED) return bump * PetscSqr(cos(PETSC_PI * t));
  if (m->problem == PHASES) return 0.3 * sin(x + 1) * cos(y) + 0.1 * cos(2 * x) + 0.1 * sin(x + 2 * y);
  return 0.05 + pow(bump, 8);
}

static inline PetscScalar Cube(PetscScalar x) { return x * x * x; }

static void ForcedRow(const DMDALocalInfo *g, PetscInt j, PetscReal height, PetscReal rate, PetscScalar **u,
                      PetscScalar *f, const Model *m) {
  const PetscReal k = m->k, *s = m->bump;
  const PetscReal a = rate * s[j] - k * height * (s[j - 1] + s[j + 1] - 4 * s[j]), b = -k * height * s[j];
  const PetscInt first = g->xs, end = g->xs + g->xm;
  for (PetscInt i = PetscMax(first, 1); i < PetscMin(end, g->mx - 1); i++)
    f[i] = k * (u[j][i - 1] + u[j][i + 1] + u[j - 1][i] + u[j + 1][i] - 4 * u[j][i]) + a * s[i] +
           b * (s[i - 1] + s[i + 1]);
  if (first == 0) f[0] = 0;
  if (end == g->mx) f[end - 1] = 0;
}

static PetscErrorCode Slope(DMDALocalInfo *g, PetscReal t, void *values, void *slopes, void *ctx) {
  PetscScalar **u = values, **f = slopes;
  Model *m = ctx;
  const PetscReal k = m->k;
  const PetscInt first = g->xs, end = g->xs + g->xm;
  m->calls++;
  if (m->problem == FORCED) {
    const PetscReal height = PetscSqr(cos(PETSC_PI * t)), rate = -PETSC_PI * sin(2 * PETSC_PI * t);
    for (PetscInt j = g->ys; j < g->ys + g->ym; j++)
      if (j > 0 && j < g->my - 1) ForcedRow(g, j, height, rate, u, f[j], m);
      else PetscCall(PetscArrayzero(&f[j][first], g->xm));
  } else if (m->problem == PHASES) {
    for (PetscInt j = g->ys; j < g->ys + g->ym; j++)
      for (PetscInt i = first; i < end; i++)
        f[j][i] = k * (u[j][i - 1] + u[j][i + 1] + u[j - 1][i] + u[j + 1][i] - 4 * u[j][i]) +
                  u[j][i] * (1 - u[j][i] * u[j][i]);
  } else {
    for (PetscInt j = g->ys; j < g->ys + g->ym; j++)
      for (PetscInt i = first; i < end; i++)
        f[j][i] =
            k * (Cube(u[j][i - 1]) + Cube(u[j][i + 1]) + Cube(u[j - 1][i]) + Cube(u[j + 1][i]) - 4 * Cube(u[j][i]));
  }
  return PETSC_SUCCESS;
}

/* Loads the solution that -compare names, if it is given. */
static PetscErrorCode LoadComparison(Vec right, PetscBool *given) {
  char path[PETSC_MAX_PATH_LEN];
  PetscViewer viewer;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-compare", path, sizeof path, given));
  if (!*given) return PETSC_SUCCESS;
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_READ, &viewer));
  PetscCall(VecLoad(right, viewer));
  return PetscViewerDestroy(&viewer);
}
