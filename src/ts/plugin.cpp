// The two ways in, -dll_append and TSSweptRegister(), and the guard against a PETSc that the library does not fit.
//
// Until the guard has passed, nothing here may use PetscCall() or another macro that reaches into PETSc's data.
#include "petsc/compat.hpp"
#include "ts/type.hpp"

#include <petsctsswept.h>

#include <dlfcn.h>

#include <array>
#include <cstdint>
#include <cstdio>

namespace tsswept {
namespace {

/// The PETSc that runs the program. If it is not ours, the loader has brought ours in as well, uninitialised, and
/// a plain call could reach either.
class Host {
public:
  /// The library that holds `address`.
  explicit Host(const void *address) {
    Dl_info library;
    if (dladdr(address, &library)) _handle = dlopen(library.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
  }
  Host(const Host &) = delete;
  Host &operator=(const Host &) = delete;
  ~Host() {
    if (_handle) dlclose(_handle);
  }

  bool has(const char *name) const { return dlsym(_handle, name) != nullptr; }

  /// A PETSc that is split into several libraries has the TS functions in another one than the caller's.
  template <class Symbol> Symbol *find(const char *name) const {
    return reinterpret_cast<Symbol *>(dlsym(has(name) ? _handle : RTLD_DEFAULT, name));
  }

private:
  void *_handle = RTLD_DEFAULT;
};

#define HOST(host, symbol) (host).find<decltype(symbol)>(#symbol)

/// What decides the layout of PETSc's private structs.
struct Build {
  std::array<int, 3> version;
  bool complex;
  std::size_t real_size, index_size;
  bool debug;
};

constexpr Build ours{{PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR},
                     PetscDefined(USE_COMPLEX),
                     sizeof(PetscReal),
                     sizeof(PetscInt),
                     PetscDefined(USE_DEBUG) && (PETSC_VERSION_LT(3, 19, 0) || !PetscDefined(HAVE_THREADSAFETY))};

std::size_t sizeOf(const Host &host, const char *type_name) {
  PetscDataType type = PETSC_DATATYPE_UNKNOWN;
  int found = 0; // the host's PetscBool may be wider than ours
  std::size_t size = 0;
  (void)HOST(host, PetscDataTypeFromString)(type_name, &type, reinterpret_cast<PetscBool *>(&found));
  if (found) (void)HOST(host, PetscDataTypeGetSize)(type, &size);
  return size;
}

template <class Int> std::array<int, 3> versionOf(const Host &host) {
  Int major = 0, minor = 0, patch = 0;
  (void)host.find<PetscErrorCode(Int *, Int *, Int *, Int *)>("PetscGetVersionNumber")(&major, &minor, &patch, nullptr);
  return {static_cast<int>(major), static_cast<int>(minor), static_cast<int>(patch)};
}

Build buildOf(const Host &host) {
  Build build{};
  build.index_size = sizeOf(host, "int");
  build.real_size = sizeOf(host, "real");
  build.complex = sizeOf(host, "scalar") != build.real_size;
  build.version = build.index_size == 8 ? versionOf<std::int64_t>(host) : versionOf<std::int32_t>(host);
  build.debug = host.has("petscstack");
  return build;
}

using Text = std::array<char, 128>;

Text describe(const Build &build) {
  Text text{};
  std::snprintf(text.data(), text.size(), "PETSc %d.%d.%d (%zu-bit %s, %zu-bit indices, %s)", build.version[0],
                build.version[1], build.version[2], 8 * build.real_size, build.complex ? "complex" : "real",
                8 * build.index_size, build.debug ? "debug" : "optimised");
  return text;
}

/// What `refuse` needs, since PETSc gives a type's constructor no context.
struct {
  std::array<char, 512> message;
  decltype(PetscError) *raise;
  decltype(PetscObjectComm) *comm_of;
} refusal;

PetscErrorCode refuse(TS ts) {
  return refusal.raise(refusal.comm_of(asObject(ts)), __LINE__, "TSCreate_Swept", __FILE__, PETSC_ERR_LIB,
                       PETSC_ERROR_INITIAL, "%s", refusal.message.data());
}

/// A program may link one copy of this library, and be given another in ~/.petscrc. Only the first can serve.
decltype(&TSSweptRegister) earlierCopy() {
  void *const first = dlsym(RTLD_DEFAULT, "TSSweptRegister");
  Dl_info theirs{}, own{};
  const bool other = first && dladdr(first, &theirs) && dladdr(&refusal, &own) && theirs.dli_fbase != own.dli_fbase;
  return other ? reinterpret_cast<decltype(&TSSweptRegister)>(first) : nullptr;
}

PetscErrorCode registerWith(const Host &host) {
  if (const auto registerEarlier = earlierCopy()) return registerEarlier();
  const Text built_for = describe(ours), running = describe(buildOf(host));
  const bool same_build = built_for == running;
  if (same_build && host.find<void>("TSRegister") == dlsym(RTLD_DEFAULT, "TSRegister")) return registerType();

  const bool first_time = !refusal.raise;
  refusal.raise = HOST(host, PetscError);
  refusal.comm_of = HOST(host, PetscObjectComm);
  std::snprintf(refusal.message.data(), refusal.message.size(),
                "TSSWEPT was built for %s and cannot run in %s%s. Rebuild it with this program's PETSC_DIR and "
                "PETSC_ARCH",
                built_for.data(), same_build ? "another copy of " : "", running.data());
  if (first_time && *HOST(host, PetscGlobalRank) <= 0) std::fprintf(stderr, "Warning: %s\n", refusal.message.data());
  return HOST(host, TSRegister)(TSSWEPT, refuse);
}

} // namespace
} // namespace tsswept

/*@C
  TSSweptRegister - Make the type `TSSWEPT` known to PETSc, in a program that links the library

  Not Collective

  Level: beginner

  Notes:
  Call it before the program chooses a type for its `TS`, and best right after `PetscInitialize()`, since the Vecs that
  a right-hand side reads are found only if they are created later. Further calls do no harm. After `PetscFinalize()`
  and a new `PetscInitialize()`, call it again.
  A program that is run with `-dll_append libtsswept.so` needs no call.

  Under another PETSc than the library was built for, this prints a warning, and choosing `TSSWEPT` is then an error.

.seealso: `TSSWEPT`, `TSSetType()`, `TSRegister()`
@*/
PetscErrorCode TSSweptRegister(void) {
  return tsswept::registerWith(tsswept::Host(dlsym(RTLD_DEFAULT, "PetscDLLibraryOpen")));
}

/// PETSc calls this on loading the library. Only the caller's address shows which PETSc that is, because Python keeps
/// the symbols of its extension modules out of the global scope.
TSSWEPT_EXTERN PetscErrorCode PetscDLLibraryRegister_tsswept(void) {
  return tsswept::registerWith(tsswept::Host(__builtin_return_address(0)));
}
