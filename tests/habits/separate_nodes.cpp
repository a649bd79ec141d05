// With -separate_nodes the ranks cannot share memory, as if each had a node of its own.
#include <petscsys.h>

#include <cerrno>
#include <cstring>
#include <dlfcn.h>
#include <sys/mman.h>

extern "C" int shm_open(const char *name, int flags, mode_t mode) {
  PetscBool separate = PETSC_FALSE;
  if (std::strstr(name, "tsswept")) (void)PetscOptionsHasName(nullptr, nullptr, "-separate_nodes", &separate);
  if (!separate) return reinterpret_cast<decltype(&shm_open)>(dlsym(RTLD_NEXT, "shm_open"))(name, flags, mode);
  errno = ENOENT;
  return -1;
}
