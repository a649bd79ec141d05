/* A forced reaction-diffusion system on a periodic grid of any dimension and dof. No two points, fields or times have
   the same values, so a frame that is transposed, shifted or late cannot pass for the right one. */
#ifndef OUTPUT_MODEL_H
#define OUTPUT_MODEL_H

#include <petsctsswept.h>

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#if PETSC_VERSION_LT(3, 21, 0)
typedef PetscScalar EventValue;
#else
typedef PetscReal EventValue;
#endif

static inline PetscBool Flag(const char option[]) {
  PetscBool set = PETSC_FALSE;
  PetscCallAbort(PETSC_COMM_SELF, PetscOptionsHasName(NULL, NULL, option, &set));
  return set;
}

static inline PetscInt Number(const char option[], PetscInt value) {
  PetscCallAbort(PETSC_COMM_SELF, PetscOptionsGetInt(NULL, NULL, option, &value, NULL));
  return value;
}

static inline PetscScalar *Row(const DMDALocalInfo *info, void *array, PetscInt j, PetscInt k) {
  if (info->dim == 1) return (PetscScalar *)array;
  return info->dim == 2 ? ((PetscScalar **)array)[j] : ((PetscScalar ***)array)[k][j];
}

static inline PetscErrorCode Slope(DMDALocalInfo *info, PetscReal t, void *u, void *f, void *ctx) {
  const PetscInt dof = info->dof;

  PetscFunctionBeginUser;
  for (PetscInt k = info->zs; k < info->zs + info->zm; k++) {
    for (PetscInt j = info->ys; j < info->ys + info->ym; j++) {
      const PetscScalar *row = Row(info, u, j, k);
      for (PetscInt n = info->xs * dof; n < (info->xs + info->xm) * dof; n++) {
        const PetscScalar partner = row[n - n % dof + (n + 1) % dof];
        PetscScalar flow = row[n - dof] + 0.5 * row[n + dof] - 1.5 * row[n];
        if (info->dim > 1) flow += Row(info, u, j - 1, k)[n] + Row(info, u, j + 1, k)[n] - 2 * row[n];
        if (info->dim > 2) flow += Row(info, u, j, k - 1)[n] + Row(info, u, j, k + 1)[n] - 2 * row[n];
        if (ctx) flow += *(const PetscReal *)ctx * (row[n - dof] + row[n + dof] - 2 * row[n]);
        Row(info, f, j, k)[n] = 0.3 * flow - 0.1 * row[n] * partner + PetscSinReal(3 * t);
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SetInitialState(DM da, Vec u) {
  DMDALocalInfo info;
  void *array;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &info));
  PetscCall(DMDAVecGetArray(da, u, &array));
  for (PetscInt k = info.zs; k < info.zs + info.zm; k++)
    for (PetscInt j = info.ys; j < info.ys + info.ym; j++)
      for (PetscInt n = info.xs * info.dof; n < (info.xs + info.xm) * info.dof; n++)
        Row(&info, array, j, k)[n] = 1 + 0.5 * PetscSinReal(0.7 * n + 1.3 * j + 2.9 * k);
  PetscCall(DMDAVecRestoreArray(da, u, &array));
#if defined(PETSC_USE_COMPLEX)
  PetscCall(VecScale(u, PetscCMPLX(1, 0.25)));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 25 x 18 x 12 points, unless -da_grid_x and the like say otherwise. */
static inline PetscErrorCode CreateGrid(MPI_Comm comm, PetscInt dim, PetscInt dof, DM *da) {
  static PetscReal stiffness;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate(comm, da));
  PetscCall(DMSetDimension(*da, dim));
  PetscCall(DMDASetSizes(*da, 25, dim > 1 ? 18 : 1, dim > 2 ? 12 : 1));
  PetscCall(DMDASetBoundaryType(*da, DM_BOUNDARY_PERIODIC, dim > 1 ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE,
                                dim > 2 ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE));
  PetscCall(DMDASetDof(*da, dof));
  PetscCall(DMDASetStencilType(*da, DMDA_STENCIL_STAR));
  PetscCall(DMDASetStencilWidth(*da, 1));
  PetscCall(DMSetFromOptions(*da));
  PetscCall(DMSetUp(*da));
  stiffness = (PetscReal)Number("-stiffness", 0);
  PetscCall(DMDATSSetRHSFunctionLocal(*da, INSERT_VALUES, Slope, stiffness > 0 ? &stiffness : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
