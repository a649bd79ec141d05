// What the library must know of a Python interpreter in its process. It is not linked with one.
#pragma once

#include "petsc/compat.hpp"

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

namespace tsswept {

bool pythonRuns();

/// A petsc4py callback that fails leaves its exception pending.
void clearPythonError();
void flushPythonOutput();
/// Raises KeyboardInterrupt in the main thread soon, if that is `wanted` then. A signal handler may call it.
using Interrupter = void (*)(bool (*wanted)());
/// It is null unless Python runs.
Interrupter pythonInterrupter();

/// Counts the references to None, True, False, 0 and -1, and all references, that are a few steps away from this
/// object.
std::vector<std::uint64_t> countPythonFlags(void *object);
/// This changes with any integer or real number among the same objects, and with their number.
std::uint64_t digestPythonNumbers(void *object);

/// What the attributes, dictionaries, lists and closures among the same objects refer to. It keeps all that alive.
class PythonVariables {
public:
  explicit PythonVariables(void *object);
  PythonVariables(const PythonVariables &) = delete;
  ~PythonVariables();
  /// Lets them refer to that again.
  void restore() const;

  /// It is an entry of a dictionary, or else a closure's cell. To set it again to what it was keeps its type.
  struct Real {
    const PythonVariables *among;
    void *container, *key;
    std::shared_ptr<void> object; ///< It has been found with this value.
    double get() const;
    void set(double value) const;
  };
  /// The variables that now hold another real number, each with the number that it has held.
  std::vector<std::pair<Real, double>> changedReals() const;

private:
  void announceChange() const;

  std::vector<std::pair<void *, void *>> _saved; ///< Each is a container, and a copy of it.
  std::vector<void *> _classes;
};

/// This is collective. Destroys the objects that a Python program has dropped, if any rank finds that `due`. Python is
/// slow to find them, since it cannot see their memory, and in parallel petsc4py only puts them aside.
PetscErrorCode collectDroppedObjects(MPI_Comm comm, bool &due);

} // namespace tsswept
