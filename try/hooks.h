/* What preload.c asks of the recorder. It includes no PETSc header, so the objects are plain pointers.
   The calls go one way: the recorder reaches PETSc through originals.hpp. */
#pragma once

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
typedef const TryHooks *TryConnectFn(void);
