/* Calls Python from the library. A ctypes callback would print an exception and go on. These functions leave it set and
   return petsc4py's code for that, so that TS.solve() raises it, or since petsc4py 3.22.1 an error caused by it. */
#include "box_arrays.h"

/* The interpreter that loads this library defines these. They belong to Python's stable ABI, so one build serves every
   Python 3 and needs none of its headers. */
typedef struct PyObject PyObject;
extern int Py_IsInitialized(void);
extern int PyGILState_Ensure(void);
extern void PyGILState_Release(int state);
extern PyObject *PyObject_CallFunction(PyObject *callable, const char *format, ...);
extern void Py_IncRef(PyObject *object);
extern void Py_DecRef(PyObject *object);

#if PETSC_VERSION_LT(3, 23, 0)
  #define PETSC_ERR_PYTHON ((PetscErrorCode)(-1))
#endif

static PetscErrorCode Finish(PyObject *result, int lock) {
  Py_DecRef(result);
  PyGILState_Release(lock);
  return result ? (PetscErrorCode)0 : PETSC_ERR_PYTHON;
}

static PetscErrorCode CallSubstep(const TSSweptBox *box, void *callable) {
  const DMDALocalInfo *g = &box->grid;
  const PetscInt count = BOX_COEFFICIENTS + box->num_coefficients;
  BoxArray arrays[count];
  for (PetscInt n = 0; n < count; n++) arrays[n] = BoxArrayOf(box, n);
  const int lock = PyGILState_Ensure();
  return Finish(PyObject_CallFunction(callable, "KL(LLL)LLdd", (unsigned long long)(uintptr_t)arrays, (long long)count,
                                      (long long)g->mx, (long long)g->my, (long long)g->mz, (long long)box->step,
                                      (long long)box->substep, (double)box->time, (double)box->dt),
                lock);
}

typedef struct {
  PyObject *callable;
  DM da;
} Initial;

static PetscErrorCode CallInitial(PetscInt i, PetscInt j, PetscInt k, PetscScalar values[], void *ctx) {
  const Initial *initial = ctx;
  DMDALocalInfo g;
  PetscCall(DMDAGetLocalInfo(initial->da, &g));
  const int lock = PyGILState_Ensure();
  return Finish(PyObject_CallFunction(initial->callable, "(LLL)LKL", (long long)i, (long long)j, (long long)k,
                                      (long long)g.dim, (unsigned long long)(uintptr_t)values, (long long)g.dof),
                lock);
}

static PetscErrorCode CallBound(TS ts, PetscReal time, Vec u, PetscReal *radius, void *callable) {
  const int lock = PyGILState_Ensure();
  return Finish(PyObject_CallFunction(callable, "KdKK", (unsigned long long)(uintptr_t)ts, (double)time,
                                      (unsigned long long)(uintptr_t)u, (unsigned long long)(uintptr_t)radius),
                lock);
}

static void Release(void *callable) {
  if (!Py_IsInitialized()) return; /* petsc4py may destroy a TS after the interpreter has ended. */
  const int lock = PyGILState_Ensure();
  Py_DecRef(callable);
  PyGILState_Release(lock);
}

PetscErrorCode TSSweptPythonAddSubstep(TS ts, PyObject *callable) {
  Py_IncRef(callable);
  return TSSweptAddSubstep(ts, CallSubstep, callable, Release);
}

/* The callable may be NULL. */
PetscErrorCode TSSweptPythonSetSpectralRadiusFunction(TS ts, PyObject *callable) {
  Py_IncRef(callable);
  return TSSweptSetSpectralRadiusFunction(ts, callable ? CallBound : NULL, callable, Release);
}

/* The DM is looked up here, because Vec.getDM() of petsc4py 3.18 releases a reference that it has not taken. */
PetscErrorCode TSSweptPythonComputeInitialValues(TS ts, Vec u, PyObject *callable) {
  Initial initial = {callable, NULL};
  PetscCall(VecGetDM(u, &initial.da));
  if (!initial.da) PetscCall(TSGetDM(ts, &initial.da));
  return TSSweptComputeInitialValues(ts, u, CallInitial, &initial);
}

PetscErrorCode TSSweptPythonSetCFLTimeLocal(TS ts, PetscReal limit) { return TSSetCFLTimeLocal(ts, limit); }

void TSSweptPythonAbort(void) { MPI_Abort(PETSC_COMM_WORLD, 1); }
