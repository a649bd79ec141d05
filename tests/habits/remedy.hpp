// The remedy that a message names works on the program that has provoked it. If it changes the result, it says so.
#pragma once

#include "habits/program.hpp"

namespace harness {

/// What a program keeps, before or after it has been mended. Each run begins with a new one.
struct Patient {
  bool mended = false, done = false;
  PetscInt calls = 0;
  PetscReal number = 1, last = -1;
  DMDALocalInfo noted{};
  std::vector<PetscScalar *> rows;
  Owned<Vec> vec;
  Action hook;
};
inline Patient patient;

struct Remedy {
  const char *words;
  OnVecs callback;
  Action hook = nullptr; ///< This is the pre-step hook of the mended program.
  Action setUp = nullptr;
  std::function<void(Trial &)> shape = nullptr; ///< This sets the grid, the options or the like.

  Remedy with(const std::function<void(Trial &)> &change) const { return {words, callback, hook, setUp, change}; }
};

/// For a `shape`: the options before and after.
std::function<void(Trial &)> options(const std::string &ill, const std::string &mended);

/// The program is refused under -ts_swept_strict, in a message with the words. Mended, it runs on boxes. On one rank,
/// whose boxes are mostly the whole grid, it may also have PETSc's result as it is.
void tryRemedy(const Remedy &remedy, Place place = Place());

/// The callback calls `before(program, t, U)`, and is then the heat equation plus a multiple of the medium.
template <class Before> OnVecs heatAfter(const Before &before) {
  return [before](Program &program, PetscReal t, Vec U, Vec F) -> PetscErrorCode {
    PetscCall(before(program, t, U));
    PetscCall(plainHeat(program, t, U, F));
    return VecAXPY(F, 0.01 * patient.number, program.medium);
  };
}

} // namespace harness
