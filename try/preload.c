/* Stands in front of a few PETSc functions, through LD_PRELOAD, and hands them to the recorder.

   It does not link PETSc, because it is also loaded into shells and interpreters, and must not choose the program's
   PETSc for it. The recorder, which does, is loaded when the program first calls one of these functions. */
#define _GNU_SOURCE
#include "hooks.h"

#include <dlfcn.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* PETSc's own definitions of the functions that go on after a hook. */
static struct {
  int (*DMCreate)(void *comm, void *dm);
  int (*TSStep)(void *ts);
  int (*TSPostEvaluate)(void *ts);
  int (*TSDestroy)(void *ts_address);
} petsc;

static _Noreturn void Stop(const char *cause, const char *detail) {
  fprintf(stderr, "tsswept-try: %s%s\n", cause, detail);
  exit(EXIT_FAILURE);
}

/* Python keeps PETSc out of the global scope, where RTLD_NEXT would look. So this asks each loaded PETSc library. */
static int FindPetsc(struct dl_phdr_info *object, size_t size, void *result) {
  const char *name = strrchr(object->dlpi_name, '/');
  if (!name || !strstr(name, "petsc")) return 0;
  void *library = dlopen(object->dlpi_name, RTLD_LAZY | RTLD_NOLOAD);
  if (!library || !dlsym(library, "TSSolve")) return 0;
  *(void **)result = library;
  return 1;
}

static const TryHooks *Connect(void) {
  void *library = NULL;
  if (!dl_iterate_phdr(FindPetsc, &library)) Stop("the program has no shared PETSc library with a TS in it", "");
#define FIND(name) (*(void **)&petsc.name = dlsym(library, #name))
  FIND(DMCreate), FIND(TSStep), FIND(TSPostEvaluate), FIND(TSDestroy);

  const char *path = getenv("TSSWEPT_TRY_RECORDER");
  void *recorder = path ? dlopen(path, RTLD_LAZY) : NULL;
  if (!recorder)
    Stop("cannot load the recorder: ", path ? dlerror() : "TSSWEPT_TRY_RECORDER is not in the environment");
  const TryHooks *hooks = NULL;
  if (dlsym(recorder, "TSSolve") == dlsym(library, "TSSolve"))
    hooks = ((TryConnectFn *)dlsym(recorder, "TryConnect"))();
  if (!hooks)
    Stop("tsswept was built for another PETSc than the program's. ",
         "Rebuild it with this program's PETSC_DIR and PETSC_ARCH");
  return hooks;
}

static const TryHooks *Hooks(void) {
  static const TryHooks *hooks;
  if (!hooks) hooks = Connect();
  return hooks;
}

/* An MPI_Comm is a pointer or an int. Either travels in the register of a pointer. */
int DMCreate(void *comm, void *dm) {
  const int error = Hooks()->beforeDMCreate();
  return error ? error : petsc.DMCreate(comm, dm);
}

int TSSetFromOptions(void *ts) { return Hooks()->setFromOptions(ts); }

int TSSetType(void *ts, const char *type) { return Hooks()->setType(ts, type); }

int TSSolve(void *ts, void *u) { return Hooks()->solve(ts, u); }

/* TSSWEPT runs ahead only if it finds TSSolve() right above TSStep() on the stack. So within a solve this function
   leaves the stack by a tail call, and TSPostEvaluate(), which TSSolve() calls next, tells the end of the step. */
int TSStep(void *ts) {
  if (!Hooks()->isInCall()) return Hooks()->step(ts);
  const int error = Hooks()->beforeStep(ts);
  return error ? error : petsc.TSStep(ts);
}

int TSPostEvaluate(void *ts) {
  const int error = Hooks()->afterStep(ts);
  return error ? error : petsc.TSPostEvaluate(ts);
}

int TSDestroy(void *ts_address) {
  const int error = Hooks()->beforeDestroy(ts_address);
  return error ? error : petsc.TSDestroy(ts_address);
}
