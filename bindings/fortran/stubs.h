/* What the Fortran entry points share. As in PETSc, each is a C function that takes its arguments by address. */
#pragma once

#include <petsctsswept.h>

#include <stdint.h>

#if !defined(PETSC_HAVE_FORTRAN_UNDERSCORE)
  #error "The Fortran module needs a compiler that appends an underscore to names. Use -DTSSWEPT_FORTRAN_MODULE=OFF"
#endif

/* Fortran marks an object that is null, not yet created or destroyed by 0 or a small negative number. */
static inline void *ObjectFromFortran(const void *handle) {
  const intptr_t value = *(const intptr_t *)handle;
  return value >= -3 && value <= 0 ? NULL : (void *)value;
}
