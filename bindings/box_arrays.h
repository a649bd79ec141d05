/* Describes the arrays of a TSSweptBox by address and strides, for languages that have no tables of row pointers. */
#pragma once

#include <petsctsswept.h>

#include <stddef.h>
#include <stdint.h>

/* The Fortran and the Python module each declare the same struct. */
typedef struct {
  PetscScalar *data;          /* the first value of the point `first` */
  int64_t dim, dof;           /* the directions of the grid, and the values per point */
  int64_t first[3], count[3]; /* the points, by global index */
  int64_t row, plane;         /* the scalars from one row, and one plane, to the next */
} BoxArray;

/* The arrays of a box are numbered: the output, the input, and then the coefficients. */
enum { BOX_OUTPUT, BOX_INPUT, BOX_COEFFICIENTS };

static inline PetscScalar *BoxRowOrigin(const void *table, int64_t dim, int64_t j, int64_t k) {
  if (dim == 1) return (PetscScalar *)table;
  return dim == 2 ? ((PetscScalar *const *)table)[j] : ((PetscScalar *const *const *)table)[k][j];
}

static inline BoxArray BoxArrayOf(const TSSweptBox *box, PetscInt number) {
  const DMDALocalInfo *g = &box->grid;
  const PetscInt c = number - BOX_COEFFICIENTS, rim = number == BOX_OUTPUT ? 0 : g->sw;
  const void *table = c >= 0 ? box->coefficients[c] : number == BOX_INPUT ? box->in : box->out;
  BoxArray a = {NULL, g->dim, c >= 0 ? box->coefficient_dofs[c] : g->dof, {g->xs, g->ys, g->zs}, {g->xm, g->ym, g->zm},
                0,    0};
  for (PetscInt d = 0; d < g->dim; d++) {
    a.first[d] -= rim;
    a.count[d] += 2 * rim;
  }
  const int64_t j = a.first[1], k = a.first[2];
  PetscScalar *const origin = BoxRowOrigin(table, a.dim, j, k);
  a.data = origin + a.first[0] * a.dof;
  a.row = a.count[1] > 1 ? BoxRowOrigin(table, a.dim, j + 1, k) - origin : a.count[0] * a.dof;
  a.plane = a.count[2] > 1 ? BoxRowOrigin(table, a.dim, j, k + 1) - origin : a.count[1] * a.row;
  return a;
}
