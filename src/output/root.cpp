#include "output/root.hpp"

#include <array>
#include <cstdio>
#include <system_error>

namespace tsswept {

void RootTask::attempt(const std::function<void()> &action) {
  if (!isRoot(_comm) || !_cause.empty()) return;
  try {
    action();
  } catch (const std::system_error &error) {
    _cause = error.code().message();
    const bool full = error.code() == std::errc::no_space_on_device || error.code().value() == EDQUOT;
    if (full) _cause += ". Make room, or write to another disk";
  } catch (const std::exception &error) {
    _cause = error.what();
  }
}

PetscErrorCode RootTask::conclude() {
  PetscFunctionBegin;
  PetscCall(broadcast(_comm, _cause));
  PetscCheck(_cause.empty(), _comm, _failure, "Cannot %s '%s': %s", _verb, _path.c_str(), _cause.c_str());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode broadcast(MPI_Comm comm, std::string &text) {
  int length = static_cast<int>(text.size());

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&length, 1, MPI_INT, 0, comm));
  text.resize(length);
  if (length > 0) PetscCallMPI(MPI_Bcast(text.data(), length, MPI_CHAR, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode onRoot(MPI_Comm comm, PetscErrorCode failure, const char *verb, const std::string &path,
                      const std::function<void()> &action) {
  RootTask task(comm, failure, verb, path);
  task.attempt(action);
  return task.conclude();
}

PetscErrorCode announce(TS ts, const std::string &text) {
  const char *prefix = nullptr;

  PetscFunctionBegin;
  PetscCall(TSGetOptionsPrefix(ts, &prefix));
  PetscCall(PetscPrintf(commOf(ts), "%s%sTSSWEPT %s\n", prefix ? prefix : "", prefix ? " " : "", text.c_str()));
  (void)std::fflush(PETSC_STDOUT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode warn(TS ts, const std::string &text) {
  return PetscFPrintf(commOf(ts), PETSC_STDERR, "Warning: TSSWEPT %s.\n", text.c_str());
}

std::string spell(PetscReal number) {
  std::array<char, 32> text{};
  (void)std::snprintf(text.data(), text.size(), "%g", static_cast<double>(number));
  return text.data();
}

} // namespace tsswept
