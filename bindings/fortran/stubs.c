/* The Fortran entry points of the functions that take no callback. petsctsswept.F90 declares their interfaces. */
#include "stubs.h"

#include <string.h>

/* The compiler passes the length of each string after the other arguments. */
typedef PETSC_FORTRAN_CHARLEN_T Length;

/* This is the address of PETSC_NULL_CHARACTER. */
extern void *PETSC_NULL_CHARACTER_Fortran;

/* A blank string and PETSC_NULL_CHARACTER become NULL. */
static PetscErrorCode StringFromFortran(const char *text, Length length, char buffer[PETSC_MAX_PATH_LEN],
                                        const char **result) {
  if (text == PETSC_NULL_CHARACTER_Fortran) length = 0;
  while (length > 0 && text[length - 1] == ' ') length--;
  PetscCheck(length < PETSC_MAX_PATH_LEN, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "The string has %zu characters. Use fewer than %d", (size_t)length, PETSC_MAX_PATH_LEN);
  memcpy(buffer, text, length);
  buffer[length] = '\0';
  *result = length > 0 ? buffer : NULL;
  return (PetscErrorCode)0;
}

static void CopyAndPad(const char *text, char *result, Length length) {
  if (result == PETSC_NULL_CHARACTER_Fortran) return;
  for (Length n = 0; n < length; n++) result[n] = text && *text ? *text++ : ' ';
}

static PetscErrorCode StringToFortran(const char *text, char *result, Length length) {
  PetscCheck(!text || result == PETSC_NULL_CHARACTER_Fortran || strlen(text) <= (size_t)length, PETSC_COMM_SELF,
             PETSC_ERR_ARG_SIZ, "The character variable is too short for '%s'. Give it a length of %zu", text,
             strlen(text));
  CopyAndPad(text, result, length);
  return (PetscErrorCode)0;
}

/* Each of these macros defines the setter and the getter of one setting, given its name in Fortran and in C. */
#define VALUE(name, Name, Type)                                                                                        \
  void tssweptset##name##_(const TS *ts, const Type *value, PetscErrorCode *ierr) {                                    \
    *ierr = TSSweptSet##Name(ObjectFromFortran(ts), *value);                                                           \
  }                                                                                                                    \
  void tssweptget##name##_(const TS *ts, Type value[], PetscErrorCode *ierr) {                                         \
    *ierr = TSSweptGet##Name(ObjectFromFortran(ts), value);                                                            \
  }

#define STRING(name, Name)                                                                                             \
  void tssweptset##name##_(const TS *ts, const char *text, PetscErrorCode *ierr, Length length) {                      \
    char buffer[PETSC_MAX_PATH_LEN];                                                                                   \
    *ierr = StringFromFortran(text, length, buffer, &text);                                                            \
    if (!*ierr) *ierr = TSSweptSet##Name(ObjectFromFortran(ts), text);                                                 \
  }                                                                                                                    \
  void tssweptget##name##_(const TS *ts, char *result, PetscErrorCode *ierr, Length length) {                          \
    const char *text;                                                                                                  \
    *ierr = TSSweptGet##Name(ObjectFromFortran(ts), &text);                                                            \
    if (!*ierr) *ierr = StringToFortran(text, result, length);                                                         \
  }

#define PATH_AND_INTERVAL(name, Name)                                                                                  \
  void tssweptset##name##_(const TS *ts, const char *path, const PetscInt *interval, PetscErrorCode *ierr,             \
                           Length length) {                                                                            \
    char buffer[PETSC_MAX_PATH_LEN];                                                                                   \
    *ierr = StringFromFortran(path, length, buffer, &path);                                                            \
    if (!*ierr) *ierr = TSSweptSet##Name(ObjectFromFortran(ts), path, *interval);                                      \
  }                                                                                                                    \
  void tssweptget##name##_(const TS *ts, char *result, PetscInt *interval, PetscErrorCode *ierr, Length length) {      \
    const char *path;                                                                                                  \
    *ierr = TSSweptGet##Name(ObjectFromFortran(ts), &path, interval);                                                  \
    if (!*ierr) *ierr = StringToFortran(path, result, length);                                                         \
  }

VALUE(schedule, Schedule, TSSweptSchedule)
VALUE(depth, Depth, PetscInt)
VALUE(method, Method, TSSweptMethod)
VALUE(strict, Strict, PetscBool)
VALUE(plainsteps, PlainSteps, PetscBool)
VALUE(check, Check, TSSweptCheck)
VALUE(pure, Pure, PetscBool)
VALUE(cfl, CFL, PetscReal)
VALUE(spectralradius, SpectralRadius, PetscReal)
VALUE(maxstages, MaxStages, PetscInt)
VALUE(timeout, Timeout, PetscReal)
VALUE(monitorinterval, MonitorInterval, PetscInt)
VALUE(passivehooks, PassiveHooks, PetscBool)
VALUE(lookahead, Lookahead, PetscInt)
VALUE(progress, Progress, PetscReal)
VALUE(substepvalues, SubstepValues, PetscInt)
VALUE(rule, Rule, TSSweptRule)
VALUE(checkpointkeep, CheckpointKeep, PetscInt)
VALUE(resume, Resume, PetscBool)
VALUE(restartdt, RestartDt, PetscReal)
VALUE(seriesperiod, SeriesPeriod, PetscReal)
VALUE(checkpointperiod, CheckpointPeriod, PetscReal)
VALUE(walltime, WallTime, PetscReal)
STRING(restart, Restart)
STRING(stopsignal, StopSignal)
PATH_AND_INTERVAL(series, Series)
PATH_AND_INTERVAL(checkpoint, Checkpoint)

void tssweptregister_(PetscErrorCode *ierr) { *ierr = TSSweptRegister(); }

/* The reason is prose, so it is cut to the length of the variable. */
void tssweptgetscheduleused_(const TS *ts, TSSweptSchedule *schedule, PetscInt *depth, char *reason,
                             PetscErrorCode *ierr, Length length) {
  const char *text;
  *ierr = TSSweptGetScheduleUsed(ObjectFromFortran(ts), schedule, depth, &text);
  if (!*ierr) CopyAndPad(text, reason, length);
}

void tssweptgetcounter_(const TS *ts, const TSSweptCounter *counter, PetscInt64 *count, PetscErrorCode *ierr) {
  *ierr = TSSweptGetCounter(ObjectFromFortran(ts), *counter, count);
}

void tssweptgetstagesused_(const TS *ts, PetscInt *stages, PetscReal *radius, PetscErrorCode *ierr) {
  *ierr = TSSweptGetStagesUsed(ObjectFromFortran(ts), stages, radius);
}

void tssweptaddcoefficient_(const TS *ts, const Vec *coefficient, PetscErrorCode *ierr) {
  *ierr = TSSweptAddCoefficient(ObjectFromFortran(ts), ObjectFromFortran(coefficient));
}

void tssweptclearcoefficients_(const TS *ts, PetscErrorCode *ierr) {
  *ierr = TSSweptClearCoefficients(ObjectFromFortran(ts));
}
