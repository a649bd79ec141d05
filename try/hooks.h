/* What preload.c asks of the recorder. It includes no PETSc header, so the objects are plain pointers. */
#pragma once

/* PETSc's own definitions of the functions that preload.c replaces. */
typedef struct {
  int (*DMCreate)(void *comm, void *dm);
  int (*TSSetFromOptions)(void *ts);
  int (*TSSetType)(void *ts, const char *type);
  int (*TSSolve)(void *ts, void *u);
  int (*TSStep)(void *ts);
  int (*TSPostEvaluate)(void *ts);
  int (*TSDestroy)(void *ts_address);
} TryFunctions;

typedef struct {
  int (*beforeDMCreate)(void);
  int (*setFromOptions)(void *ts);
  int (*setType)(void *ts, const char *type);
  int (*solve)(void *ts, void *u);
  int (*isInCall)(void);       /* whether one of the program's calls of these functions is under way */
  int (*step)(void *ts);       /* for a TSStep() that the program calls itself */
  int (*beforeStep)(void *ts); /* for any other TSStep() */
  int (*afterStep)(void *ts);
  int (*beforeDestroy)(void *ts_address);
} TryHooks;

/* The recorder exports this as TryConnect. It returns NULL if it does not fit the program's PETSc. */
typedef const TryHooks *TryConnectFn(const TryFunctions *petsc);
