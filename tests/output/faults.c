#ifndef _GNU_SOURCE
  #define _GNU_SOURCE
#endif
#include "faults.h"

#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

static struct {
  const TS *ts;
  char folder[64];
  PetscInt from, to, fullAt;
  int changes, writes;
} faults;

PetscErrorCode BeginFaults(const TS *ts) {
  PetscFunctionBeginUser;
  PetscCall(PetscMemzero(&faults, sizeof faults));
  faults.to = faults.fullAt = 1000000;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-snapshots", faults.folder, sizeof faults.folder, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-faults_from", &faults.from, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-faults_to", &faults.to, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-disk_full", &faults.fullAt, NULL));
  faults.ts = ts;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void EndFaults(void) { faults.ts = NULL; }

static int IsActive(void) {
  PetscInt step = -1;
  if (faults.ts && *faults.ts) PetscCallAbort(PETSC_COMM_SELF, TSGetStepNumber(*faults.ts, &step));
  return faults.ts && step >= faults.from && step <= faults.to;
}

static void CopyFile(const char *from, const char *to) {
  char bytes[1 << 14];
  FILE *source = fopen(from, "rb"), *target = fopen(to, "wb");
  if (!source || !target) abort();
  for (size_t count; (count = fread(bytes, 1, sizeof bytes, source)) > 0;)
    if (fwrite(bytes, 1, count, target) != count) abort();
  fclose(source);
  fclose(target);
}

static void TakeSnapshot(void) {
  char copy[128], from[512], to[512];
  if (!faults.folder[0] || !IsActive()) return;
  snprintf(copy, sizeof copy, "%s_%d", faults.folder, faults.changes++);
  DIR *folder = opendir(faults.folder);
  if (!folder || mkdir(copy, 0777) != 0) abort();
  for (const struct dirent *entry; (entry = readdir(folder));) {
    snprintf(from, sizeof from, "%s/%s", faults.folder, entry->d_name);
    snprintf(to, sizeof to, "%s/%s", copy, entry->d_name);
    if (entry->d_name[0] != '.') CopyFile(from, to);
  }
  closedir(folder);
}

ssize_t pwrite(int file, const void *data, size_t bytes, off_t offset) {
  ssize_t (*real)(int, const void *, size_t, off_t);
  *(void **)&real = dlsym(RTLD_NEXT, "pwrite");
  TakeSnapshot();
  struct stat status;
  // A disk has room for bytes that only replace others.
  const int grows = fstat(file, &status) == 0 && offset + (off_t)bytes > status.st_size;
  const int number = grows && IsActive() ? faults.writes++ : -1;
  if (number < 0 || number < faults.fullAt) return real(file, data, bytes, offset);
  if (number == faults.fullAt) return real(file, data, bytes / 2, offset);
  errno = ENOSPC;
  return -1;
}

int ftruncate(int file, off_t bytes) {
  int (*real)(int, off_t);
  *(void **)&real = dlsym(RTLD_NEXT, "ftruncate");
  TakeSnapshot();
  return real(file, bytes);
}

int rename(const char *from, const char *to) {
  int (*real)(const char *, const char *);
  *(void **)&real = dlsym(RTLD_NEXT, "rename");
  TakeSnapshot();
  return real(from, to);
}

/* Snapshots stand for kills and not for power cuts, so waiting for the disk would only slow the tests down. */
int fsync(int file) { return 0; }
